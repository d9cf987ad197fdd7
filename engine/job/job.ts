import { compileExpression, compileSelector, pathsOf } from "../../crds/expression.ts";
import type { Spec } from "../../crds/manifest.ts";
import { splitPath } from "../../crds/names.ts";
import { compileGraph } from "../graph/compile.ts";
import type { JobGraph, Source } from "../graph/graph.ts";
import { keyFieldsOf } from "../graph/graph.ts";
import type { RowStep } from "../graph/steps.ts";
import { lastStepOf } from "../graph/steps.ts";
import { defineAggregate } from "../operators/aggregate/step.ts";
import { defineAsOf } from "../operators/as-of/step.ts";
import { defineDedupe } from "../operators/dedupe.ts";
import { defineInterval } from "../operators/interval/step.ts";
import { defineLabel } from "../operators/label/step.ts";
import { defineMerge } from "../operators/merge.ts";
import type { RecordStepDefinition, RowStepDefinition, SourceRouting } from "../operators/operator.ts";
import type { SampleLayout } from "../operators/samples/layout.ts";
import { sampleLayoutOf } from "../operators/samples/layout.ts";
import { defineEnrich, defineSamples, unbundling } from "../operators/samples/step.ts";
import { defineNormalize } from "../operators/table/normalize.ts";
import { defineTable } from "../operators/table/step.ts";
import type { RowSettings } from "../output/rows.ts";

/**
 * Rises when the same records would give other rows than before. A generation runs on one version from start to end,
 * since a replay must give what first ran. So a worker also runs every earlier version, mistakes included, until its
 * job has crossed to the next generation.
 */
export const REPLAY_VERSION = 2;

/** A graph made ready to run: its expressions are compiled, and each step has its definition. */
export interface Job extends RowSettings {
  readonly replayVersion: number;
  /** The definitions of the graph's steps, in its order. */
  readonly recordSteps: readonly RecordStepDefinition[];
  readonly rowStep: RowStepDefinition;
  /** Set where the job has labels of their own, or features. */
  readonly samples: SampleLayout | undefined;
  /** The paths of the row that `select` and the output key read. */
  readonly rowPaths: readonly string[][];
  /** The positions in the join key that pick a record's key group. */
  readonly groupBy: readonly number[];
  /** How far time must pass the last record before every window is closed and all state has expired. */
  readonly horizonMs: number;
}

/** For a spec that `checkSpec` accepts, run from its start. */
export function compileJob(spec: Spec): Job {
  return loadJob(compileGraph(spec));
}

export function loadJob(graph: JobGraph, replayVersion = REPLAY_VERSION): Job {
  const { select: texts, where: condition, key, variables } = graph.output;
  const semantics = replayVersion === 1 ? "library" : "corrected";
  const select =
    texts && new Map(Object.entries(texts).map(([name, text]) => [name, compileSelector(text, variables, semantics)]));
  const where =
    condition === undefined ? undefined : compileExpression(condition, [...variables, ...(select?.keys() ?? [])]);
  const rowPaths = [
    ...[...(select?.values() ?? [])].flatMap(pathsOf),
    ...(key ?? []).map(splitPath),
    ...(where?.paths ?? []).filter(([root]) => variables.includes(root as string)),
  ];
  const last = lastStepOf(graph.steps);
  const samples = last.kind === "samples" ? sampleLayoutOf(last, graph, rowPaths) : undefined;
  const rowStep =
    last.kind === "samples"
      ? defineSamples(last, samples as SampleLayout, graph)
      : defineRowStep(last, graph, rowPaths, replayVersion);
  const joinKey = [...(samples?.eventKey ?? keyFieldsOf(graph, graph.sources[0] as Source)).keys()];
  const outputKey = key?.map((path) => inJoinKey(graph, splitPath(path))) ?? rowStep.outputKey ?? joinKey;
  // One joiner then writes all the rows of an output key, which keeps them in time order.
  const shared = joinKey.filter((position) => outputKey.some((part) => part === position));
  const groupBy = rowStep.partitioning === "together" ? [] : shared.length > 0 ? shared : joinKey;
  const recordSteps = graph.steps.flatMap((step) => {
    if (step.kind === "dedupe") return samples ? unbundling(defineDedupe(step), samples) : defineDedupe(step);
    if (step.kind === "enrich") return defineEnrich(step, samples as SampleLayout, graph);
    return step.kind === "normalize" ? defineNormalize(step, { graph, groupBy }) : [];
  });
  const outOfOrderMs = Math.max(...graph.sources.map(({ outOfOrderMs: own }) => own ?? graph.time.outOfOrderMs));
  return {
    graph,
    replayVersion,
    recordSteps,
    rowStep,
    samples,
    select,
    where,
    retracts: rowStep.retracts ?? false,
    rowPaths,
    outputKey,
    groupBy,
    horizonMs: outOfOrderMs + Math.max(...[...recordSteps, rowStep].map((step) => step.horizonMs)) + 1,
  };
}

/** What a router does with a source's records, as all the steps that they will pass want it. */
export function routingOf({ recordSteps, rowStep }: Job, source: Source): SourceRouting {
  return recordSteps.reduceRight((downstream, step) => step.routingOf(source, downstream), rowStep.routingOf(source));
}

function defineRowStep(
  step: Exclude<RowStep, { kind: "samples" }>,
  graph: JobGraph,
  rowPaths: readonly string[][],
  replayVersion: number,
): RowStepDefinition {
  switch (step.kind) {
    case "label":
      return defineLabel(step, graph, rowPaths);
    case "interval":
      return defineInterval(step, graph);
    case "asOf":
      return defineAsOf(step, graph);
    case "table":
      return defineTable(step, graph);
    case "aggregate":
      return defineAggregate(step, graph, replayVersion);
    case "merge":
      return defineMerge(step, graph, rowPaths);
  }
}

/** The position in the join key that a path of the row names, or else the path. */
function inJoinKey(graph: JobGraph, path: string[]): number | string[] {
  const source = graph.sources.find(({ name }) => name === path[0]);
  const fields = source ? keyFieldsOf(graph, source).map((field) => JSON.stringify(splitPath(field))) : [];
  const position = fields.indexOf(JSON.stringify(path.slice(1)));
  return position >= 0 ? position : path;
}
