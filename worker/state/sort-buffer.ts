import { ByteWriter } from "../bytes/byte-writer.ts";
import { compareOrder, RecordView } from "./record.ts";

/** Records in the order they came, to be read back in the order of time. */
export class SortBuffer {
  private readonly bytes = new ByteWriter();
  private readonly starts: number[] = [];
  private readonly dues: number[] = [];

  get sizeBytes(): number {
    return this.bytes.length;
  }

  get count(): number {
    return this.starts.length;
  }

  add(record: RecordView): void {
    this.starts.push(this.bytes.length);
    this.dues.push(record.due);
    this.bytes.copy(record.bytes, record.start, record.end);
  }

  /** Visits, in order, the records added after the first `skip`. */
  forEachSorted(skip: number, visit: (record: RecordView) => void): void {
    const { starts, dues } = this;
    const [left, right] = [new RecordView(this.bytes.bytes), new RecordView(this.bytes.bytes)];
    const order: number[] = [];
    for (let index = skip; index < starts.length; index++) order.push(index);
    // A plain array, because its sort takes advantage of the ordered runs that each partition sends.
    order.sort(
      (a, b) =>
        Math.sign(
          (dues[a] as number) - (dues[b] as number) ||
            compareOrder(left.moveTo(starts[a] as number), right.moveTo(starts[b] as number)),
        ) | 0,
    );
    for (const index of order) visit(left.moveTo(starts[index] as number));
  }

  clear(): void {
    this.bytes.length = 0;
    this.starts.length = 0;
    this.dues.length = 0;
  }
}
