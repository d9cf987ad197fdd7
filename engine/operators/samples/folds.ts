import type { ByteWriter } from "../../../lib/base/bytes/byte-writer.ts";
import type { RecordView } from "../../../lib/state/record.ts";
import { type ListOwner, SortedLists } from "../../../lib/state/tables/sorted-lists.ts";
import type { Table } from "../../../lib/state/tables/table.ts";
import { TableKey } from "../../../lib/state/tables/table-key.ts";
import type { Column } from "../../graph/steps.ts";
import {
  addExact,
  divideExact,
  type Exact,
  formatExact,
  packExact,
  unpackExact,
  writeExact,
  ZERO,
} from "../aggregate/exact.ts";
import { INTEGERS, PackedTable, type Packing, packInteger, Unpacker } from "../aggregate/packing.ts";
import { MAX_SAMPLE_BYTES } from "./parts.ts";
import { orderOfNumber, orderOfRecord } from "./sort-orders.ts";

/** One record in a window. */
export interface FoldMember {
  readonly order: Buffer;
  /** Its field, in the form that the function takes. Empty if it has none. */
  readonly operand: Buffer;
}

/** Most functions never ask for the order, so it is made on demand. Valid for as long as the record is. */
export class RecordMember implements FoldMember {
  readonly operand: Buffer;
  private readonly record: RecordView;
  private known: Buffer | undefined;

  constructor(record: RecordView, operand: Buffer) {
    this.record = record;
    this.operand = operand;
  }

  get order(): Buffer {
    this.known ??= orderOfRecord(this.record);
    return this.known;
  }
}

/** A function of each key's records, kept up to date as they enter and leave. A record's part in it is paid once. */
export interface Fold {
  add(owner: ListOwner, member: FoldMember): void;
  remove(owner: ListOwner, member: FoldMember): void;
  /** Writes the value as JSON. False, with nothing written, if it is that of no records. */
  write(owner: ListOwner, json: ByteWriter): boolean;
}

export interface FoldPlace {
  readonly table: Table;
  /** Starts its keys, and no others of the table. */
  readonly prefix: string;
  /** Whether records ever leave. If so, the oldest leave first. */
  readonly slides: boolean;
  /** Whether one record may be taken out of turn for a moment, as an event's own is. */
  readonly lendsOne: boolean;
}

/** A feature with no function is the `last` of whole records. */
export function foldOf({ kind, limit }: NonNullable<Column["function"]>, place: FoldPlace): Fold {
  if (kind === "distinct") return new DistinctCount(place);
  return kind === "count" || kind === "sum" || kind === "avg"
    ? new Total(kind, place)
    : new Ranking(kind, limit, place);
}

/** The JSON of a function over nothing. */
export function emptyValueOf(given: NonNullable<Column["function"]>): string {
  if (given.limit !== undefined) return "[]";
  return ["count", "sum", "distinct"].includes(given.kind) ? "0" : "null";
}

const TOTALS: Packing<{ count: number; sum: Exact }> = {
  pack(out, { count, sum }) {
    packInteger(out, count);
    packExact(out, sum);
  },
  unpack: (from) => ({ count: from.integer(), sum: unpackExact(from) }),
};

/** Sums are exact, so taking a record out leaves no trace of it. */
class Total implements Fold {
  private readonly kind: "count" | "sum" | "avg";
  private readonly prefix: string;
  private readonly totals: PackedTable<{ count: number; sum: Exact }>;
  private readonly key = new TableKey();

  constructor(kind: Total["kind"], { table, prefix }: FoldPlace) {
    this.kind = kind;
    this.prefix = prefix;
    this.totals = new PackedTable(table, TOTALS);
  }

  add(owner: ListOwner, { operand }: FoldMember): void {
    this.change(owner, operand, 1);
  }

  remove(owner: ListOwner, { operand }: FoldMember): void {
    this.change(owner, operand, -1);
  }

  write(owner: ListOwner, json: ByteWriter): boolean {
    const total = this.totals.get(this.keyOf(owner));
    if (!total) return false;
    if (this.kind === "count") json.digits(total.count);
    else if (this.kind === "sum") writeExact(json, total.sum);
    else json.text(JSON.stringify(divideExact(total.sum, total.count)));
    return true;
  }

  private change(owner: ListOwner, operand: Buffer, sign: 1 | -1): void {
    if (this.kind !== "count" && operand.length === 0) return;
    const key = this.keyOf(owner);
    const total = this.totals.get(key) ?? { count: 0, sum: ZERO };
    total.count += sign;
    if (this.kind !== "count") total.sum = addExact(total.sum, unpackExact(new Unpacker(operand, 0)), sign);
    if (total.count > 0) this.totals.set(key, owner.group, total);
    else this.totals.table.delete(key, owner.group);
  }

  private keyOf(owner: ListOwner): TableKey {
    return this.key.clear().text(this.prefix).keyOf(owner);
  }
}

/** Counts each value's records, and under the key alone the values that have any. */
class DistinctCount implements Fold {
  private readonly prefix: string;
  private readonly counts: PackedTable<number>;
  private readonly key = new TableKey();

  constructor({ table, prefix }: FoldPlace) {
    this.prefix = prefix;
    this.counts = new PackedTable(table, INTEGERS);
  }

  add(owner: ListOwner, { operand }: FoldMember): void {
    if (operand.length > 0 && this.change(owner, operand, 1) === 1) this.change(owner, undefined, 1);
  }

  remove(owner: ListOwner, { operand }: FoldMember): void {
    if (operand.length > 0 && this.change(owner, operand, -1) === 0) this.change(owner, undefined, -1);
  }

  write(owner: ListOwner, json: ByteWriter): boolean {
    const count = this.counts.get(this.keyOf(owner));
    if (count !== undefined) json.digits(count);
    return count !== undefined;
  }

  private change(owner: ListOwner, value: Buffer | undefined, sign: 1 | -1): number {
    const key = value ? this.keyOf(owner).copy(value, 0, value.length) : this.keyOf(owner);
    const count = (this.counts.get(key) ?? 0) + sign;
    if (count > 0) this.counts.set(key, owner.group, count);
    else this.counts.table.delete(key, owner.group);
    return count;
  }

  private keyOf(owner: ListOwner): TableKey {
    return this.key.clear().text(this.prefix).keyOf(owner);
  }
}

/** The values at one end of a list that is sorted by time, or by the values themselves. */
class Ranking implements Fold {
  private readonly lists: SortedLists;
  private readonly limit: number | undefined;
  private readonly isByValue: boolean;
  private readonly readsFromEnd: boolean;
  /** Any beyond so many can never come to be read. */
  private readonly keeps: number;

  constructor(kind: "min" | "max" | "first" | "last", limit: number | undefined, place: FoldPlace) {
    this.lists = new SortedLists(place.table, place.prefix);
    this.limit = limit;
    this.isByValue = kind === "min" || kind === "max";
    this.readsFromEnd = kind === "max" || kind === "last";
    const isBounded = kind === "last" || !place.slides;
    this.keeps = isBounded ? (limit ?? 1) + Number(place.lendsOne) : Number.POSITIVE_INFINITY;
  }

  add(owner: ListOwner, member: FoldMember): void {
    if (member.operand.length === 0) return;
    const { lists } = this;
    const { order, operand } = this.ranked(member);
    if (lists.insert(owner, order, operand) <= this.keeps) return;
    const worst = this.readsFromEnd ? lists.first(owner) : lists.last(owner);
    if (worst) lists.delete(owner, worst.order);
  }

  remove(owner: ListOwner, member: FoldMember): void {
    if (member.operand.length > 0) this.lists.delete(owner, this.ranked(member).order);
  }

  write(owner: ListOwner, json: ByteWriter): boolean {
    const { limit } = this;
    let count = 0;
    this.lists[this.readsFromEnd ? "descend" : "ascend"](owner, undefined, ({ page, valueStart, end }) => {
      if (limit !== undefined) json.byte(count === 0 ? 0x5b : 0x2c);
      json.append(page.data, valueStart, end);
      return ++count < (limit ?? 1) && json.length <= MAX_SAMPLE_BYTES;
    });
    if (count > 0 && limit !== undefined) json.byte(0x5d);
    return count > 0;
  }

  /** With its order in the list, and its value as JSON. */
  private ranked(member: FoldMember): FoldMember {
    if (!this.isByValue) return member;
    const text = formatExact(unpackExact(new Unpacker(member.operand, 0)));
    return { order: orderOfNumber(text, member.order), operand: Buffer.from(text) };
  }
}
