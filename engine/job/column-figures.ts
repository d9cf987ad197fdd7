import { type JobGraph, keyFieldsOf, sourceById } from "../graph/graph.ts";
import { columnsOf, type LabelColumn, lastStepOf, type StepOf } from "../graph/steps.ts";
import {
  type Counts,
  FEATURE_COUNTS,
  type FeatureCounts,
  LABEL_COUNTS,
  type LabelCounts,
  type SourceCounts,
  sumByName,
} from "../records/counts.ts";
import { type Delays, delayBoundMs, sumDelays } from "../records/delays.ts";

/* What a job's counts say of each label and feature. The summary, the metrics and the status page are made of this. */

/** The percentiles of a label's delays that people are shown. */
export const DELAY_RANKS = [50, 90, 99];

/** A share or a mean is undefined while it would be of nothing. */
export interface LabelFigures {
  readonly name: string;
  /** The names of its source, and of the events'. */
  readonly source: string;
  readonly events: string;
  readonly afterMs: number;
  readonly hasFunction: boolean;
  /** `sample` leaves out events that its records would have matched, so many are unmatched whatever the window. */
  readonly outlivesSample: boolean;
  readonly counts: LabelCounts;
  readonly delays: Delays;
  /** The share of events for which it had a record, whether or not their rows were written. */
  readonly rate: number | undefined;
  /** Of its final values that are numbers, where it has a function. */
  readonly mean: number | undefined;
  readonly unmatchedShare: number | undefined;
  /** For each of DELAY_RANKS, what those delays did not pass. Only their buckets are known. */
  readonly delaysUpToMs: readonly (number | undefined)[];
}

export interface FeatureFigures extends FeatureCounts {
  readonly name: string;
  readonly source: string;
  readonly nullShare: number | undefined;
}

type CountedLabel = Omit<LabelFigures, "rate" | "mean" | "unmatchedShare" | "delaysUpToMs">;

/** In the order of a row. Empty for a job that is no label join. */
export function labelFiguresOf(graph: JobGraph, counts: Counts): LabelFigures[] {
  const step = lastStepOf(graph.steps);
  if (step.kind === "label") return step.signals.map((id) => withShares(countedSignal(id, step, graph, counts)));
  if (step.kind !== "samples") return [];
  return columnsOf(graph.steps).labels.map((label) => withShares(countedLabel(label, step, graph, counts)));
}

export function featureFiguresOf(graph: JobGraph, counts: Counts): FeatureFigures[] {
  return columnsOf(graph.steps).features.map(({ id, name, source }) => {
    const { events, nulls } = sumByName(FEATURE_COUNTS, [counts.features[id] ?? {}]);
    return { name, source: sourceById(graph, source).name, events, nulls, nullShare: ratio(nulls, events) };
  });
}

/** How many events have had their last row, whether or not it was written. Undefined if they are not counted apart. */
export function finishedEventsOf(graph: JobGraph, counts: Counts): number | undefined {
  const labels = labelFiguresOf(graph, counts).map((label) => label.counts);
  const columns = labels.length > 0 ? labels : featureFiguresOf(graph, counts);
  return columns.length > 0 ? Math.min(...columns.map(({ events }) => events)) : undefined;
}

/** A join of `signals` alone counts by source, and makes one row for each event. */
function countedSignal(id: number, step: StepOf<"label">, graph: JobGraph, counts: Counts): CountedLabel {
  const { name } = sourceById(graph, id);
  const { positive, matched, unmatched } = counts.sources[id] as SourceCounts;
  const events = counts.rows + counts.rejectedRows + counts.filteredRows;
  return {
    name,
    source: name,
    events: sourceById(graph, step.events).name,
    afterMs: step.afterMs,
    hasFunction: false,
    outlivesSample: false,
    counts: { events, positive, numbers: events, sum: positive, matched, unmatched },
    delays: counts.delays[id] as Delays,
  };
}

function countedLabel(label: LabelColumn, step: StepOf<"samples">, graph: JobGraph, counts: Counts): CountedLabel {
  const events = sourceById(graph, step.events);
  return {
    name: label.name,
    source: sourceById(graph, label.source).name,
    events: events.name,
    afterMs: label.afterMs,
    hasFunction: label.function !== undefined,
    outlivesSample: graph.sample < 1 && String(label.key) !== String(keyFieldsOf(graph, events)),
    counts: sumByName(LABEL_COUNTS, [counts.labels[label.id] ?? {}]),
    delays: counts.labelDelays[label.id] ?? sumDelays([]),
  };
}

function withShares(label: CountedLabel): LabelFigures {
  const { counts, delays, afterMs, hasFunction } = label;
  return {
    ...label,
    rate: ratio(counts.positive, counts.events),
    mean: hasFunction ? ratio(counts.sum, counts.numbers) : undefined,
    unmatchedShare: ratio(counts.unmatched, counts.matched + counts.unmatched),
    delaysUpToMs: DELAY_RANKS.map((rank) =>
      delays.buckets.some(Boolean) ? Math.min(delayBoundMs(delays, rank / 100) ?? afterMs, afterMs) : undefined,
    ),
  };
}

function ratio(part: number, whole: number): number | undefined {
  return whole > 0 ? part / whole : undefined;
}
