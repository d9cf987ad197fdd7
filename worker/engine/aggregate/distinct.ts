import type { State } from "../../state/state.ts";
import { pastPrefix, sortable } from "../../state/tables/keys.ts";
import { jsonCodec, type Table } from "../../state/tables/table.ts";
import type { Steps } from "../stepwise.ts";
import { CHUNK_IDS, Chunk } from "./bitmap.ts";
import type { Id, Tally, Totals } from "./totals.ts";

/** A set this small stays in its tally. */
const MAX_INLINE_IDS = 16;
/** The dictionary's numbers lie above the ids that stand for themselves. */
const FIRST_NUMBER = 2 ** 32;
const NUMBERS = jsonCodec<number>(() => 16);

/** Sets that share a dictionary and go together. */
export interface Scope {
  /** No scope's name starts with another's. */
  readonly name: string;
  readonly group: number;
  readonly expiresAt: number;
}

/** Counts different ids exactly, in bitmaps. Text ids are first numbered densely, so that their bitmaps are small. */
export class DistinctSets {
  private readonly chunks: Table<Chunk>;
  /** By scope and id. The scope's name alone holds the next number. */
  private readonly dictionary: Table<number>;

  constructor(state: State) {
    this.chunks = state.table("bitmaps", Chunk.codec);
    this.dictionary = state.table("dictionary", NUMBERS);
  }

  /** Counts in `into` the ids of `from` that are new to the key. */
  add(scope: Scope, key: string, into: Totals, from: Totals): void {
    for (const [index, { ids }] of from.tallies.entries()) {
      if (ids) this.addIds(scope, scope.name + key + String.fromCharCode(index), into.tallies[index] as Tally, ids);
    }
  }

  /** For a scope whose end was not known beforehand, and which so cannot expire. */
  *drop({ name, group }: Scope, { tallies }: Totals, isDistinct: (index: number) => boolean): Steps {
    if (!tallies.some((tally, index) => isDistinct(index) && hasSpilled(tally))) return;
    for (const table of [this.chunks, this.dictionary]) {
      for (const { key } of table.scan(name, pastPrefix(name))) {
        table.delete(key, group);
        yield 1;
      }
    }
  }

  expireBefore(time: number): void {
    this.chunks.expireBefore(time);
    this.dictionary.expireBefore(time);
  }

  private addIds(scope: Scope, set: string, tally: Tally, ids: readonly Id[]): void {
    let rest = ids;
    if (!hasSpilled(tally)) {
      const all = [...new Set([...(tally.ids ?? []), ...ids])];
      const fits = all.length <= MAX_INLINE_IDS;
      [tally.ids, tally.count, rest] = fits ? [all, all.length, []] : [undefined, 0, all];
    }
    // In order, so that each chunk is looked up once.
    const numbers = Float64Array.from(rest, (id) => (typeof id === "number" ? id : this.numberOf(scope, id))).sort();
    for (let at = 0; at < numbers.length; ) {
      const base = Math.floor((numbers[at] as number) / CHUNK_IDS) * CHUNK_IDS;
      const [key, before] = [set + sortable(base), tally.count];
      const chunk = this.chunks.get(key) ?? new Chunk();
      for (; (numbers[at] as number) < base + CHUNK_IDS; at++)
        if (chunk.add((numbers[at] as number) - base)) tally.count++;
      if (tally.count > before) this.chunks.set(key, scope.group, chunk, scope.expiresAt);
    }
  }

  private numberOf({ name, group, expiresAt }: Scope, id: string): number {
    const key = `${name}=${id}`;
    const known = this.dictionary.get(key);
    if (known !== undefined) return known;
    const number = this.dictionary.get(name) ?? FIRST_NUMBER;
    this.dictionary.set(name, group, number + 1, expiresAt);
    this.dictionary.set(key, group, number, expiresAt);
    return number;
  }
}

function hasSpilled({ count, ids }: Tally): boolean {
  return count > 0 && !ids;
}
