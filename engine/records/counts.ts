import { type Delays, sumDelays } from "./delays.ts";

export const REJECT_REASONS = ["malformed", "no-key", "no-time", "future", "expression", "oversized", "late"] as const;
export type RejectReason = (typeof REJECT_REASONS)[number];

/** Each record that a source reads ends as exactly one of these. */
export const OUTCOMES = ["used", "filtered", "duplicate", "late", "rejected"] as const;

export const SOURCE_COUNTS = [
  ...(["read", ...OUTCOMES] as const),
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
  /** The rejects written, of records and rows alike. */
  readonly reasons: Record<RejectReason, number>;
  rows: number;
  /** Rows that could not be written, and went to the rejects. */
  rejectedRows: number;
}

/** `sourceIds` is one more than the highest id. */
export function zeroCounts(sourceIds: number): Counts {
  return {
    sources: Array.from({ length: sourceIds }, () => sumByName(SOURCE_COUNTS, [])),
    delays: Array.from({ length: sourceIds }, () => sumDelays([])),
    lateness: Array.from({ length: sourceIds }, () => sumDelays([])),
    reasons: sumByName(REJECT_REASONS, []),
    rows: 0,
    rejectedRows: 0,
  };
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
    reasons: sumByName(
      REJECT_REASONS,
      parts.map(({ reasons }) => reasons),
    ),
    rows: parts.reduce((sum, { rows }) => sum + rows, 0),
    rejectedRows: parts.reduce((sum, { rejectedRows }) => sum + rejectedRows, 0),
  };
}

/** Overwrites in place, since the engine holds on to the objects that it counts in. */
export function assignCounts(target: Counts, { sources, delays, lateness, reasons, ...totals }: Counts): void {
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

/** The share of a signal's judged records that matched no event. Undefined before any is judged. */
export function unmatchedShareOf({ matched, unmatched }: SourceCounts): number | undefined {
  return matched + unmatched > 0 ? unmatched / (matched + unmatched) : undefined;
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
