import { ByteWriter } from "../../../lib/base/bytes/byte-writer.ts";
import type { Field, JsonScanner } from "../../../lib/formats/json/scanner.ts";
import type { RecordHeader } from "../../../lib/state/record.ts";
import { MAX_KEY_BYTES, writeKeyPart } from "../../records/key.ts";
import type { Refusal } from "../../records/reject.ts";
import {
  type Accumulator,
  type Accumulators,
  emptyAccumulators,
  type Id,
  isBetter,
  isEndKind,
  type Measure,
} from "./accumulators.ts";
import { MAX_END_VALUE_BYTES, orderTextOf } from "./end-values.ts";
import { addExact, type Exact, parseExact, parseShortExact } from "./exact.ts";

const QUOTE = 0x22;
const MAX_SMALL_ID = 2 ** 32 - 1;
const MAX_SMALL_ID_DIGITS = 10;

interface Reading {
  readonly index: number;
  readonly measure: Measure;
  readonly field: Field;
  readonly isEnd: boolean;
  /** That of the last record: a number, an id, or for `first` and `last` its JSON. Undefined where it is missing. */
  value: Exact | Id | undefined;
}

/** Reads what the measures need from one source's records, and adds it to accumulators. */
export class MeasureReader {
  readonly paths: string[][];
  /** The size of what the last record adds to a partial result: its ids, and its values for `first` and `last`. */
  addedBytes = 0;
  private order = "";
  private readonly measures: readonly Measure[];
  private readonly readings: Reading[];
  private readonly text = new ByteWriter();

  constructor(measures: readonly Measure[], source: number, scanner: JsonScanner) {
    this.measures = measures;
    this.readings = measures
      .map((measure, index) => ({
        index,
        measure,
        field: scanner.field(measure.path),
        isEnd: isEndKind(measure.kind),
        value: undefined,
      }))
      .filter(({ measure }) => (measure.source ?? source) === source);
    // A field that is asked of all sources may well be in just some.
    this.paths = measures.filter((measure) => measure.source === source).map(({ path }) => [...path]);
  }

  newAccumulators(): Accumulators {
    return emptyAccumulators(this.measures);
  }

  /** A record that is refused counts in no value. */
  read(json: Buffer, header: RecordHeader): Refusal | undefined {
    this.addedBytes = 0;
    this.order = "";
    let endBytes = 0;
    for (const reading of this.readings) {
      const { measure, field } = reading;
      reading.value = undefined;
      if (measure.kind === "count" || field.isNullOrMissing(json)) continue;
      if (reading.isEnd) {
        endBytes += field.end - field.start;
        if (endBytes > MAX_END_VALUE_BYTES) return tooManyEndBytes(measure);
        this.order ||= orderTextOf(header);
        this.addedBytes += this.order.length + field.end - field.start;
        reading.value = json.toString("latin1", field.start, field.end);
        continue;
      }
      const fault = measure.kind === "distinct" ? this.readId(json, reading) : readNumberInto(json, reading);
      if (!fault) continue;
      const place = `field ${JSON.stringify(measure.path.join("."))} of aggregate.values.${measure.name}`;
      return { reason: "malformed", detail: `${place} ${fault}` };
    }
    return undefined;
  }

  /** Adds the record that was read last. The joiner says in which windows candidates count. */
  addTo(accumulators: Accumulators): void {
    accumulators.records++;
    for (const { index, measure, isEnd, value } of this.readings) {
      const accumulator = accumulators.byMeasure[index] as Accumulator;
      if (measure.kind === "count") accumulator.count++;
      else if (value === undefined) continue;
      else if (isEnd) addEnd(accumulator, this.order, value as string);
      else addValue(accumulator, measure, value);
    }
  }

  /** Leaves out what cannot change a result: repeats of an id, and values beyond their `limit`. */
  trim({ byMeasure }: Accumulators): void {
    for (const { index, measure } of this.readings) {
      const accumulator = byMeasure[index] as Accumulator;
      const { ids, ends } = accumulator;
      const { kind, limit = 1 } = measure;
      if (ids && ids.length > 1) accumulator.ids = [...new Set(ids)];
      if (!ends || ends.length <= limit) continue;
      ends.sort((a, b) => (a.order < b.order ? -1 : 1));
      accumulator.ends = kind === "first" ? ends.slice(0, limit) : ends.slice(-limit);
    }
  }

  private readId(json: Buffer, reading: Reading): string | undefined {
    const { text } = this;
    text.length = 0;
    const fault = writeId(json, reading.field, text);
    if (fault) return fault;
    reading.value = smallId(text.bytes, 2, text.length) ?? text.bytes.toString("latin1", 2, text.length);
    this.addedBytes += text.length;
    return undefined;
  }
}

/** Appends a field that is there as a part of a key. Gives what is wrong with it, if anything. */
export function writeId(json: Buffer, field: Field, out: ByteWriter): string | undefined {
  const start = out.length;
  if (!writeKeyPart(json, field, out)) return "is an object or a list. Name a field inside it.";
  if (out.length - start <= MAX_KEY_BYTES) return undefined;
  return `takes ${out.length - start} bytes, over the limit of ${MAX_KEY_BYTES}. Count a shorter field, such as an id.`;
}

/** The number in a field that is there, or what is wrong with it. Undefined for empty text, as in a CSV cell. */
export function readNumber(json: Buffer, { start, end }: Field): Exact | string | undefined {
  const quotes = json[start] === QUOTE ? 1 : 0;
  const short = parseShortExact(json, start + quotes, end - quotes);
  if (short) return short;
  const text = json.toString("latin1", start + quotes, end - quotes).trim();
  if (text === "") return undefined;
  return parseExact(text) ?? "is not a number. Convert it in `fields`, or filter it with `where`.";
}

function readNumberInto(json: Buffer, reading: Reading): string | undefined {
  const number = readNumber(json, reading.field);
  if (typeof number === "string") return number;
  reading.value = number;
  return undefined;
}

function tooManyEndBytes({ name }: Measure): Refusal {
  const fault = `\`first\` and \`last\` take more of the record than the limit of ${MAX_END_VALUE_BYTES} bytes`;
  return { reason: "oversized", detail: `with aggregate.values.${name}, ${fault}. Name smaller fields, such as ids.` };
}

function addEnd(accumulator: Accumulator, order: string, json: string): void {
  accumulator.ends ??= [];
  accumulator.ends.push({ order, json });
}

function addValue(accumulator: Accumulator, { kind }: Measure, value: Exact | Id): void {
  if (typeof value !== "object") {
    if (accumulator.ids) accumulator.ids.push(value);
    else accumulator.ids = [value];
  } else if (kind === "sum" || kind === "avg") {
    accumulator.count++;
    accumulator.sum = accumulator.sum ? addExact(accumulator.sum, value, 1) : value;
  } else {
    const best = accumulator.best?.[0];
    if (!best || isBetter(value, best.value, kind)) accumulator.best = [{ lastWindow: 0, value }];
  }
}

/** 007 is text, as it is in a key. */
function smallId(bytes: Buffer, start: number, end: number): number | undefined {
  if (end === start || end - start > MAX_SMALL_ID_DIGITS || (bytes[start] === 0x30 && end - start > 1))
    return undefined;
  let id = 0;
  for (let at = start; at < end; at++) {
    const digit = (bytes[at] as number) - 0x30;
    if (digit < 0 || digit > 9) return undefined;
    id = id * 10 + digit;
  }
  return id <= MAX_SMALL_ID ? id : undefined;
}
