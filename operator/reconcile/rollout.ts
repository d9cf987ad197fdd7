import type { JobStatus } from "../coordinator/status.ts";
import { FIRST_SET } from "../manifests/identity.ts";
import { type PodTemplate, podTemplate, templateDigestOf } from "../manifests/pod-template.ts";
import type { Accepted, Observation } from "./observation.ts";
import { heardFrom, isLeaving, isTrial, setOf } from "./pods.ts";

/*
 * A new pod template, for another image, secret or size, takes these steps. Each is read from what exists.
 *
 *   Trying     One trial pod runs it. If that never reports, the old workers go on for good.
 *   Crossing   The trial reported another replay version. The old workers take the job across a final barrier.
 *   Replacing  The StatefulSets have the new template, and the old pods are being deleted.
 */
export interface Rollout {
  readonly step: "Trying" | "Crossing" | "Replacing" | undefined;
  readonly wanted: PodTemplate;
  /** What the workers' StatefulSets are to have now. */
  readonly template: PodTemplate;
  readonly replayVersion: number;
}

export function rolloutOf(seen: Observation, { spec, secretsDigest }: Accepted, status: JobStatus): Rollout {
  const { job, defaultImage, claims, sets } = seen;
  const wanted = podTemplate({ job, spec, defaultImage, claims, secretsDigest });
  const isWanted = (holder: Pick<PodTemplate, "metadata">): boolean =>
    templateDigestOf(holder) === templateDigestOf(wanted);
  const held = sets.find((set) => setOf(set) === FIRST_SET)?.spec?.template ?? wanted;
  const pods = seen.pods.filter((pod) => !isLeaving(pod));
  const adopted = { wanted, template: wanted, replayVersion: status.replayVersion };
  if (isWanted(held))
    return { ...adopted, step: pods.every((pod) => isTrial(pod) || isWanted(pod)) ? undefined : "Replacing" };

  const trial = pods.find((pod) => isTrial(pod) && isWanted(pod));
  const replayVersion = trial && heardFrom(status, trial)?.report?.replayVersion;
  if (replayVersion === undefined) return { ...adopted, template: held, step: "Trying" };
  if (replayVersion !== status.replayVersion) return { wanted, template: held, replayVersion, step: "Crossing" };
  return { ...adopted, step: "Replacing" };
}
