import TinyQueue from "tinyqueue";
import type { AggregateSpec } from "../../../crds/operations/aggregate.ts";
import type { SourceSpec } from "../../../crds/source.ts";
import type { RowShape } from "../../formats/row-shape.ts";
import type { RecordView } from "../../state/record.ts";
import { compareKeys, idOfKey, textsOfKey } from "../key.ts";
import type { OperationPlan } from "../operation.ts";
import type { Rows } from "../rows/rows.ts";
import { END } from "../time.ts";
import { compareExact, type Exact } from "./exact.ts";
import type { AggregateSettings } from "./plan.ts";
import { type Measure, resultOf, type Tally, type Totals } from "./totals.ts";

export interface Bounds {
  readonly start: number;
  /** END for an unbounded window. */
  readonly end: number;
}

export interface Result {
  readonly key: string;
  /** Its own copy, since totals go on changing. */
  readonly values: readonly (Exact | null)[];
  readonly records: number;
  readonly latestTime: number;
}

export function resultFor({ measures }: AggregateSettings, key: string, totals: Totals, latestTime: number): Result {
  const values = measures.map((measure, index) => resultOf(measure, totals.tallies[index] as Tally));
  return { key, values, records: totals.records, latestTime };
}

/** The best keys of one window, in memory that does not grow with the number of keys. */
export class Ranking {
  records = 0;
  latestTime = Number.NEGATIVE_INFINITY;
  private readonly limit: number;
  private readonly bestFirst: (a: Result, b: Result) => number;
  private readonly worstFirst: TinyQueue<Result>;

  constructor({ by, limit }: NonNullable<AggregateSettings["top"]>) {
    this.limit = limit;
    this.bestFirst = (a, b) => compareValues(b.values[by] ?? null, a.values[by] ?? null) || compareKeys(a.key, b.key);
    this.worstFirst = new TinyQueue<Result>([], (a, b) => this.bestFirst(b, a));
  }

  add(result: Result): void {
    this.records += result.records;
    this.latestTime = Math.max(this.latestTime, result.latestTime);
    const isFull = this.worstFirst.length === this.limit;
    if (isFull && this.bestFirst(result, this.worstFirst.peek() as Result) > 0) return;
    if (isFull) this.worstFirst.pop();
    this.worstFirst.push(result);
  }

  get best(): Result[] {
    return this.worstFirst.data.toSorted(this.bestFirst);
  }
}

/** `cause` is a record of the row's key. */
export function writeRow(
  settings: AggregateSettings,
  rows: Rows,
  cause: RecordView,
  { start, end }: Bounds,
  body: Result | Ranking,
  isFinal: boolean,
): void {
  const isBounded = end < END;
  const key = body instanceof Ranking || body.key === "" ? "" : `/${idOfKey(body.key)}`;
  const json = rows.open(`${isBounded ? start : "all"}${key}`, isBounded ? end : body.latestTime);
  // An early row is written only after new records, so their number rises without being kept anywhere.
  if (Number.isFinite(settings.emitEveryMs)) json.text(`,"revision":${body.records + Number(isFinal)}`);
  const window = isBounded ? `{"start":${start},"end":${end}}` : '{"start":null,"end":null}';
  const fields =
    body instanceof Ranking
      ? `"top":[${body.best.map((result) => `{${format(settings, result)}}`).join()}]`
      : format(settings, body);
  json.text(`,"window":${window},${fields},"final":${isFinal}}`);
  rows.close(cause);
}

function format({ measures }: AggregateSettings, { key, values }: Result): string {
  const named = measures.map(({ name }, index) => `"${name}":${values[index]}`);
  return `"key":${JSON.stringify(textsOfKey(key))},"values":{${named.join()}}`;
}

/** A key that has no value ranks last. */
function compareValues(a: Exact | null, b: Exact | null): number {
  return a === null || b === null ? Number(a !== null) - Number(b !== null) : compareExact(a, b);
}

export function rowFieldsOf(
  { window, top, emitEvery }: AggregateSpec,
  measures: readonly Measure[],
  sources: readonly SourceSpec[],
): OperationPlan["rowFields"] {
  const record = (fields: Record<string, RowShape>): Extract<RowShape, { kind: "record" }> => ({
    kind: "record",
    fields: Object.entries(fields).map(([name, shape]) => ({ name, shape })),
  });
  const bound: RowShape = window.unbounded ? { kind: "nullable", shape: { kind: "long" } } : { kind: "long" };
  const values = record(Object.fromEntries(measures.map((measure) => [measure.name, shapeOf(measure, sources)])));
  const result: Record<string, RowShape> = { key: { kind: "array", items: { kind: "string" } }, values };
  return record({
    ...(emitEvery && { revision: { kind: "long" } }),
    window: record({ start: bound, end: bound }),
    ...(top ? { top: { kind: "array", items: record(result) } } : result),
    final: { kind: "boolean" },
  }).fields;
}

function shapeOf({ kind, path, source }: Measure, all: readonly SourceSpec[]): RowShape {
  if (kind === "count" || kind === "distinct") return { kind: "long" };
  const sources = all.map(({ name }) => name).filter((name) => (source ?? name) === name);
  return { kind: "nullable", shape: kind === "avg" ? { kind: "double" } : { kind: "number", sources, path } };
}
