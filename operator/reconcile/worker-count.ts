import type { Accepted, Observation } from "./observation.ts";

/** The one place that chooses how many workers a job should have. The coordinator and the StatefulSets follow. */
export function wantedWorkers({ spec }: Accepted, _seen: Observation): number {
  return spec.workers.replicas;
}
