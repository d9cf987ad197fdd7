import { toMs } from "../../crds/duration.ts";
import { compileSelector, pathsOf, type Selector } from "../../crds/expression.ts";
import type { Spec } from "../../crds/manifest.ts";
import { splitPath } from "../../crds/names.ts";
import { rowVariables } from "../../crds/operations.ts";
import type { SourceSpec } from "../../crds/source.ts";
import { planLabel } from "./label/plan.ts";
import type { OperationPlan } from "./operation.ts";

/** A checked spec, worked out into what the engine needs. */
export interface Job {
  readonly spec: Spec;
  readonly operation: OperationPlan;
  readonly select: ReadonlyMap<string, Selector> | undefined;
  /** The paths of the row that `select` and the output key read. */
  readonly rowPaths: readonly string[][];
  /** Each field of the output key: a position in the join key, or else a path of the row. */
  readonly outputKey: readonly (number | string[])[];
  /** The positions in the join key that pick a record's key group. */
  readonly groupBy: readonly number[];
  /** How far time must pass the last record before every window is closed and all state has expired. */
  readonly horizonMs: number;
}

export function compileJob(spec: Spec): Job {
  const variables = rowVariables(spec.join);
  const { select: texts, key } = spec.output;
  const select =
    texts && new Map(Object.entries(texts).map(([name, text]) => [name, compileSelector(text, variables)]));
  const rowPaths = [...[...(select?.values() ?? [])].flatMap(pathsOf), ...(key ?? []).map(splitPath)];
  const operation = planLabel(spec, rowPaths);

  const keyedBy = spec.sources[operation.keyedBy] as SourceSpec;
  const joinKey = keyedBy.key.map((path) => JSON.stringify([keyedBy.name, ...splitPath(path)]));
  const outputKey = key?.map(splitPath).map((path) => {
    const position = joinKey.indexOf(JSON.stringify(path));
    return position >= 0 ? position : path;
  }) ?? [...joinKey.keys()];
  // One joiner then writes all the rows of an output key, which keeps them in time order.
  const shared = [...joinKey.keys()].filter((position) => outputKey.includes(position));

  const dedupeMs = spec.sources.map(({ dedupe }) => toMs(dedupe?.within)).filter(Number.isFinite);
  return {
    spec,
    operation,
    select,
    rowPaths,
    outputKey,
    groupBy: shared.length > 0 ? shared : [...joinKey.keys()],
    horizonMs: toMs(spec.time.outOfOrder) + Math.max(operation.horizonMs, ...dedupeMs) + 1,
  };
}
