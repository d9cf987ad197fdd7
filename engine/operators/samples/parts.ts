import { ByteWriter } from "../../../lib/base/bytes/byte-writer.ts";
import type { RecordView } from "../../../lib/state/record.ts";

const SIZE_BYTES = 4;
/** An event with all its labels and features must fit a frame. */
export const MAX_SAMPLE_BYTES = 4_000_000;
/** Stands for a value that found no room. No JSON starts with it. */
const TOO_LARGE = 0x21;

/** The body of a record that is no single JSON object: runs of bytes, each after its u32 size. */
export class Parts {
  readonly data = new ByteWriter();
  count = 0;
  private readonly starts: number[] = [];

  clear(): this {
    [this.data.length, this.count] = [0, 0];
    return this;
  }

  /** Starts again with a copy of the record's. */
  load(record: RecordView): this {
    const { data, starts } = this.clear();
    data.append(record.data, record.jsonStart, record.end);
    for (let at = 0; at < data.length; at += SIZE_BYTES + data.data.getUint32(at, true))
      starts[this.count++] = at + SIZE_BYTES;
    return this;
  }

  /** The caller writes the next part, and then closes it. */
  open(): ByteWriter {
    this.starts[this.count] = this.data.skip(SIZE_BYTES) + SIZE_BYTES;
    return this.data;
  }

  close(): void {
    const start = this.start(this.count++);
    this.data.data.setUint32(start - SIZE_BYTES, this.data.length - start, true);
  }

  /** As `close`, for JSON of any size. */
  closeValue(): void {
    const { data } = this;
    if (data.length > MAX_SAMPLE_BYTES) {
      data.length = this.start(this.count);
      data.byte(TOO_LARGE);
    }
    this.close();
  }

  add(bytes?: Buffer): void {
    const data = this.open();
    if (bytes) data.copy(bytes);
    this.close();
  }

  start(index: number): number {
    return this.starts[index] as number;
  }

  end(index: number): number {
    return this.start(index) + this.data.data.getUint32(this.start(index) - SIZE_BYTES, true);
  }

  isEmpty(index: number): boolean {
    return this.end(index) === this.start(index);
  }

  isTooLarge(index: number): boolean {
    return this.firstByte(index) === TOO_LARGE;
  }

  firstByte(index: number): number | undefined {
    return this.isEmpty(index) ? undefined : this.data.bytes[this.start(index)];
  }

  /** Valid until the parts next change. */
  view(index: number): Buffer {
    return this.data.bytes.subarray(this.start(index), this.end(index));
  }

  appendTo(out: ByteWriter, index: number): void {
    out.append(this.data.data, this.start(index), this.end(index));
  }
}
