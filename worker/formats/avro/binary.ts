import type { ByteWriter } from "../../bytes/byte-writer.ts";
import { MalformedError } from "../malformed.ts";

/** The bytes ended inside a value. */
export class CutShortError extends MalformedError {}

/** Seven groups of seven bits fit a double exactly. */
const SHORT_VARINT_BYTES = 7;
const SHORT_LIMIT = 2 ** 52;

/** Reads Avro's binary encoding, and never past `end`. */
export class BinaryReader {
  bytes: Buffer = Buffer.alloc(0);
  at = 0;
  end = 0;

  reset(bytes: Buffer, start: number, end: number): this {
    this.bytes = bytes;
    this.at = start;
    this.end = end;
    return this;
  }

  /** Steps over `count` bytes, and returns where they start. */
  take(count: number): number {
    if (count > this.end - this.at) throw new CutShortError("it ends before the schema does");
    this.at += count;
    return this.at - count;
  }

  /** A number where that is cheap and exact, and otherwise a bigint. */
  long(): number | bigint {
    const start = this.at;
    let zigzag = 0;
    for (let worth = 1; this.at - start < SHORT_VARINT_BYTES; worth *= 128) {
      const byte = this.bytes[this.take(1)] as number;
      zigzag += (byte & 0x7f) * worth;
      if (byte < 0x80) return (this.bytes[start] as number) & 1 ? -(zigzag + 1) / 2 : zigzag / 2;
    }
    return this.longTail(zigzag);
  }

  int(): number {
    const value = Number(this.long());
    if ((value | 0) !== value) throw new MalformedError("an int has more than 32 bits");
    return value;
  }

  length(): number {
    const value = Number(this.long());
    if (value < 0) throw new MalformedError("a length is negative");
    return value;
  }

  /** Bytes that follow their length, without a copy. */
  sized(): Buffer {
    return this.bytes.subarray(this.take(this.length()), this.at);
  }

  /** How many items the next block of an array or a map holds. Zero ends it. */
  blockCount(): number {
    const count = Number(this.long());
    // A negative count is followed by the block's size, for readers that skip.
    if (count < 0) this.length();
    return Math.abs(count);
  }

  private longTail(low: number): bigint {
    let high = 0;
    for (let shift = 0; shift <= 14; shift += 7) {
      const byte = this.bytes[this.take(1)] as number;
      high |= (byte & 0x7f) << shift;
      if (byte >= 0x80 || high >= 2 ** 15) continue;
      const zigzag = (BigInt(high) << 49n) | BigInt(low);
      return (zigzag >> 1n) ^ -(zigzag & 1n);
    }
    throw new MalformedError("a long has more than 64 bits");
  }
}

export function writeLong(value: number | bigint, out: ByteWriter): void {
  if (typeof value === "number" && Math.abs(value) < SHORT_LIMIT) {
    writeVarint(value < 0 ? -2 * value - 1 : 2 * value, out);
    return;
  }
  let zigzag = (BigInt(value) << 1n) ^ (BigInt(value) >> 63n);
  for (; zigzag >= SHORT_LIMIT; zigzag >>= 7n) out.byte(Number(zigzag & 0x7fn) | 0x80);
  writeVarint(Number(zigzag), out);
}

export function writeSized(bytes: Buffer, out: ByteWriter): void {
  writeLong(bytes.length, out);
  out.copy(bytes);
}

function writeVarint(value: number, out: ByteWriter): void {
  out.reserve(8);
  let rest = value;
  for (; rest >= 0x80; rest = Math.floor(rest / 128)) out.bytes[out.length++] = (rest & 0x7f) | 0x80;
  out.bytes[out.length++] = rest;
}
