import TinyQueue from "tinyqueue";
import type { Keyed } from "../../../lib/state/tables/table-key.ts";
import { compareKeys } from "../../records/key.ts";
import type { Accumulator, Accumulators, AggregateSettings, Measure } from "./accumulators.ts";
import type { EndTexts } from "./end-values.ts";
import { compareExact, divideExact, Exact, formatExact, ZERO } from "./exact.ts";

/** A mean is a double, and any other value is exact. It is null where no record had the field, as in SQL. */
export type Value = Exact | number | null;

export interface Ranked {
  /** With a character for each byte. */
  readonly key: string;
  /** Its own copy, since accumulators go on changing. */
  readonly values: readonly Value[];
  /** Undefined if they are too large. */
  readonly ends: EndTexts | undefined;
}

/** Null for `first` and `last`, which accumulators do not hold. */
export function resultOf({ kind, roundsSum }: Measure, { count, sum = ZERO, best }: Accumulator): Value {
  if (kind === "count" || kind === "distinct") return new Exact(count);
  if (kind === "min" || kind === "max") return best?.[0]?.value ?? null;
  if (count === 0) return null;
  if (kind === "sum") return sum;
  const mean = roundsSum ? Number(sum.scale === 0 ? sum.digits : formatExact(sum)) / count : divideExact(sum, count);
  return Number.isFinite(mean) ? mean : null;
}

/** The best keys of one window, in memory that does not grow with the number of keys. */
export class Ranking {
  records = 0;
  latestTime = Number.NEGATIVE_INFINITY;
  private readonly measures: readonly Measure[];
  private readonly limit: number;
  private readonly bestFirst: (a: Omit<Ranked, "ends">, b: Ranked) => number;
  private readonly worstFirst: TinyQueue<Ranked>;

  constructor(measures: readonly Measure[], { by, limit }: NonNullable<AggregateSettings["top"]>) {
    this.measures = measures;
    this.limit = limit;
    this.bestFirst = (a, b) => compareValues(b.values[by] ?? null, a.values[by] ?? null) || compareKeys(a.key, b.key);
    this.worstFirst = new TinyQueue<Ranked>([], (a, b) => this.bestFirst(b, a));
  }

  /** `readEnds` is called only for a key that is among the best so far. */
  add(
    { bytes, keyStart, keyBytes }: Keyed,
    { records, byMeasure }: Accumulators,
    latestTime: number,
    readEnds: () => EndTexts | undefined,
  ): void {
    this.records += records;
    this.latestTime = Math.max(this.latestTime, latestTime);
    const values = this.measures.map((measure, index) => resultOf(measure, byMeasure[index] as Accumulator));
    const ranked = { key: bytes.toString("latin1", keyStart, keyStart + keyBytes), values };
    const isFull = this.worstFirst.length === this.limit;
    if (isFull && this.bestFirst(ranked, this.worstFirst.peek() as Ranked) > 0) return;
    if (isFull) this.worstFirst.pop();
    this.worstFirst.push({ ...ranked, ends: readEnds() });
  }

  get best(): Ranked[] {
    return this.worstFirst.data.toSorted(this.bestFirst);
  }
}

/** For values of one measure. A key that has none ranks last. */
function compareValues(a: Value, b: Value): number {
  if (a === null || b === null) return Number(a !== null) - Number(b !== null);
  return typeof a === "number" ? a - (b as number) : compareExact(a, b as Exact);
}
