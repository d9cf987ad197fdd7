import { ByteWriter } from "../../../lib/base/bytes/byte-writer.ts";
import { hashFraction } from "../../../lib/base/bytes/hash.ts";
import { hasRecord } from "./label-records.ts";
import type { SampleLayout } from "./layout.ts";
import type { Query } from "./query.ts";

/** Decides which negative rows are written. It goes by the event's key and time alone, so every run agrees. */
export class NegativeSampler {
  readonly rate: number;
  private readonly labelParts: readonly number[];
  private readonly hashed = new ByteWriter(64);

  static of({ negatives, valueParts }: SampleLayout): NegativeSampler | undefined {
    return (
      negatives &&
      new NegativeSampler(
        negatives.rate,
        negatives.of.map((id) => valueParts[id] as number),
      )
    );
  }

  private constructor(rate: number, labelParts: readonly number[]) {
    this.rate = rate;
    this.labelParts = labelParts;
  }

  /** For a query that has all its labels. 0 if its row is left out. */
  weightOf({ event, parts }: Query): number {
    if (this.labelParts.some((part) => hasRecord(parts, part))) return 1;
    // The time is one more part of the key, so CEL's hash() of the same fields gives the same number.
    const { hashed } = this;
    hashed.length = 0;
    hashed.append(event.data, event.keyStart, event.keyEnd);
    const sizeAt = hashed.skip(2);
    hashed.digits(Math.floor(event.time));
    hashed.data.setUint16(sizeAt, hashed.length - sizeAt - 2, true);
    return hashFraction(hashed.bytes, 0, hashed.length) < this.rate ? 1 / this.rate : 0;
  }
}
