import { isUtf8 } from "node:buffer";
import type { Environment } from "@marcbachmann/cel-js";
import { Duration, UnsignedInt } from "@marcbachmann/cel-js/evaluator";
import { hashFraction } from "../lib/base/bytes/hash.ts";
import { excerpt } from "../lib/base/text.ts";
import { formatDecimal } from "../lib/formats/decimal.ts";
import { WrittenNumber } from "../lib/formats/json/value.ts";
import { MalformedError } from "../lib/formats/malformed.ts";
import { DAY_MS, dateMs, LATEST_MS, MINUTE_MS } from "../lib/formats/time/calendar.ts";
import { findZone } from "../lib/formats/time/zone.ts";
import { createTimeParser } from "../lib/formats/time.ts";

/*
 * CEL's conversions and time functions, where the library lacks them or departs from the language's definition: it
 * takes what JavaScript takes, checks few ranges, and reads the process's time zone.
 */

/** A value that is there and cannot be used. Unlike the library's errors, it is never put down to a missing field. */
export class ValueError extends Error {}

/** Gives undefined for operands that the library is right about. */
export type Correction = (first: unknown, second: unknown) => unknown;

const TIMESTAMP = "google.protobuf.Timestamp";
const DURATION = "google.protobuf.Duration";
const INT_LIMIT = 2n ** 63n;
const SECOND_NS = 1_000_000_000n;
const MILLISECOND_NS = 1_000_000n;
const EARLIEST_TIMESTAMP_MS = dateMs(1, 1, 1);
const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
const NOT_FINITE = /^(?:[+-]?inf(?:inity)?|nan)$/i;
const DURATION_TEXT = /^[+-]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:ns|us|µs|ms|s|m|h))+$/;
const FIXED_ZONE = /^([+-]?)([01]\d|2[0-3]):([0-5]\d)$/;

const parseTimeMs = createTimeParser({ unit: "iso" });

export function addFunctions(environment: Environment): Environment {
  const functions: Record<string, (value: never) => unknown> = {
    "round(int): int": (value: bigint) => value,
    // Halves go away from zero, as in CEL's math.round and in SQL.
    "round(double): int": (value: number) => intOfDouble(Math.sign(value) * Math.round(Math.abs(value)), "round"),
    "hash(dyn): double": hashOfValue,
    "int(uint): int": ({ value }: UnsignedInt) => checkInt(value),
    [`int(${TIMESTAMP}): int`]: (time: Date) => BigInt(Math.floor(time.getTime() / 1000)),
    [`string(${TIMESTAMP}): string`]: (time: Date) => time.toISOString().replace(/\.?0*Z$/, "Z"),
    [`string(${DURATION}): string`]: (span: Duration) => `${formatDecimal(nsOf(span), 9).replace(/\.?0*$/, "")}s`,
    [`timestamp(${TIMESTAMP}): ${TIMESTAMP}`]: (time: Date) => time,
    [`duration(${DURATION}): ${DURATION}`]: (span: Duration) => span,
  };
  for (const [signature, apply] of Object.entries(functions)) environment.registerFunction(signature, apply);
  return environment;
}

/** Each value's text stands as in a key, after its size. So 42 and "42" hash alike, as they join alike. */
function hashOfValue(value: unknown): number {
  const parts = (Array.isArray(value) ? value : [value]).flatMap((part) => {
    const text = Buffer.from(textToHash(part));
    return [Buffer.of(text.length & 0xff, (text.length >>> 8) & 0xff), text];
  });
  const bytes = Buffer.concat(parts);
  return hashFraction(bytes, 0, bytes.length);
}

function textToHash(value: unknown): string {
  if (value instanceof WrittenNumber) return textToHash(value.value);
  if (value instanceof UnsignedInt) return String(value.value);
  if (typeof value === "number" && Number.isInteger(value)) return String(BigInt(value));
  if (["string", "bigint", "number", "boolean"].includes(typeof value)) return String(value);
  // Not a ValueError, so that the hash of a field that is null is null.
  throw new Error("hash() takes a text, a number, true or false, or a list of them");
}

/** Each takes a time that has been moved so that UTC shows the zone's clock. */
const CALENDAR_FIELDS: Record<string, (wall: Date) => number> = {
  getFullYear: (wall) => wall.getUTCFullYear(),
  getMonth: (wall) => wall.getUTCMonth(),
  getDayOfYear: (wall) => Math.floor((wall.getTime() - dateMs(wall.getUTCFullYear(), 1, 1)) / DAY_MS),
  getDayOfMonth: (wall) => wall.getUTCDate() - 1,
  getDate: (wall) => wall.getUTCDate(),
  getDayOfWeek: (wall) => wall.getUTCDay(),
  getHours: (wall) => wall.getUTCHours(),
  getMinutes: (wall) => wall.getUTCMinutes(),
  getSeconds: (wall) => wall.getUTCSeconds(),
  getMilliseconds: (wall) => wall.getUTCMilliseconds(),
};

/** By the name of the function or the operator. */
export const CORRECTIONS = new Map<string, Correction>([
  ["int", toInt],
  ["uint", toUint],
  ["double", (value) => (typeof value === "string" ? doubleOfText(value) : undefined)],
  ["string", refuseBrokenUtf8],
  ["timestamp", (value) => (typeof value === "string" ? timestampOfText(value) : undefined)],
  ["duration", checkDurationText],
  ["+", (left, right) => addTimes(left, right, 1n) ?? (right instanceof Date ? addTimes(right, left, 1n) : undefined)],
  ["-", (left, right) => addTimes(left, right, -1n)],
  ["/", (left, right) => (typeof left === "bigint" && right === -1n ? checkInt(-left) : undefined)],
  ["-_", (value) => (typeof value === "bigint" ? checkInt(-value) : undefined)],
  ...Object.entries(CALENDAR_FIELDS).map(([name, read]): [string, Correction] => [
    name,
    (time, zone = "UTC") =>
      time instanceof Date && typeof zone === "string" ? BigInt(read(wallTimeOf(time, zone))) : undefined,
  ]),
]);

function toInt(value: unknown): bigint | undefined {
  if (typeof value === "number") return intOfDouble(value, "int");
  if (typeof value !== "string") return undefined;
  if (/^[+-]?0*\d{1,19}$/.test(value)) return checkInt(BigInt(value));
  const remedy = DECIMAL.test(value) ? ". Use round(), or int(double())" : "";
  throw new ValueError(`int() cannot convert ${excerpt(value)}${remedy}`);
}

function intOfDouble(value: number, name: string): bigint {
  if (Math.abs(value) < 2 ** 63) return BigInt(Math.trunc(value));
  throw new ValueError(`integer overflow: ${name}() cannot hold ${value}`);
}

function checkInt(value: bigint): bigint {
  if (value >= -INT_LIMIT && value < INT_LIMIT) return value;
  throw new ValueError(`integer overflow: ${value}`);
}

function toUint(value: unknown): UnsignedInt | undefined {
  if (typeof value === "number" && value < 0) throw new ValueError(`integer overflow: uint() cannot hold ${value}`);
  if (typeof value !== "string") return undefined;
  if (/^0*\d{1,20}$/.test(value) && BigInt(value) < 2n * INT_LIMIT) return new UnsignedInt(BigInt(value));
  throw new ValueError(`uint() cannot convert ${excerpt(value)}`);
}

function doubleOfText(text: string): number | undefined {
  if (NOT_FINITE.test(text)) return undefined;
  if (DECIMAL.test(text) && Number.isFinite(Number(text))) return Number(text);
  throw new ValueError(`double() cannot convert ${excerpt(text)}`);
}

function refuseBrokenUtf8(value: unknown): undefined {
  if (value instanceof Uint8Array && !isUtf8(value)) throw new ValueError("string() takes only bytes that are UTF-8");
}

/** It takes what `time.field` takes, which is more than RFC 3339. Text that names no zone is UTC. */
function timestampOfText(text: string): Date {
  try {
    if (!DECIMAL.test(text)) return timestampAt(parseTimeMs(text));
  } catch (error) {
    if (!(error instanceof MalformedError)) throw error;
  }
  const remedy = "It takes text such as 2024-03-14T10:15:00Z, or an int of seconds";
  throw new ValueError(`timestamp() cannot convert ${excerpt(text)}. ${remedy}`);
}

function timestampAt(epochMs: number): Date {
  if (epochMs >= EARLIEST_TIMESTAMP_MS && epochMs <= LATEST_MS) return new Date(epochMs);
  throw new ValueError("timestamp overflow: it lies outside the years 1 to 9999");
}

function checkDurationText(value: unknown): Duration | undefined {
  if (value === "0") return durationOf(0n);
  if (typeof value !== "string" || DURATION_TEXT.test(value)) return undefined;
  throw new ValueError(`duration() cannot convert ${excerpt(value)}. It takes text such as 1h30m or 1.5s`);
}

/** The library parses a duration of any length. */
export function checkDuration(span: Duration): Duration {
  return durationOf(nsOf(span));
}

function nsOf({ seconds, nanos }: Duration): bigint {
  return seconds * SECOND_NS + BigInt(nanos);
}

function durationOf(ns: bigint): Duration {
  if (ns >= -INT_LIMIT && ns < INT_LIMIT) return new Duration(ns / SECOND_NS, Number(ns % SECOND_NS));
  throw new ValueError("duration overflow: it is longer than 292 years");
}

function addTimes(left: unknown, right: unknown, sign: bigint): Date | Duration | undefined {
  if (typeof left !== "object") return undefined;
  if (right instanceof Duration) {
    const ns = sign * nsOf(right);
    if (left instanceof Duration) return durationOf(nsOf(left) + ns);
    const wholeMs = Number(ns / MILLISECOND_NS) - Number(ns % MILLISECOND_NS < 0n);
    return left instanceof Date ? timestampAt(left.getTime() + wholeMs) : undefined;
  }
  if (!(left instanceof Date && right instanceof Date) || sign > 0n) return undefined;
  return durationOf(BigInt(left.getTime() - right.getTime()) * MILLISECOND_NS);
}

function wallTimeOf(time: Date, zoneName: string): Date {
  if (zoneName === "UTC") return time;
  const [, sign, hours, minutes] = FIXED_ZONE.exec(zoneName) ?? [];
  const offsetMs = hours
    ? (sign === "-" ? -1 : 1) * (Number(hours) * 60 + Number(minutes)) * MINUTE_MS
    : findZone(zoneName)?.offsetMsAt(time.getTime());
  if (offsetMs !== undefined) return new Date(time.getTime() + offsetMs);
  throw new ValueError(`${excerpt(zoneName)} is not a time zone. Use a name such as Europe/Rome, or +01:00`);
}
