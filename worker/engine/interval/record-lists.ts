import type { State } from "../../state/state.ts";
import { sortable } from "../../state/tables/keys.ts";
import { jsonCodec, type Table } from "../../state/tables/table.ts";
import { byTimeThenPosition, HELD, type Held, sizeOfHeld } from "../held.ts";

const MAX_INLINE_RECORDS = 32;
const MAX_INLINE_BYTES = 16 * 1024;

interface List {
  /** In order. Absent once the list has outgrown one entry, and each record has its own. */
  records?: Held[];
  latestTime: number;
}

/**
 * One side's records by key and time. A short list is one entry, so that most keys cost no seek.
 * A long one is read by range, so that a hot key costs no more than its matches.
 */
export class RecordLists {
  private readonly lists: Table<List>;
  private readonly spilled: Table<Held>;
  private readonly keepMs: number;

  constructor(state: State, name: string, keepMs: number) {
    this.lists = state.table(name, jsonCodec(sizeOfList));
    this.spilled = state.table(`${name}.spilled`, HELD);
    this.keepMs = keepMs;
  }

  /** A record that is there already is kept once. */
  add(key: string, group: number, record: Held): void {
    const list = this.lists.get(key) ?? { records: [], latestTime: record.time };
    const isWanted = (other: Held): boolean =>
      other.time + this.keepMs >= this.lists.store.floor && byTimeThenPosition(other, record) !== 0;
    const records = [...(list.records?.filter(isWanted) ?? []), record].sort(byTimeThenPosition);
    const grown = { records, latestTime: Math.max(list.latestTime, record.time) };
    const fits = list.records && records.length <= MAX_INLINE_RECORDS && sizeOfList(grown) <= MAX_INLINE_BYTES;
    this.lists.set(key, group, fits ? grown : { latestTime: grown.latestTime }, grown.latestTime + this.keepMs);
    if (fits) return;
    for (const one of records) {
      const place = sortable(one.time) + sortable(one.partition) + sortable(one.offset);
      this.spilled.set(key + place, group, one, one.time + this.keepMs);
    }
  }

  /** By time, then position. Both bounds are inclusive. */
  *between(key: string, fromTime: number, toTime: number): Iterable<Held> {
    const list = this.lists.get(key);
    if (!list || list.latestTime < fromTime) return;
    if (list.records) yield* list.records.filter(({ time }) => time >= fromTime && time <= toTime);
    else for (const { value } of this.spilled.scan(key + sortable(fromTime), key + sortable(toTime + 1))) yield value;
  }

  expireBefore(time: number): void {
    this.lists.expireBefore(time);
    this.spilled.expireBefore(time);
  }
}

function sizeOfList({ records = [] }: List): number {
  return records.reduce((sizeBytes, record) => sizeBytes + sizeOfHeld(record), 100);
}
