import type { MeasureKind } from "../../../crds/operations/functions.ts";
import type { ByteWriter } from "../../../lib/base/bytes/byte-writer.ts";
import { addExact, compareExact, type Exact, packExact, unpackExact, ZERO } from "./exact.ts";
import { packInteger, packText, type Unpacker } from "./packing.ts";

/** One of the manifest's `values`. */
export interface Measure {
  readonly name: string;
  readonly kind: MeasureKind;
  readonly path: readonly string[];
  /** Makes a list of `first` or `last`. */
  readonly limit?: number | undefined;
  /** The only source that it takes, if it names one. */
  readonly source: number | undefined;
  /** At replay version 1 a mean divides a sum that has been rounded to a double. */
  readonly roundsSum?: boolean;
}

/** A value of a `distinct` field: an integer below 2^32 as itself, and any other as text, a character for each byte. */
export type Id = number | string;

/** A number that may yet be the least or greatest, with the last window that it counts in. */
export interface Candidate {
  lastWindow: number;
  readonly value: Exact;
}

/** A record's field for `first` or `last`. Both texts have a character for each byte. */
export interface EndValue {
  readonly order: string;
  readonly json: string;
}

export function isEndKind(kind: MeasureKind): boolean {
  return kind === "first" || kind === "last";
}

/** What some records come to for one measure. */
export interface Accumulator {
  /** The records counted, the numbers summed, or the ids known to be different. */
  count: number;
  sum: Exact | undefined;
  /** Best first, and each outlasts those before it. */
  best: readonly Candidate[] | undefined;
  ids: Id[] | undefined;
  /** Only on their way to a joiner, which keeps them apart from its accumulators. */
  ends: EndValue[] | undefined;
}

export interface Accumulators {
  records: number;
  readonly byMeasure: Accumulator[];
}

/** What a packed tally has after its count. */
const [NOTHING, SUM, BEST, IDS, ENDS] = [0, 1, 2, 3, 4];

export function emptyAccumulators(measures: readonly Measure[]): Accumulators {
  return { records: 0, byMeasure: measures.map(emptyTally) };
}

function emptyTally(): Accumulator {
  return { count: 0, sum: undefined, best: undefined, ids: undefined, ends: undefined };
}

/** Adds or takes away counts and sums. Candidates leave by `dropCandidates` instead, and the rest is left alone. */
export function addAccumulators(
  measures: readonly Measure[],
  into: Accumulators,
  from: Accumulators,
  sign: 1 | -1 = 1,
): void {
  into.records += sign * from.records;
  for (let index = 0; index < measures.length; index++) {
    const accumulator = into.byMeasure[index] as Accumulator;
    const { count, sum, best } = from.byMeasure[index] as Accumulator;
    accumulator.count += sign * count;
    if (sum) accumulator.sum = addExact(accumulator.sum ?? ZERO, sum, sign);
    if (!best || sign === -1) continue;
    accumulator.best = accumulator.best
      ? mergeCandidates(accumulator.best, best, (measures[index] as Measure).kind)
      : best;
  }
}

export function isBetter(a: Exact, b: Exact, kind: MeasureKind): boolean {
  return compareExact(a, b) === (kind === "min" ? -1 : 1);
}

function mergeCandidates(ours: readonly Candidate[], theirs: readonly Candidate[], kind: MeasureKind): Candidate[] {
  const best: Candidate[] = [];
  for (let i = 0, j = 0, reached = Number.NEGATIVE_INFINITY; i < ours.length || j < theirs.length; ) {
    const a = i < ours.length ? ours[i] : undefined;
    const b = j < theirs.length ? theirs[j] : undefined;
    const next = (a && !(b && isBetter(b.value, a.value, kind)) ? ours[i++] : theirs[j++]) as Candidate;
    if (next.lastWindow <= reached) continue;
    reached = next.lastWindow;
    // An equal that lasts longer takes its place.
    if (best.length > 0 && !isBetter((best.at(-1) as Candidate).value, next.value, kind)) best.pop();
    best.push(next);
  }
  return best;
}

/** Drops the candidates that do not count in this window or a later one. */
export function dropCandidates({ byMeasure }: Accumulators, window: number): void {
  for (const accumulator of byMeasure)
    if (accumulator.best) accumulator.best = accumulator.best.filter(({ lastWindow }) => lastWindow >= window);
}

export function packAccumulators(out: ByteWriter, { records, byMeasure }: Accumulators): void {
  packInteger(out, records);
  for (const { count, sum, best, ids, ends } of byMeasure) {
    packInteger(out, count);
    packInteger(out, sum ? SUM : best ? BEST : ids ? IDS : ends ? ENDS : NOTHING);
    if (sum) packExact(out, sum);
    else if (best) packCandidates(out, best);
    else if (ids) packIds(out, ids);
    else if (ends) packEnds(out, ends);
  }
}

export function unpackAccumulators(from: Unpacker, measures: readonly Measure[]): Accumulators {
  return { records: from.integer(), byMeasure: measures.map(() => unpackTally(from)) };
}

function unpackTally(from: Unpacker): Accumulator {
  const count = from.integer();
  const rest = from.integer();
  return {
    count,
    sum: rest === SUM ? unpackExact(from) : undefined,
    best: rest === BEST ? from.list(unpackCandidate) : undefined,
    ids: rest === IDS ? from.list(unpackId) : undefined,
    ends: rest === ENDS ? from.list(unpackEnd) : undefined,
  };
}

function packCandidates(out: ByteWriter, best: readonly Candidate[]): void {
  packInteger(out, best.length);
  for (const { lastWindow, value } of best) {
    packInteger(out, lastWindow);
    packExact(out, value);
  }
}

function unpackCandidate(from: Unpacker): Candidate {
  return { lastWindow: from.integer(), value: unpackExact(from) };
}

/** A negative number, less one, is the length of a text. */
function packIds(out: ByteWriter, ids: readonly Id[]): void {
  packInteger(out, ids.length);
  for (const id of ids) {
    packInteger(out, typeof id === "number" ? id : -id.length - 1);
    if (typeof id === "string") packText(out, id);
  }
}

function unpackId(from: Unpacker): Id {
  const number = from.integer();
  return number >= 0 ? number : from.text(-number - 1);
}

function packEnds(out: ByteWriter, ends: readonly EndValue[]): void {
  packInteger(out, ends.length);
  for (const { order, json } of ends) {
    packInteger(out, order.length);
    packText(out, order);
    packInteger(out, json.length);
    packText(out, json);
  }
}

function unpackEnd(from: Unpacker): EndValue {
  return { order: from.text(from.integer()), json: from.text(from.integer()) };
}

export interface AggregateSettings {
  readonly measures: readonly Measure[];
  /** Infinite where there are no early rows. */
  readonly emitEveryMs: number;
  /** `by` is an index of `measures`. */
  readonly top: { readonly by: number; readonly limit: number } | undefined;
}
