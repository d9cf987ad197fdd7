import { toDuration } from "../../crds/duration.ts";
import { describeWindow, listNames, STEP_NAMES } from "../graph/describe.ts";
import { type JobGraph, keyFieldsOf, sourceById, timingOf } from "../graph/graph.ts";
import {
  type Column,
  columnStepsOf,
  dedupeOf,
  type FeatureColumn,
  type LabelColumn,
  lastStepOf,
  type Step,
  type StepOf,
  stageCountOf,
  stageOf,
  stepOf,
  waitsForTime,
} from "../graph/steps.ts";
import type { Job } from "./job.ts";

/* A job in its user's words. Steps that run fused have one shuffle and one lag, so what users call a step is a stage. */

/** Stands for the source of an aggregate's value that names none. */
const ANY_SOURCE = "";

export interface StageDescription {
  /** How records are dealt to workers, such as "by userId". */
  readonly shuffle: string;
  /** What it computes, in a few words however much that is. */
  readonly brief: string;
  /** The same in full, with a line for each label and feature. */
  readonly details: readonly string[];
}

export function describeStages(job: Job): StageDescription[] {
  const { graph } = job;
  return Array.from({ length: stageCountOf(graph.steps) }, (_, stage) => {
    const steps = graph.steps.filter((step) => stageOf(step) === stage);
    return {
      shuffle: shuffleOf(steps.at(-1) as Step, job),
      brief: steps.flatMap((step) => briefOf(step, graph)).join("; "),
      details: steps.flatMap((step) => detailsOf(step, graph)),
    };
  });
}

/** When rows come and which are written, in sentences. */
export function describeRows(graph: JobGraph): string[] {
  const { steps, sources, time, output, sample } = graph;
  const timings = sources.map(({ topic }) => timingOf(graph, topic));
  const outOfOrderMs = Math.max(...timings.map((timing) => timing.outOfOrderMs));
  const idleAfterMs = Math.max(...timings.map((timing) => timing.idleAfterMs));
  const wait = (ms: number): string => [ms, outOfOrderMs].filter(Boolean).map(toDuration).join(" + ") || toDuration(0);
  const waits = time.mode === "event" && waitsForTime(steps) && !isInnerInterval(steps);
  const silence = Number.isFinite(idleAfterMs) ? `for up to ${toDuration(idleAfterMs)}` : "until it has a record";
  return [
    ...rowTimesOf(graph, wait),
    waits && outOfOrderMs > 0 && `Each wait includes time.outOfOrder, which is ${toDuration(outOfOrderMs)}.`,
    waits && `A silent partition holds rows back ${silence} (time.idleAfter).`,
    sample < 1 && `Only ${percent(sample)} of the keys give rows (sample).`,
    output.where !== undefined && `A row is written only if it passes output.where: ${output.where}`,
  ].filter((sentence) => sentence !== false);
}

/** Its pairs wait for no watermark. */
function isInnerInterval(steps: readonly Step[]): boolean {
  return steps.length === 1 && stepOf(steps, "interval")?.type === "inner";
}

/** `step` is the last of its stage, and so the one whose key the others share. */
function shuffleOf(step: Step, { graph, groupBy, rowStep }: Job): string {
  const by = (fields: readonly string[]): string => (fields.length > 0 ? `by ${fields.join(", ")}` : "to one worker");
  if (step.kind === "enrich" || step.kind === "samples") return by(step.shuffleBy);
  if (step.kind === "normalize") return by(step.idFields);
  if (rowStep.partitioning === "anywhere") return "to any worker";
  const isDedupe = step.kind === "dedupe";
  const ids = isDedupe ? step.pools.flatMap(({ sources }) => sources.map(({ id }) => id)) : [];
  const sources = isDedupe ? ids.map((id) => sourceById(graph, id)) : graph.sources;
  const keys = sources.map((source) => {
    const fields = keyFieldsOf(graph, source);
    return by(isDedupe ? fields : groupBy.flatMap((position) => fields[position] ?? []));
  });
  const sharing = (key: string): string[] => sources.flatMap(({ name }, index) => (keys[index] === key ? name : []));
  const distinct = [...new Set(keys)];
  return distinct.map((key) => (distinct.length > 1 ? `${key} (${sharing(key).join(", ")})` : key)).join(" and ");
}

function briefOf(step: Step, graph: JobGraph): string[] {
  if (step.kind === "dedupe") return ["dedupe"];
  if (step.kind === "normalize") return [`changes of ${sourceById(graph, step.source).name}`];
  if (step.kind !== "enrich" && step.kind !== "samples") return [STEP_NAMES[step.kind].toLowerCase()];
  const named = (noun: string, columns: readonly Column[]): string[] =>
    columns.length > 0 ? [`${noun}${columns.length > 1 ? "s" : ""} ${listNames(columns.map(({ name }) => name))}`] : [];
  return [
    ...named("label", step.labels),
    ...named("feature", step.features),
    ...(step.kind === "samples" ? ["rows"] : []),
  ];
}

function detailsOf(step: Step, graph: JobGraph): string[] {
  const nameOf = (id: number): string => sourceById(graph, id).name;
  const joinOn = (...ids: [number, number]): string => {
    const [key = [], sourceKey = []] = ids.map((id) => keyFieldsOf(graph, sourceById(graph, id)));
    return matchOf({ key, sourceKey });
  };
  switch (step.kind) {
    case "dedupe":
      return step.pools.map(({ sources, withinMs }) => {
        const repeats = sources.map(({ id, by }) => `${nameOf(id)} by ${by.join(", ")}`).join(" and ");
        return `Drops repeats of ${repeats}${withinMs === undefined ? "" : `, within ${toDuration(withinMs)}`}.`;
      });
    case "normalize":
      return [`Follows each ${nameOf(step.source)} through its changes, to tell when it leaves a join key.`];
    case "label":
      return step.signals.map(
        (id) => `Label ${nameOf(id)}: 1 if there is any ${nameOf(id)} ${windowOf(step)}${joinOn(step.events, id)}.`,
      );
    case "enrich":
    case "samples":
      return [
        ...step.labels.map((label) => labelDetail(label, graph)),
        ...step.features.map((feature) => featureDetail(feature, graph)),
        ...(step.kind === "samples" ? ["Writes the rows."] : []),
      ];
    case "merge":
      return [`Makes a row of each record of ${graph.sources.map(({ name }) => name).join(", ")}.`];
    case "interval": {
      const span = `from ${toDuration(step.lowerMs)} to ${toDuration(step.upperMs)} after it`;
      const pairs = `each ${nameOf(step.left)} with every ${nameOf(step.right)} ${span}`;
      return [`Interval join (${step.type}): ${pairs}${joinOn(step.left, step.right)}.`];
    }
    case "asOf": {
      const within = step.withinMs === undefined ? "" : `, at most ${toDuration(step.withinMs)} old`;
      const pairs = `each ${nameOf(step.left)} with the latest ${nameOf(step.right)}${within}`;
      return [`As-of join (${step.type}): ${pairs}${joinOn(step.left, step.right)}.`];
    }
    case "table": {
      const pairs = `each ${nameOf(step.many)} with its present ${nameOf(step.one)}`;
      return [`Table join (${step.type}): ${pairs}${joinOn(step.many, step.one)}.`];
    }
    case "aggregate":
      return aggregateDetails(step, graph);
  }
}

function aggregateDetails({ window, values, top }: StepOf<"aggregate">, graph: JobGraph): string[] {
  const key = graph.sources[0]?.key ?? [];
  const settings = Object.entries(describeWindow(window)).map(([name, value]) => `${name} ${value}`);
  const windows = window.kind === "unbounded" ? "over all time" : `in windows (${settings.join(", ")})`;
  const valueDetails = values.map((value) => {
    const source = value.source === undefined ? ANY_SOURCE : sourceById(graph, value.source).name;
    return `Value ${value.name}: ${valueOfFunction(value, source)}.`;
  });
  return [
    `Aggregates ${key.length > 0 ? `by ${key.join(", ")}` : "all records"} ${windows}.`,
    ...valueDetails,
    ...(top ? [`Keeps the top ${top.limit} by ${top.by}.`] : []),
  ];
}

function labelDetail(label: LabelColumn, graph: JobGraph): string {
  const { name } = sourceById(graph, label.source);
  const value = label.function ? valueOfFunction(label.function, name) : `1 if there is any ${name}`;
  const credit = label.credit ? ", each credited to the last event only" : "";
  return `Label ${label.name}: ${value} ${windowOf(label)}${matchOf(label)}${credit}.`;
}

function featureDetail(feature: FeatureColumn, graph: JobGraph): string {
  const { name, changelog } = sourceById(graph, feature.source);
  const moment = feature.delayMs > 0 ? `${toDuration(feature.delayMs)} before the event` : "the event";
  const over = feature.overMs === undefined ? undefined : toDuration(feature.overMs);
  const upTo = feature.delayMs > 0 ? `up to ${moment}` : `before ${moment}`;
  const value = changelog
    ? `${name} as of ${moment}${over ? `, if at most ${over} old` : ""}`
    : `${feature.function ? valueOfFunction(feature.function, name) : `the latest ${name}`} ${over ? `in the ${over} ` : ""}${upTo}`;
  return `Feature ${feature.name}: ${value}${matchOf(feature)}.`;
}

function valueOfFunction({ kind, field, limit }: NonNullable<Column["function"]>, source: string): string {
  if (field === undefined) return source === ANY_SOURCE ? "the count of records" : `the count of ${source} records`;
  const operand = source === ANY_SOURCE ? field : `${source}.${field}`;
  if (kind === "distinct") return `the count of distinct ${operand}`;
  if (kind === "first" || kind === "last") return `the ${kind} ${limit === undefined ? "" : `${limit} of `}${operand}`;
  return `the ${kind} of ${operand}`;
}

function windowOf({ afterMs, beforeMs }: { afterMs: number; beforeMs: number }): string {
  const after = `${toDuration(afterMs)} after the event`;
  return beforeMs > 0 ? `from ${toDuration(beforeMs)} before to ${after}` : `in the ${after}`;
}

function matchOf({ key, sourceKey }: Pick<Column, "key" | "sourceKey">): string {
  if (key.length === 0) return "";
  const pairs = key.map((field, index) => (field === sourceKey[index] ? field : `${field} = its ${sourceKey[index]}`));
  return `, on ${pairs.join(" and ")}`;
}

type Wait = (ms: number) => string;

function rowTimesOf(graph: JobGraph, wait: Wait): string[] {
  const step = lastStepOf(graph.steps);
  const nameOf = (id: number): string => sourceById(graph, id).name;
  const deduped = graph.sources.filter(({ id }) => dedupeOf(graph.steps, id));
  const held = deduped.map(({ name }) => `Each ${name} first waits ${wait(0)} for dedupe.`);
  switch (step.kind) {
    case "label":
      return [`One row comes ${wait(step.afterMs)} after each ${nameOf(step.events)}.`];
    case "samples":
      return sampleTimesOf(step, graph, wait);
    case "interval": {
      const alone = (id: number, ms: number): string =>
        `Each ${nameOf(id)} that has no partner gives a row ${wait(Math.max(0, ms))} after its time.`;
      return [
        "A pair's row comes as soon as both its records have.",
        ...held,
        ...(step.type === "inner" ? [] : [alone(step.left, step.upperMs)]),
        ...(step.type === "full" ? [alone(step.right, -step.lowerMs)] : []),
      ];
    }
    case "asOf":
      return [
        `One row comes ${wait(0)} after each ${nameOf(step.left)}${step.type === "inner" ? " that has a match" : ""}.`,
      ];
    case "table":
      return ["A row comes as soon as either side changes, and replaces the last with its id. None is final.", ...held];
    case "aggregate":
      return windowTimesOf(step, wait);
    case "merge":
      return ["A row comes as soon as its record has.", ...held];
  }
}

function sampleTimesOf({ events, dueMs, negatives }: StepOf<"samples">, graph: JobGraph, wait: Wait): string[] {
  const { name } = sourceById(graph, events);
  const times = dueMs.map((ms, row) => {
    if (dueMs.length === 1) return `One row comes ${wait(ms)} after each ${name}.`;
    if (row === 0) return `An early row comes ${wait(ms)} after each ${name}.`;
    if (row < dueMs.length - 1) return `Another comes ${wait(ms)} after it, if a label has changed.`;
    return `The final row comes ${wait(ms)} after it.`;
  });
  if (!negatives) return times;
  const labels = columnStepsOf(graph.steps).flatMap((step) => step.labels);
  const deciding = negatives.of.map((id) => labels.find((label) => label.id === id)?.name).join(" or ");
  const weight = Number((1 / negatives.rate).toPrecision(6));
  return [...times, `Of the rows with no ${deciding}, ${percent(negatives.rate)} are written, with weight ${weight}.`];
}

function windowTimesOf({ window, emitEveryMs, allowedLatenessMs }: StepOf<"aggregate">, wait: Wait): string[] {
  const early =
    emitEveryMs === undefined
      ? []
      : [
          `An early row comes ${wait(0)} after each multiple of ${toDuration(emitEveryMs)}, if its values have changed.`,
        ];
  if (window.kind === "unbounded")
    return [...early, "The final row comes only at the end of files, or of --until-end."];
  const final =
    window.kind === "session"
      ? `${wait(window.gapMs)} after its session's last record`
      : `${wait(allowedLatenessMs)} after its window's end`;
  return [...early, `The final row comes ${final}.`];
}

function percent(share: number): string {
  return `${Number((100 * share).toPrecision(6))}%`;
}
