import { TIME_STEP_MS } from "../../../lib/base/event-time.ts";
import type { RecordView } from "../../../lib/state/record.ts";
import type { ListOwner } from "../../../lib/state/tables/sorted-lists.ts";
import type { Table } from "../../../lib/state/tables/table.ts";
import { TableKey } from "../../../lib/state/tables/table-key.ts";
import type { LabelColumn } from "../../graph/steps.ts";
import { type ColumnContext, type ColumnState, prefixOf } from "./column.ts";
import { RecordMember } from "./folds.ts";
import { LabelRecords } from "./label-records.ts";
import { type Query, QueryKey } from "./query.ts";
import { orderOfRecord } from "./sort-orders.ts";
import type { SetTimer } from "./timers.ts";

const TIME_BYTES = 8;

/** A label whose records count for every event whose window holds them. Each of an event's rows has a window. */
export class WindowLabel implements ColumnState {
  private readonly key: QueryKey;
  private readonly windows: LabelWindow[];

  constructor(column: LabelColumn, context: ColumnContext) {
    this.key = new QueryKey(context.layout, column.key);
    this.windows = context.layout.dueMs.map((_, row) => new LabelWindow(column, row, context));
  }

  take(record: RecordView, operand: Buffer): void {
    for (const window of this.windows) window.take(record, operand);
  }

  answer(query: Query): undefined {
    (this.windows[query.row] as LabelWindow).answer(this.key.of(query.parts, query.event.group), query);
  }
}

/** Holds just the records that count in one row of an event, at the moment when that row is due. */
class LabelWindow {
  private readonly records: LabelRecords;
  private readonly dueMs: number;
  private readonly entersAfterMs: number;
  private readonly leavesAfterMs: number;
  private readonly isOfEvents: boolean;
  private readonly audit: MatchAudit | undefined;
  private readonly setEntry: SetTimer;
  private readonly setExit: SetTimer;

  constructor(column: LabelColumn, row: number, context: ColumnContext) {
    const { layout, timers } = context;
    this.dueMs = layout.dueMs[row] as number;
    this.entersAfterMs = Math.max(0, this.dueMs - column.afterMs);
    this.leavesAfterMs = this.dueMs + column.beforeMs + TIME_STEP_MS;
    this.isOfEvents = column.source === layout.events;
    this.records = new LabelRecords(column, row, this.isOfEvents, context);
    const isAudited = row === layout.dueMs.length - 1 && !this.isOfEvents;
    this.audit = isAudited ? new MatchAudit(context.table, prefixOf(column, row, 2)) : undefined;
    this.setEntry = timers.define(column.id, row, 0, (record, operand) => this.enter(record, operand));
    this.setExit = timers.define(column.id, row, 1, (record, body) => this.leave(record, body));
  }

  take(record: RecordView, operand: Buffer): void {
    const { time, effectiveTime } = record;
    const [entersAt, leavesAt] = [Math.max(time + this.entersAfterMs, effectiveTime), time + this.leavesAfterMs];
    if (leavesAt <= entersAt) {
      if (this.audit) this.records.counts.unmatched++;
      return;
    }
    if (entersAt > effectiveTime) this.setEntry(record, entersAt, operand);
    else this.enter(record, operand);
    const body = Buffer.allocUnsafe(TIME_BYTES + operand.length);
    body.writeDoubleLE(entersAt - time);
    body.set(operand, TIME_BYTES);
    this.setExit(record, leavesAt, body);
  }

  answer(owner: ListOwner | undefined, query: Query): void {
    const { records } = this;
    // An event never matches itself.
    const own = owner && this.isOfEvents ? records.find(owner, orderOfRecord(query.event)) : undefined;
    if (owner && own) records.remove(owner, own);
    if (records.answer(owner, query) && owner) this.audit?.sawRow(owner, query.event.time + this.dueMs);
    if (owner && own) records.add(owner, own);
  }

  private enter(record: RecordView, operand: Buffer): void {
    this.records.add(record, new RecordMember(record, operand));
  }

  /** `body` says how long after its time it entered, and then has its operand. */
  private leave(record: RecordView, body: Buffer): void {
    const { records, audit } = this;
    records.remove(record, new RecordMember(record, body.subarray(TIME_BYTES)));
    if (!audit) return;
    const lastRowAt = audit.lastRowAt(record);
    records.counts[lastRowAt >= record.time + body.readDoubleLE() ? "matched" : "unmatched"]++;
    if (Number.isFinite(lastRowAt) && records.isEmpty(record)) audit.forget(record);
  }
}

/** When a row last counted each key's records. One that leaves the window has matched if that was after it entered. */
class MatchAudit {
  private readonly table: Table;
  private readonly prefix: string;
  private readonly key = new TableKey();

  constructor(table: Table, prefix: string) {
    this.table = table;
    this.prefix = prefix;
  }

  sawRow(owner: ListOwner, at: number): void {
    const { page, valueStart } = this.table.put(this.keyOf(owner), owner.group, TIME_BYTES);
    page.data.setFloat64(valueStart, at, true);
  }

  lastRowAt(owner: ListOwner): number {
    const entry = this.table.get(this.keyOf(owner));
    return entry?.page.data.getFloat64(entry.valueStart, true) ?? Number.NEGATIVE_INFINITY;
  }

  forget(owner: ListOwner): void {
    this.table.delete(this.keyOf(owner), owner.group);
  }

  private keyOf(owner: ListOwner): TableKey {
    return this.key.clear().text(this.prefix).keyOf(owner);
  }
}
