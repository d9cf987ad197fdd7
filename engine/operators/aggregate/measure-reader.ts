import { ByteWriter } from "../../../lib/base/bytes/byte-writer.ts";
import type { Field, JsonScanner } from "../../../lib/formats/json/scanner.ts";
import { MAX_KEY_BYTES, writeKeyPart } from "../../records/key.ts";
import type { Refusal } from "../../records/reject.ts";
import {
  type Accumulator,
  type Accumulators,
  emptyAccumulators,
  type Id,
  isBetter,
  type Measure,
} from "./accumulators.ts";
import { addExact, type Exact, parseExact, parseShortExact } from "./exact.ts";

const QUOTE = 0x22;
const MAX_SMALL_ID = 2 ** 32 - 1;
const MAX_SMALL_ID_DIGITS = 10;

interface Reading {
  readonly index: number;
  readonly measure: Measure;
  readonly field: Field;
  /** That of the last record. Undefined where it is missing. */
  value: Exact | Id | undefined;
}

/** Reads what the measures need from one source's records, and adds it to accumulators. */
export class MeasureReader {
  readonly paths: string[][];
  /** The size of the last record's ids. */
  idBytes = 0;
  private readonly measures: readonly Measure[];
  private readonly readings: Reading[];
  private readonly text = new ByteWriter();

  constructor(measures: readonly Measure[], source: number, scanner: JsonScanner) {
    this.measures = measures;
    this.readings = measures
      .map((measure, index) => ({ index, measure, field: scanner.field(measure.path), value: undefined }))
      .filter(({ measure }) => (measure.source ?? source) === source);
    // A field that is asked of all sources may well be in just some.
    this.paths = measures.filter((measure) => measure.source === source).map(({ path }) => [...path]);
  }

  newAccumulators(): Accumulators {
    return emptyAccumulators(this.measures);
  }

  /** A record that is refused counts in no value. */
  read(json: Buffer): Refusal | undefined {
    this.idBytes = 0;
    for (const reading of this.readings) {
      const { measure, field } = reading;
      reading.value = undefined;
      if (measure.kind === "count" || field.isNullOrMissing(json)) continue;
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
    for (const { index, measure, value } of this.readings) {
      const accumulator = accumulators.byMeasure[index] as Accumulator;
      if (measure.kind === "count") accumulator.count++;
      else if (value !== undefined) addValue(accumulator, measure, value);
    }
  }

  private readId(json: Buffer, reading: Reading): string | undefined {
    const { text } = this;
    text.length = 0;
    const fault = writeId(json, reading.field, text);
    if (fault) return fault;
    reading.value = smallId(text.bytes, 2, text.length) ?? text.bytes.toString("latin1", 2, text.length);
    this.idBytes += text.length;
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
