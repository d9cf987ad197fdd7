import type { MeasureKind } from "../../../crds/operations/aggregate.ts";
import { addExact, compareExact, type Exact } from "./exact.ts";

/** One of the manifest's `values`. */
export interface Measure {
  readonly name: string;
  readonly kind: MeasureKind;
  readonly path: readonly string[];
  /** The only source that it takes, if it names one. */
  readonly source: string | undefined;
}

/** A value of a `distinct` field: an integer below 2^32 as itself, and any other as text, a character for each byte. */
export type Id = number | string;

/** A number that may yet be the least or greatest, with the last window that it counts in. */
type Candidate = readonly [lastWindow: number, value: Exact];

/** What some records come to for one measure. It is plain data, since frames and tables hold it as JSON. */
export interface Tally {
  /** The records counted, the numbers summed, or the ids known to be different. */
  count: number;
  sum?: Exact;
  /** Best first, and each outlasts those before it. */
  best?: Candidate[];
  ids?: Id[];
}

export interface Totals {
  records: number;
  readonly tallies: Tally[];
}

export function emptyTotals(measures: readonly Measure[]): Totals {
  return { records: 0, tallies: measures.map(() => ({ count: 0 })) };
}

export function sizeOfTotals({ tallies }: Totals): number {
  let sizeBytes = 120;
  for (const { best, ids } of tallies) {
    sizeBytes += 100 + 100 * (best?.length ?? 0);
    if (ids) for (const id of ids) sizeBytes += typeof id === "number" ? 16 : 32 + id.length;
  }
  return sizeBytes;
}

/** Adds or takes away counts and sums. Candidates leave by `dropCandidates` instead, and ids are left alone. */
export function addTotals(measures: readonly Measure[], into: Totals, from: Totals, sign: 1 | -1 = 1): void {
  into.records += sign * from.records;
  for (let index = 0; index < measures.length; index++) {
    const [tally, { count, sum, best }] = [into.tallies[index] as Tally, from.tallies[index] as Tally];
    tally.count += sign * count;
    if (sum !== undefined) tally.sum = addExact(tally.sum ?? 0, sum, sign);
    if (best && sign === 1) addCandidates(tally, best, (measures[index] as Measure).kind);
  }
}

export function addCandidates(tally: Tally, more: Candidate[], kind: MeasureKind): void {
  const order = kind === "min" ? 1 : -1;
  const all = [...(tally.best ?? []), ...more].sort((a, b) => order * compareExact(a[1], b[1]) || b[0] - a[0]);
  const best: Candidate[] = [];
  for (const candidate of all) if (candidate[0] > (best.at(-1)?.[0] ?? Number.NEGATIVE_INFINITY)) best.push(candidate);
  tally.best = best;
}

/** Drops the candidates that do not count in this window or a later one. */
export function dropCandidates({ tallies }: Totals, window: number): void {
  for (const tally of tallies) if (tally.best) tally.best = tally.best.filter(([last]) => last >= window);
}

/** Null where no record had the field, as in SQL. */
export function resultOf({ kind }: Measure, { count, sum, best }: Tally): Exact | null {
  if (kind === "count" || kind === "distinct") return count;
  if (kind === "min" || kind === "max") return best?.[0]?.[1] ?? null;
  if (count === 0) return null;
  if (kind === "sum") return sum ?? 0;
  const mean = Number(sum) / count;
  return Number.isFinite(mean) ? mean : null;
}
