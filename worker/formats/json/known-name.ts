import type { Field } from "./scanner.ts";

/**
 * A name and its colon, as an earlier record wrote them. Most records have the names of the one before, in the same
 * order, and those bytes have been checked already. So they are only compared, four at a time.
 */
export class KnownName {
  readonly sizeBytes: number;
  readonly field: Field | undefined;
  /** The last word ends with the colon, and so may overlap the one before it. */
  private readonly words: Int32Array;

  /** Even the shortest that is not empty, `"a":`, fills a word. */
  constructor(data: DataView, start: number, end: number, field: Field | undefined) {
    this.sizeBytes = end - start;
    this.field = field;
    this.words = Int32Array.from({ length: Math.ceil(this.sizeBytes / 4) }, (_, index) =>
      data.getInt32(Math.min(start + 4 * index, end - 4), true),
    );
  }

  isAt(data: DataView, start: number, end: number): boolean {
    const { words, sizeBytes } = this;
    if (start + sizeBytes > end) return false;
    const last = words.length - 1;
    for (let index = 0; index < last; index++)
      if (data.getInt32(start + 4 * index, true) !== words[index]) return false;
    return data.getInt32(start + sizeBytes - 4, true) === words[last];
  }
}
