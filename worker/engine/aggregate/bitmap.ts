import type { Codec } from "../../state/tables/table.ts";

export const CHUNK_IDS = 1 << 16;
const DENSE_WORDS = CHUNK_IDS / 16;

/**
 * A set of 16-bit numbers, as in a Roaring bitmap: a sorted list while that is the smaller, and then a bit for each.
 * A set of larger numbers is one chunk for each value of their high bits.
 */
export class Chunk {
  private words: Uint16Array;
  /** The words in use. At DENSE_WORDS they are bits. */
  private length: number;

  constructor(words = new Uint16Array(4), length = 0) {
    this.words = words;
    this.length = length;
  }

  static readonly codec: Codec<Chunk> = {
    sizeOf: ({ words }) => 200 + words.byteLength,
    write: ({ words, length }, out) => out.copy(Buffer.from(words.buffer, words.byteOffset, 2 * length)),
    read(bytes, start) {
      const words = new Uint16Array((bytes.length - start) / 2);
      bytes.copy(Buffer.from(words.buffer), 0, start);
      return new Chunk(words, words.length);
    },
  };

  /** False if it was there already. */
  add(number: number): boolean {
    if (this.length === DENSE_WORDS) return setBit(this.words, number);
    const at = this.placeOf(number);
    if (at < this.length && this.words[at] === number) return false;
    if (this.length === this.words.length) this.resize(Math.min(DENSE_WORDS, Math.ceil(1.5 * this.length)));
    this.words.copyWithin(at + 1, at, this.length++);
    this.words[at] = number;
    if (this.length === DENSE_WORDS) this.turnDense();
    return true;
  }

  private placeOf(number: number): number {
    let [low, high] = [0, this.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if ((this.words[middle] as number) < number) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  private resize(length: number): void {
    const words = new Uint16Array(length);
    words.set(this.words);
    this.words = words;
  }

  private turnDense(): void {
    const numbers = this.words;
    this.words = new Uint16Array(DENSE_WORDS);
    for (const number of numbers) setBit(this.words, number);
  }
}

function setBit(words: Uint16Array, number: number): boolean {
  const [word, bit] = [words[number >>> 4] as number, 1 << (number & 15)];
  words[number >>> 4] = word | bit;
  return (word & bit) === 0;
}
