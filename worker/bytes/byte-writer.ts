/** Below this length a loop beats a native copy, which needs a view for each call. */
const SHORT_COPY_BYTES = 32;

export function copyBytes(from: Buffer, start: number, end: number, to: Buffer, at: number): void {
  if (end - start <= SHORT_COPY_BYTES) for (let i = start; i < end; i++) to[at + i - start] = from[i] as number;
  else
    to.set(end - start === from.length ? from : new Uint8Array(from.buffer, from.byteOffset + start, end - start), at);
}

/** A buffer that grows as it is written, and is reused by setting `length` back. */
export class ByteWriter {
  /** Replaced when the writer grows, so do not hold it across a write. */
  bytes: Buffer;
  length = 0;

  constructor(capacityBytes = 1024) {
    this.bytes = Buffer.allocUnsafeSlow(capacityBytes);
  }

  /** Makes room for `count` more bytes. */
  reserve(count: number): void {
    if (this.length + count <= this.bytes.length) return;
    const grown = Buffer.allocUnsafeSlow(Math.max(this.length + count, this.bytes.length * 2));
    this.bytes.copy(grown, 0, 0, this.length);
    this.bytes = grown;
  }

  /** Leaves `count` bytes to be filled in later, and returns where they start. */
  skip(count: number): number {
    this.reserve(count);
    this.length += count;
    return this.length - count;
  }

  byte(value: number): void {
    this.reserve(1);
    this.bytes[this.length++] = value;
  }

  copy(from: Buffer, start = 0, end = from.length): void {
    const at = this.skip(end - start);
    copyBytes(from, start, end, this.bytes, at);
  }

  text(value: string): void {
    this.reserve(value.length * 3);
    this.length += this.bytes.write(value, this.length);
  }

  /** A safe integer in decimal digits. */
  digits(value: number): void {
    if (value < 0) this.byte(0x2d);
    const magnitude = Math.abs(value);
    // Two halves keep the arithmetic in 32 bits, which is several times faster than on doubles.
    const high = Math.floor(magnitude / 1e9);
    if (high > 0) this.paddedDigits(high, 1);
    this.paddedDigits(magnitude - high * 1e9, high > 0 ? 9 : 1);
  }

  /** What is written so far, without a copy. */
  view(): Buffer {
    return this.bytes.subarray(0, this.length);
  }

  private paddedDigits(value: number, minWidth: number): void {
    let width = 1;
    for (let limit = 10; limit <= value; limit *= 10) width++;
    const start = this.skip(Math.max(width, minWidth));
    for (let at = this.length - 1, rest = value | 0; at >= start; at--, rest = (rest / 10) | 0) {
      this.bytes[at] = 0x30 + (rest % 10);
    }
  }
}
