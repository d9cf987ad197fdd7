import { isDeepStrictEqual } from "node:util";
import { z } from "zod";
import type { Finding, ManifestPath } from "../../crds/finding.ts";
import type { Spec } from "../../crds/manifest.ts";
import { compileGraph } from "./compile.ts";
import type { JobGraph } from "./graph.ts";
import type { Step } from "./steps.ts";
import { columnStepsOf, dedupeOf, lastStepOf, stepSchema } from "./steps.ts";

/** The part of a graph that gives stored state its meaning. Each shard of a checkpoint keeps that of its job. */
export const stateLayoutSchema = z.strictObject({
  sources: z.array(
    z.strictObject({
      id: z.int(),
      name: z.string(),
      topic: z.string(),
      key: z.array(z.string()),
      idFields: z.array(z.string()).optional(),
      changelog: z.string().optional(),
      /** The list whose elements records are. */
      unnest: z.string().optional(),
    }),
  ),
  steps: z.array(stepSchema).min(1),
  timeMode: z.enum(["event", "processing"]),
  sample: z.number(),
  /** It can decide a record's key group. */
  outputKey: z.array(z.string()).optional(),
});

export type StateLayout = z.output<typeof stateLayoutSchema>;

export function stateLayoutOf({ sources, steps, time, sample, output }: JobGraph): StateLayout {
  return {
    sources: sources.map(({ id, name, topic, key, idFields, changelog, unnest }) => ({
      id,
      name,
      topic,
      key,
      ...(idFields && { idFields }),
      ...(changelog && { changelog }),
      ...(unnest && { unnest: unnest.field }),
    })),
    steps,
    timeMode: time.mode,
    sample,
    ...(output.key && { outputKey: output.key }),
  };
}

/** The fields of the manifest in which a job differs so that it cannot take over this state. */
export function stateConflicts(stored: StateLayout, wanted: StateLayout): ManifestPath[] {
  const identities = ({ sources }: StateLayout): unknown => sources.map(({ id, name }) => [id, name]);
  if (!isDeepStrictEqual(identities(stored), identities(wanted))) return [["sources"]];
  const theirs = fixedSettingsOf(wanted);
  return fixedSettingsOf(stored)
    .filter(([, value], index) => !isDeepStrictEqual(value, theirs[index]?.[1]))
    .map(([path]) => path);
}

/** The edits that a job which has started cannot take. */
export function refusedEdits(running: JobGraph, wanted: JobGraph): Finding[] {
  const paths = stateConflicts(stateLayoutOf(running), stateLayoutOf(wanted));
  for (const field of ["topic", "partitions"] as const) {
    if (running.output[field] !== wanted.output[field]) paths.push(["output", field]);
  }
  const message = "cannot change once the job has started. Undo the edit, or start a job under another name.";
  return paths.map((path) => ({ path, message }));
}

/** The same, for a job of which only the last good spec is at hand. */
export function refusedSpecEdits(running: Spec, wanted: Spec): Finding[] {
  const graph = compileGraph(running);
  return refusedEdits(graph, compileGraph(wanted, graph));
}

/** No step's state can follow an edit of its settings. They go by the field that a user would have to change back. */
function fixedSettingsOf({ sources, steps, timeMode, sample, outputKey }: StateLayout): [ManifestPath, unknown][] {
  // Its id, stage and inputs follow from the other steps, whose own fields are named if they differ.
  const settingsOf = ({ id: _id, stage: _stage, inputs: _inputs, ...settings }: Step): unknown => settings;
  const { kind } = lastStepOf(steps);
  const operation = (kind === "samples" ? columnStepsOf(steps) : [lastStepOf(steps)]).map(settingsOf);
  return [
    [["time", "mode"], timeMode],
    [["join"], kind === "aggregate" || kind === "merge" ? undefined : operation],
    [["aggregate"], kind === "aggregate" ? operation : undefined],
    [["sample"], sample],
    [["output", "key"], outputKey],
    ...sources.flatMap(({ id, topic, key, idFields, changelog, unnest }, index): [ManifestPath, unknown][] => [
      [["sources", index, "topic"], topic],
      [["sources", index, "key"], key],
      [["sources", index, "id"], idFields],
      [["sources", index, "dedupe"], dedupeOf(steps, id)],
      [["sources", index, "changelog"], changelog],
      [["sources", index, "unnest"], unnest],
    ]),
  ];
}
