import type { ByteWriter } from "../../../lib/base/bytes/byte-writer.ts";
import { MAX_WATERMARK } from "../../../lib/base/event-time.ts";
import type { RecordView } from "../../../lib/state/record.ts";
import type { Keyed } from "../../../lib/state/tables/table-key.ts";
import { writeIdOfKey, writeTextsOfKey } from "../../output/record-text.ts";
import type { Rows } from "../../output/rows.ts";
import type { Refusal } from "../../records/reject.ts";
import type { Accumulator, Accumulators, AggregateSettings, Measure } from "./accumulators.ts";
import { type EndTexts, type EndValues, MAX_END_VALUE_BYTES } from "./end-values.ts";
import { writeExact } from "./exact.ts";
import { packText } from "./packing.ts";
import { type Ranking, resultOf, type Value } from "./results.ts";

const NO_ENDS: EndTexts = [];
const ALL = Buffer.from("all");
const REVISION = Buffer.from(',"revision":');
const START = Buffer.from(',"window":{"start":');
const END_FIELD = Buffer.from(',"end":');
const NO_BOUNDS = Buffer.from('null,"end":null');
const KEY = Buffer.from('},"key":');
const FINAL = Buffer.from('},"final":true}');
const EARLY = Buffer.from('},"final":false}');

/** What a row says beside its keys and values. */
export interface Heading {
  readonly start: number;
  /** MAX_WATERMARK for an unbounded window. */
  readonly end: number;
  /** The time of an unbounded window's row. */
  readonly latestTime: number;
  readonly isFinal: boolean;
}

/** Writes an aggregate's rows. */
export class RowWriter {
  private readonly measures: readonly Measure[];
  private readonly hasRevision: boolean;
  /** What stands before each value. */
  private readonly prefixes: Buffer[];
  private readonly ends: EndValues | undefined;
  /** For one key. Those of a ranking share the row's limit. */
  private readonly maxEndBytes: number;

  constructor({ measures, emitEveryMs, top }: AggregateSettings, ends: EndValues | undefined) {
    this.ends = ends;
    this.maxEndBytes = Math.floor(MAX_END_VALUE_BYTES / (top?.limit ?? 1));
    this.measures = measures;
    this.hasRevision = Number.isFinite(emitEveryMs);
    this.prefixes = measures.map(({ name }, index) => Buffer.from(`${index === 0 ? ',"values":{' : ","}"${name}":`));
  }

  /** Undefined if they are too large. */
  readEnds(key: Keyed, start: number, end: number): EndTexts | undefined {
    return this.ends ? this.ends.read(key, start, end, this.maxEndBytes) : NO_ENDS;
  }

  /** `cause` is a record of the row's key. */
  writeKey(rows: Rows, cause: RecordView, heading: Heading, { records, byMeasure }: Accumulators): void {
    const { bytes, keyStart, keyEnd } = cause;
    const ends = this.readEnds(cause, heading.start, heading.end);
    const json = this.openId(rows, heading);
    if (keyStart < keyEnd) json.byte(0x2f);
    writeIdOfKey(json, bytes, keyStart, keyEnd);
    this.writeHeading(rows, heading, records);
    json.copy(KEY);
    writeTextsOfKey(json, bytes, keyStart, keyEnd);
    for (let index = 0; index < byMeasure.length; index++) {
      this.writeValue(json, index, resultOf(this.measures[index] as Measure, byMeasure[index] as Accumulator), ends);
    }
    json.copy(heading.isFinal ? FINAL : EARLY);
    if (ends) rows.close(cause);
    else rows.refuse(cause, this.tooLarge());
  }

  writeRanking(rows: Rows, cause: RecordView, heading: Heading, ranking: Ranking): void {
    const json = this.openId(rows, heading);
    this.writeHeading(rows, heading, ranking.records);
    json.text('},"top":[');
    const { best } = ranking;
    for (const [place, { key, values, ends }] of best.entries()) {
      json.text(place === 0 ? '{"key":' : ',{"key":');
      writeTextsOfKey(json, Buffer.from(key, "latin1"), 0, key.length);
      for (const [index, value] of values.entries()) this.writeValue(json, index, value, ends);
      json.text("}}");
    }
    json.text(`],"final":${heading.isFinal}}`);
    if (best.every(({ ends }) => ends)) rows.close(cause);
    else rows.refuse(cause, this.tooLarge());
  }

  /** The reject holds the row, with null for those values. */
  private tooLarge(): Refusal {
    const fault = `a key's \`first\` and \`last\` values take more than the limit of ${this.maxEndBytes} bytes`;
    return { reason: "oversized", detail: `${fault}. Lower a \`limit\`, or name smaller fields.` };
  }

  private openId(rows: Rows, { start, end }: Heading): ByteWriter {
    const json = rows.openId();
    if (end < MAX_WATERMARK) json.digits(start);
    else json.copy(ALL);
    return json;
  }

  /** From the end of the `id` to that of the window's bounds. */
  private writeHeading(rows: Rows, { start, end, latestTime, isFinal }: Heading, records: number): void {
    const json = rows.closeId(end < MAX_WATERMARK ? end : latestTime);
    if (this.hasRevision) {
      json.copy(REVISION);
      // An early row is written only after new records, so their number rises without being kept anywhere.
      json.digits(records + Number(isFinal));
    }
    json.copy(START);
    if (end < MAX_WATERMARK) {
      json.digits(start);
      json.copy(END_FIELD);
      json.digits(end);
    } else {
      json.copy(NO_BOUNDS);
    }
  }

  private writeValue(json: ByteWriter, index: number, value: Value, ends = NO_ENDS): void {
    json.copy(this.prefixes[index] as Buffer);
    const text = index < ends.length ? ends[index] : undefined;
    if (text !== undefined) packText(json, text);
    else if (value === null || typeof value === "number") json.text(String(value));
    else writeExact(json, value);
  }
}
