import { type Delays, sumDelays } from "./delays.ts";

export const REJECT_REASONS = ["malformed", "no-key", "no-time", "future", "expression", "oversized", "late"] as const;
export type RejectReason = (typeof REJECT_REASONS)[number];

/** Each record that a source reads ends as exactly one of these. */
export const OUTCOMES = ["used", "filtered", "duplicate", "late", "rejected"] as const;

export const SOURCE_COUNTS = [
  ...(["read", ...OUTCOMES] as const),
  // What `read` counts beyond one for each record of the topic: a list's further elements, and a key that a row has left.
  "derived",
  // Records that were used, but came after some of their windows had closed.
  "behind",
  // Records that were filtered because they lack a field that `where` reads.
  "lacksField",
  // Records that were routed with a time finer than a millisecond.
  "subMillisecond",
  // The rows that a signal labelled 1.
  "positive",
  // A signal's used records, by whether any event's window held them, once all those that could have closed.
  "matched",
  "unmatched",
] as const;

export type SourceCounts = Record<(typeof SOURCE_COUNTS)[number], number>;

export const LABEL_COUNTS = [
  // The events that have had their final value, sampled or not, and those for which the label had a record.
  ...(["events", "positive"] as const),
  // The final values that are numbers, and their sum.
  ...(["numbers", "sum"] as const),
  // Its source's records, by whether they counted for any event.
  ...(["matched", "unmatched"] as const),
] as const;
export type LabelCounts = Record<(typeof LABEL_COUNTS)[number], number>;

/** The events that a feature was read for, and those for which it was null. */
export const FEATURE_COUNTS = ["events", "nulls"] as const;
export type FeatureCounts = Record<(typeof FEATURE_COUNTS)[number], number>;

/**
 * Counters are open: a name that was stored and is not known here is kept and summed like the others, and one that is
 * known and was not stored is 0. So a new counter needs no new format version.
 */
export interface Counts {
  /** By the source's id. */
  readonly sources: readonly SourceCounts[];
  /** Likewise, and empty for all but signals. */
  readonly delays: readonly Delays[];
  /** Likewise: how far behind its watermark each record was that is `late` or `behind`. */
  readonly lateness: readonly Delays[];
  /** By the column's id, once a step has started it. A join of `signals` alone counts by source instead. */
  readonly labels: Record<string, LabelCounts>;
  readonly labelDelays: Record<string, Delays>;
  readonly features: Record<string, FeatureCounts>;
  /** The rejects written, of records and rows alike. */
  readonly reasons: Record<RejectReason, number>;
  rows: number;
  /** Rows that could not be written, and went to the rejects. */
  rejectedRows: number;
  /** Rows that failed `output.where`. */
  filteredRows: number;
  /** Negative rows that sampling left out. */
  unsampledRows: number;
}

/** `sourceIds` is one more than the highest id. */
export function zeroCounts(sourceIds: number): Counts {
  return {
    sources: Array.from({ length: sourceIds }, () => sumByName(SOURCE_COUNTS, [])),
    delays: Array.from({ length: sourceIds }, () => sumDelays([])),
    lateness: Array.from({ length: sourceIds }, () => sumDelays([])),
    labels: {},
    labelDelays: {},
    features: {},
    reasons: sumByName(REJECT_REASONS, []),
    rows: 0,
    rejectedRows: 0,
    filteredRows: 0,
    unsampledRows: 0,
  };
}

/** The objects in which a label counts. They are added if they are not there. */
export function labelCountsOf({ labels, labelDelays }: Counts, id: number): { counts: LabelCounts; delays: Delays } {
  labels[id] ??= sumByName(LABEL_COUNTS, []);
  labelDelays[id] ??= sumDelays([]);
  return { counts: labels[id], delays: labelDelays[id] };
}

export function featureCountsOf({ features }: Counts, id: number): FeatureCounts {
  features[id] ??= sumByName(FEATURE_COUNTS, []);
  return features[id];
}

export function sumCounts(parts: readonly Counts[]): Counts {
  const ids = [...Array(Math.max(0, ...parts.map(({ sources }) => sources.length))).keys()];
  return {
    sources: ids.map((id) =>
      sumByName(
        SOURCE_COUNTS,
        parts.flatMap(({ sources }) => sources[id] ?? []),
      ),
    ),
    delays: ids.map((id) => sumDelays(parts.flatMap(({ delays }) => delays[id] ?? []))),
    lateness: ids.map((id) => sumDelays(parts.flatMap(({ lateness }) => lateness[id] ?? []))),
    labels: sumById(
      parts.map(({ labels }) => labels),
      (own) => sumByName(LABEL_COUNTS, own),
    ),
    labelDelays: sumById(
      parts.map(({ labelDelays }) => labelDelays),
      sumDelays,
    ),
    features: sumById(
      parts.map(({ features }) => features),
      (own) => sumByName(FEATURE_COUNTS, own),
    ),
    reasons: sumByName(
      REJECT_REASONS,
      parts.map(({ reasons }) => reasons),
    ),
    rows: parts.reduce((sum, { rows }) => sum + rows, 0),
    rejectedRows: parts.reduce((sum, { rejectedRows }) => sum + rejectedRows, 0),
    filteredRows: parts.reduce((sum, { filteredRows }) => sum + filteredRows, 0),
    unsampledRows: parts.reduce((sum, { unsampledRows }) => sum + unsampledRows, 0),
  };
}

function sumById<Value>(parts: readonly Record<string, Value>[], sum: (own: Value[]) => Value): Record<string, Value> {
  const ids = new Set(parts.flatMap(Object.keys));
  return Object.fromEntries([...ids].map((id) => [id, sum(parts.flatMap((part) => part[id] ?? []))]));
}

/** Overwrites in place, since the engine holds on to the objects that it counts in. */
export function assignCounts(target: Counts, from: Counts): void {
  const { sources, delays, lateness, labels, labelDelays, features, reasons, ...totals } = from;
  for (const [id, own] of Object.entries(target.labels)) Object.assign(own, labels[id]);
  for (const [id, own] of Object.entries(target.labelDelays)) Object.assign(own, structuredClone(labelDelays[id]));
  for (const [id, own] of Object.entries(target.features)) Object.assign(own, features[id]);
  for (const [index, counts] of target.sources.entries()) Object.assign(counts, sources[index]);
  for (const [index, own] of target.delays.entries()) Object.assign(own, structuredClone(delays[index]));
  for (const [index, own] of target.lateness.entries()) Object.assign(own, structuredClone(lateness[index]));
  Object.assign(target.reasons, reasons);
  Object.assign(target, totals);
}

/** Records on their way to a joiner, or waiting there for `dedupe` to decide. */
export function pendingOf(counts: SourceCounts): number {
  return Math.max(0, counts.read - OUTCOMES.reduce((sum, outcome) => sum + counts[outcome], 0));
}

export function onlyRejected({ read, rejected }: SourceCounts): boolean {
  return read > 0 && rejected === read;
}

/** The result has every known name, and whatever others the parts have. */
export function sumByName<Name extends string>(
  known: readonly Name[],
  parts: readonly Readonly<Record<string, number>>[],
): Record<Name, number> {
  const sums = new Map<string, number>(known.map((name) => [name, 0]));
  for (const part of parts)
    for (const [name, count] of Object.entries(part)) sums.set(name, (sums.get(name) ?? 0) + count);
  return Object.fromEntries(sums) as Record<Name, number>;
}
