import { ByteWriter } from "../../../lib/base/bytes/byte-writer.ts";
import type { RecordHeader, RecordView } from "../../../lib/state/record.ts";
import type { StepState } from "../../../lib/state/state.ts";
import { type ListOwner, SortedLists } from "../../../lib/state/tables/sorted-lists.ts";
import { type Keyed, TableKey } from "../../../lib/state/tables/table-key.ts";
import type { Work } from "../operator.ts";
import { orderOfTime } from "../samples/sort-orders.ts";
import { type Accumulators, isEndKind, type Measure } from "./accumulators.ts";
import { INTEGERS, PackedTable } from "./packing.ts";
import type { Windows } from "./windows.ts";

/** For what `first` and `last` take of one record, and for what they give in one row. */
export const MAX_END_VALUE_BYTES = 4_000_000;

/** The JSON of each `first` and `last`, by the index of its measure, with a character for each byte. */
export type EndTexts = readonly (string | undefined)[];

const position = Buffer.alloc(14);

/** Text that sorts as records do: by time, source, `id`, partition, offset and element. */
export function orderTextOf({ time, sourcePartition, idKey = "", offset, ordinal }: RecordHeader): string {
  position.writeUInt32BE(sourcePartition, 0);
  position.writeDoubleBE(offset, 4);
  position.writeUInt16BE(ordinal, 12);
  const text = position.toString("latin1");
  return orderOfTime(time).toString("latin1") + text.slice(0, 2) + idKey + text.slice(2);
}

/**
 * The values that `first` and `last` may yet give, in lists that are sorted by time. Each key has a list for each
 * window, which holds `limit` values at most. Where windows overlap it has only one, of which each window reads its
 * part, and the limit is for each slice: the records that lie in the same windows.
 */
export class EndValues {
  private readonly measures: readonly (readonly [index: number, measure: Measure])[];
  private readonly lists: SortedLists;
  private readonly overlap: { readonly windows: Windows; readonly sliceSizes: PackedTable<number> } | undefined;
  private readonly name = new TableKey();
  private readonly sliceName = new TableKey();
  private readonly json = new ByteWriter();

  /** A job with no such value has none of these tables, which older workers would not know. */
  static of(measures: readonly Measure[], state: StepState, windows?: Windows): EndValues | undefined {
    return measures.some(({ kind }) => isEndKind(kind)) ? new EndValues(measures, state, windows) : undefined;
  }

  private constructor(measures: readonly Measure[], state: StepState, windows: Windows | undefined) {
    this.measures = [...measures.entries()].filter(([, { kind }]) => isEndKind(kind));
    this.lists = new SortedLists(state.table("ends"), "");
    this.overlap = windows?.overlap
      ? { windows, sliceSizes: new PackedTable(state.table("slices"), INTEGERS) }
      : undefined;
  }

  /** `start` is that of a window which holds the record. */
  add(record: RecordView, { byMeasure }: Accumulators, start: number): void {
    const { lists } = this;
    for (const [index, { kind, limit = 1 }] of this.measures) {
      const values = byMeasure[index]?.ends;
      if (!values) continue;
      const owner = this.ownerOf(record, record.group, index, start);
      const slice = this.growSlice(owner, record.time, values.length, limit);
      for (const [place, { order, json }] of values.entries()) {
        const size = lists.insert(owner, Buffer.from(order, "latin1"), Buffer.from(json, "latin1"));
        if ((slice ? slice.size + place + 1 : size) <= limit) continue;
        const worst = kind === "last" ? lists.first(owner, slice?.from) : lists.last(owner, slice?.to);
        if (worst) lists.delete(owner, worst.order);
      }
    }
  }

  /** Those of one window. Undefined if together they take more than so many bytes. */
  read(key: Keyed, start: number, end: number, maxBytes: number): EndTexts | undefined {
    const { json } = this;
    const [from, to] = this.overlap ? [orderOfTime(start), orderOfTime(end)] : [];
    const texts: string[] = [];
    let [valueBytes, count] = [0, 0];
    for (const [index, { kind, limit }] of this.measures) {
      const isLast = kind === "last";
      [json.length, count] = [0, 0];
      this.lists[isLast ? "descend" : "ascend"](this.ownerOf(key, 0, index, start), isLast ? to : from, (item) => {
        if (from && to && (item.compare(from) < 0 || item.compare(to) >= 0)) return false;
        if (count > 0) json.byte(0x2c);
        json.append(item.page.data, item.valueStart, item.end);
        valueBytes += item.end - item.valueStart;
        return ++count < (limit ?? 1) && valueBytes <= maxBytes;
      });
      if (valueBytes > maxBytes) return undefined;
      const text = json.view().toString("latin1");
      texts[index] = limit === undefined ? text || "null" : `[${text}]`;
    }
    return texts;
  }

  /** Removes what no window holds once this one has closed. */
  *drop(key: RecordView, start: number, nextStart: number): Work {
    const { lists } = this;
    const kept = this.overlap && orderOfTime(nextStart);
    for (const [index] of this.measures) {
      const owner = this.ownerOf(key, key.group, index, start);
      for (let item = lists.first(owner); item && !(kept && item.compare(kept) >= 0); item = lists.first(owner)) {
        lists.delete(owner, item.order);
        yield 1;
      }
    }
  }

  expireBefore(time: number): void {
    this.overlap?.sliceSizes.table.expireBefore(time);
  }

  /** Gives the bounds of the time's slice, and how many values it held before. Undefined unless windows overlap. */
  private growSlice(
    owner: ListOwner,
    time: number,
    count: number,
    limit: number,
  ): { from: Buffer; to: Buffer; size: number } | undefined {
    if (!this.overlap) return undefined;
    const { windows, sliceSizes } = this.overlap;
    const [first, last] = [windows.firstHolding(time), windows.lastHolding(time)];
    const from = Math.max(windows.start(last), windows.end(first - 1));
    const to = Math.min(windows.start(last + 1), windows.end(first));
    const name = this.sliceName.clear().keyOf(owner).number(from);
    const size = sliceSizes.get(name) ?? 0;
    if (size < limit) sliceSizes.set(name, owner.group, Math.min(limit, size + count), windows.close(last) - 1);
    return { from: orderOfTime(from), to: orderOfTime(to), size };
  }

  /** Valid until the next call. */
  private ownerOf(key: Keyed, group: number, index: number, start: number): ListOwner {
    const name = this.name.clear().byte(index);
    const { bytes, keyStart, keyBytes } = (this.overlap ? name : name.number(start)).keyOf(key);
    return { bytes, keyStart, keyBytes, group };
  }
}
