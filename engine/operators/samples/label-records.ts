import { type ListOwner, SortedLists } from "../../../lib/state/tables/sorted-lists.ts";
import type { LabelColumn } from "../../graph/steps.ts";
import { type LabelCounts, labelCountsOf } from "../../records/counts.ts";
import { addDelay, type Delays } from "../../records/delays.ts";
import { type ColumnContext, prefixOf } from "./column.ts";
import { emptyValueOf, type Fold, type FoldMember, foldOf } from "./folds.ts";
import type { Parts } from "./parts.ts";
import type { Query } from "./query.ts";
import { timeOfItem } from "./sort-orders.ts";
import { NO_BYTES } from "./timers.ts";

const ONE = 0x31;
/** A larger number is left out of the mean, so that no sum of them overflows. */
const MAX_COUNTED = 1e100;
const MAX_NUMBER_LENGTH = 400;
/** Stands for a label's first record where nothing reads that. No part at all says that it has none. */
const UNREAD_RECORD = Buffer.of(0);

export function emptyLabelOf(column: LabelColumn): Buffer {
  return Buffer.from(column.function ? emptyValueOf(column.function) : "0");
}

/** `part` is that of the label's value. */
export function hasRecord(parts: Parts, part: number): boolean {
  return !parts.isEmpty(part + 1);
}

export function hasRecordJson(parts: Parts, part: number): boolean {
  return parts.firstByte(part + 1) === 0x7b;
}

/** The records that a label counts for each owner, in order, and its function of them. */
export class LabelRecords {
  readonly counts: LabelCounts;
  private readonly delays: Delays;
  private readonly lists: SortedLists;
  private readonly fold: Fold | undefined;
  private readonly empty: Buffer;
  private readonly isEmptyZero: boolean;
  private readonly isSignal: boolean;
  private readonly keepsOperands: boolean;

  /** It `lends` if its owner takes records out by what `find` gives. */
  constructor(column: LabelColumn, row: number, lends: boolean, { table, counts }: ColumnContext) {
    ({ counts: this.counts, delays: this.delays } = labelCountsOf(counts, column.id));
    this.lists = new SortedLists(table, prefixOf(column, row, 0));
    const place = { table, prefix: prefixOf(column, row, 1), slides: true, lendsOne: lends };
    this.fold = column.function && foldOf(column.function, place);
    this.empty = emptyLabelOf(column);
    this.isEmptyZero = String(this.empty) === "0";
    this.isSignal = column.isSignal ?? false;
    this.keepsOperands = lends || this.isSignal;
  }

  add(owner: ListOwner, member: FoldMember): void {
    this.lists.insert(owner, member.order, this.keepsOperands ? member.operand : NO_BYTES);
    this.fold?.add(owner, member);
  }

  remove(owner: ListOwner, member: FoldMember): void {
    this.lists.delete(owner, member.order);
    this.fold?.remove(owner, member);
  }

  /** A copy of the first record, or of the one with that order. */
  find(owner: ListOwner, order?: Buffer): FoldMember | undefined {
    const item = this.lists.first(owner, order);
    if (!item || (order && item.compare(order) !== 0)) return undefined;
    return { order: Buffer.from(item.order), operand: Buffer.from(item.value) };
  }

  isEmpty(owner: ListOwner): boolean {
    return this.lists.first(owner) === undefined;
  }

  /** Adds the label's two parts to the query. False if it has no record. */
  answer(owner: ListOwner | undefined, { event, isFinal, parts }: Query): boolean {
    const first = owner && this.lists.first(owner);
    const json = parts.open();
    if (first && !this.fold) json.byte(ONE);
    else if (!first || !this.fold?.write(owner, json)) json.copy(this.empty);
    parts.closeValue();
    if (isFinal) this.count(parts, first && Math.floor(timeOfItem(first)) - Math.floor(event.time));
    if (!first) {
      parts.add();
      return false;
    }
    parts.open().copy(this.isSignal && first.valueStart < first.end ? first.value : UNREAD_RECORD);
    parts.closeValue();
    return true;
  }

  /** The last part is the final value. There is a delay if it had a record. */
  private count(parts: Parts, delayMs: number | undefined): void {
    const { counts } = this;
    counts.events++;
    if (delayMs === undefined) {
      if (this.isEmptyZero) counts.numbers++;
      return;
    }
    counts.positive++;
    addDelay(this.delays, delayMs);
    const value = Number(parts.view(parts.count - 1).toString("latin1", 0, MAX_NUMBER_LENGTH));
    if (!(Math.abs(value) <= MAX_COUNTED)) return;
    counts.numbers++;
    counts.sum += value;
  }
}
