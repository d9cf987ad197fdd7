import { TIME_STEP_MS } from "../../../lib/base/event-time.ts";
import type { RecordView } from "../../../lib/state/record.ts";
import { type ListItem, type ListOwner, SortedLists } from "../../../lib/state/tables/sorted-lists.ts";
import type { LabelColumn } from "../../graph/steps.ts";
import type { Work } from "../operator.ts";
import { type ColumnContext, type ColumnState, prefixOf } from "./column.ts";
import { LabelRecords } from "./label-records.ts";
import { type Query, QueryKey } from "./query.ts";
import { orderOfRecord, orderOfTime, timeOfItem } from "./sort-orders.ts";
import { NO_BYTES, type SetTimer } from "./timers.ts";

const ZERO_BYTE = Buffer.of(0);

/**
 * A label whose records each count for one event. When a row is due, its event claims the records for which it is the
 * best of the events that have come. A claim is for good, so an event that comes behind its watermark cannot count a
 * record that a row already has.
 */
export class LastTouchLabel implements ColumnState {
  private readonly column: LabelColumn;
  private readonly dueMs: readonly number[];
  private readonly isOfEvents: boolean;
  private readonly key: QueryKey;
  /** These two go by the label's key. */
  private readonly rivals: SortedLists;
  private readonly unclaimed: SortedLists;
  /** These go by their event, until its final row. */
  private readonly claimed: LabelRecords;
  /** No row can count a record once this has passed since its time. */
  private readonly keepMs: number;
  private readonly setExit: SetTimer;
  private readonly setRivalExit: SetTimer;

  constructor(column: LabelColumn, context: ColumnContext) {
    const { layout, table, timers } = context;
    this.column = column;
    this.dueMs = layout.dueMs;
    this.isOfEvents = column.source === layout.events;
    this.key = new QueryKey(layout, column.key);
    this.rivals = new SortedLists(table, prefixOf(column, 0, 2));
    this.unclaimed = new SortedLists(table, prefixOf(column, 0, 3));
    this.claimed = new LabelRecords(column, 0, true, context);
    this.keepMs = (layout.dueMs.at(-1) as number) + column.beforeMs + TIME_STEP_MS;
    this.setExit = timers.define(column.id, 0, 1, (record) => {
      if (this.unclaimed.delete(record, orderOfRecord(record))) this.claimed.counts.unmatched++;
    });
    this.setRivalExit = timers.define(column.id, 0, 2, (event) => void this.rivals.delete(event, orderOfRecord(event)));
  }

  take(record: RecordView, operand: Buffer): void {
    const leavesAt = record.time + this.keepMs;
    if (leavesAt <= record.effectiveTime) {
      this.claimed.counts.unmatched++;
      return;
    }
    this.unclaimed.insert(record, orderOfRecord(record), operand);
    this.setExit(record, leavesAt, NO_BYTES);
  }

  /** It stays for as long as the last record in its window, which a later event might claim if it were gone. */
  takeRival(event: RecordView): void {
    const { afterMs, beforeMs } = this.column;
    this.rivals.insert(event, orderOfRecord(event), NO_BYTES);
    this.setRivalExit(event, event.time + (beforeMs > 0 ? afterMs : 0) + this.keepMs, NO_BYTES);
  }

  *answer(query: Query): Work {
    const { event, parts, isFinal } = query;
    const { claimed } = this;
    const key = this.key.of(parts, event.group);
    const order = orderOfRecord(event);
    const owner = { bytes: order, keyStart: 0, keyBytes: order.length, group: event.group };
    if (key && this.unclaimed.first(key)) yield* this.claim(key, owner, query);
    if (!claimed.answer(owner, query) || !isFinal) return;
    for (let member = claimed.find(owner); member; member = claimed.find(owner)) {
      claimed.remove(owner, member);
      yield 1;
    }
  }

  /** `owner` has the event's order for its key. */
  private *claim(key: ListOwner, owner: ListOwner, { event, row }: Query): Work {
    const { unclaimed, claimed } = this;
    const [from, to] = this.rangeToClaim(key, owner.bytes, event.time, row);
    for (let item = unclaimed.first(key, orderOfTime(from)); item && timeOfItem(item) <= to; ) {
      const member = { order: Buffer.from(item.order), operand: Buffer.from(item.value) };
      if (this.winnerOf(key, item)?.compare(owner.bytes) === 0) {
        unclaimed.delete(key, member.order);
        claimed.add(owner, member);
        claimed.counts.matched++;
      }
      yield 1;
      item = unclaimed.first(key, Buffer.concat([member.order, ZERO_BYTE]));
    }
  }

  /** An event can win no record beyond its neighbours, so each record is looked at by few events, however hot its key. */
  private rangeToClaim(key: ListOwner, order: Buffer, time: number, row: number): [from: number, to: number] {
    const { afterMs, beforeMs } = this.column;
    // Among its own source's records, the last but one of a time wins the last.
    const later: number[] = [];
    const mayFollow = Number(this.isOfEvents);
    this.rivals.ascend(key, Buffer.concat([order, ZERO_BYTE]), (rival) => later.push(timeOfItem(rival)) <= mayFollow);
    if (later[mayFollow] === time) return [time, Number.NEGATIVE_INFINITY];
    const previous = this.rivals.last(key, orderOfTime(time));
    return [
      Math.max(time - beforeMs, previous ? timeOfItem(previous) : Number.NEGATIVE_INFINITY),
      Math.min(time + Math.min(afterMs, this.dueMs[row] as number), ...later.slice(0, 1)),
    ];
  }

  /** The latest event at or before the record whose window holds it, or failing that the first such after it. */
  private winnerOf(key: ListOwner, record: ListItem): ListItem | undefined {
    const { rivals, column } = this;
    const time = timeOfItem(record);
    const justAfter = orderOfTime(time + TIME_STEP_MS);
    const latest = rivals.last(key, justAfter);
    const earlier = this.isOfEvents && latest?.compare(record.order) === 0 ? rivals.last(key, record.order) : latest;
    if (earlier && timeOfItem(earlier) >= time - column.afterMs) return earlier;
    const next = rivals.first(key, justAfter);
    if (!next || timeOfItem(next) > time + column.beforeMs) return undefined;
    return rivals.last(key, orderOfTime(timeOfItem(next) + TIME_STEP_MS));
  }
}
