import type { ByteWriter } from "../../../lib/base/bytes/byte-writer.ts";
import { KEYLESS, type RecordView, timerOf } from "../../../lib/state/record.ts";
import type { StepState } from "../../../lib/state/state.ts";
import type { Table } from "../../../lib/state/tables/table.ts";
import { TableKey } from "../../../lib/state/tables/table-key.ts";
import type { Timeline } from "../../../lib/state/timeline.ts";
import { writeRecordId } from "../../output/record-text.ts";
import type { Rows } from "../../output/rows.ts";
import { idOfKey } from "../../records/key.ts";
import type { Inbox } from "../inbox.ts";
import type { JoinSide } from "../join-side.ts";
import { RecordField } from "../join-side.ts";
import type { Operator, Work } from "../operator.ts";
import { RecordTrees } from "./record-trees.ts";

interface IntervalSide extends JoinSide {
  /** A record's window: its partners' times, from and to so long after its own. Either may be negative. */
  readonly fromMs: number;
  readonly toMs: number;
  /** Whether its records come out unmatched. */
  readonly isKept: boolean;
}

interface StoredSide extends IntervalSide {
  readonly records: RecordTrees;
  readonly field: RecordField;
}

/**
 * Writes each pair as soon as its second record comes. A record that may come out unmatched also waits in a
 * timeline for its window to close, and is written then unless a pair has marked it.
 */
export class IntervalJoin implements Operator<Rows> {
  private readonly left: StoredSide;
  private readonly right: StoredSide;
  private readonly inbox: Inbox;
  private readonly closing: Timeline;
  private readonly matched: Table;
  private readonly key = new TableKey();

  constructor(left: IntervalSide, right: IntervalSide, state: StepState, inbox: Inbox) {
    this.left = stored(left, state.table("left"));
    this.right = stored(right, state.table("right"));
    this.inbox = inbox;
    this.closing = state.timeline("closing");
    this.matched = state.table("matched");
  }

  accept(record: RecordView): void {
    this.inbox.add(record);
  }

  /** If both records of a pair stayed, each would find the other when it came again. */
  forget(comesAgain: (record: RecordView) => boolean): void {
    for (const { records } of [this.left, this.right]) records.remove(comesAgain);
  }

  *run(watermark: number, rows: Rows): Work {
    for (const record of this.inbox.drain(watermark)) {
      while (this.closeNext(this.inbox.completeBefore, rows)) yield 1;
      const own = this.sideOf(record);
      const other = own === this.left ? this.right : this.left;
      let isMatched = false;
      if (!(record.flags & KEYLESS)) {
        // A record's `effectiveTime` is its watermark where that is ahead of it. Each must be open at the other's.
        const toTime = record.time + own.toMs;
        other.records.seek(record, Math.max(record.time + own.fromMs, record.effectiveTime - other.toMs), toTime);
        for (let partner = other.records.next(); partner; partner = other.records.next()) {
          if (partner.effectiveTime <= toTime) {
            isMatched = true;
            this.mark(other, partner);
            this.write(rows, record, partner);
          }
          yield 1;
        }
        own.records.add(record);
      }
      // The mark is for a job that was restored from before this record, and meets it again once its partner has gone.
      if (isMatched) this.mark(own, record);
      else if (own.isKept) this.closing.append(timerOf(record, closeOf(own, record), "json"));
      yield 1;
    }
    while (this.closeNext(watermark, rows)) yield 1;
  }

  /** Closes one window that ends before the time. False if there is none. */
  private closeNext(time: number, rows: Rows): boolean {
    const record = this.closing.peek(time);
    if (record) {
      if (!this.matched.peek(this.markOf(record))) this.write(rows, record, undefined);
      this.closing.take();
      return true;
    }
    this.closing.dropBefore(time);
    this.matched.expireBefore(time);
    this.left.records.expireBefore(time);
    this.right.records.expireBefore(time);
    return false;
  }

  private mark(side: StoredSide, record: RecordView): void {
    if (side.isKept) this.matched.put(this.markOf(record), record.group, 1, closeOf(side, record));
  }

  /** The time is part of it, since a topic that is made again starts its offsets again. */
  private markOf({ time, sourcePartition, offset, ordinal }: RecordView): TableKey {
    const key = this.key.clear().number(time).number(sourcePartition).number(offset);
    return ordinal === 0 ? key : key.number(ordinal);
  }

  private write(rows: Rows, record: RecordView, partner: RecordView | undefined): void {
    const isLeft = this.sideOf(record) === this.left;
    const left = isLeft ? record : partner;
    const right = isLeft ? partner : record;
    const json = rows.openId();
    if (left) writeSideId(json, left);
    json.byte(0x5f);
    if (right) writeSideId(json, right);
    rows.closeId(Math.max(record.time, (partner ?? record).time));
    this.left.field.write(json, left);
    this.right.field.write(json, right);
    json.byte(0x7d);
    rows.close(record);
  }

  private sideOf(record: RecordView): StoredSide {
    return record.source === this.left.source ? this.left : this.right;
  }
}

function stored(side: IntervalSide, nodes: Table): StoredSide {
  const records = new RecordTrees(nodes, side.toMs - side.fromMs + 1, side.toMs);
  return { ...side, records, field: new RecordField(side) };
}

/** The last instant of a record's window, unless the record itself came after that. */
function closeOf(side: IntervalSide, { time, effectiveTime }: RecordView): number {
  return Math.max(time + side.toMs, effectiveTime);
}

/** An underscore parts the two sides of a row's id, so one within a side is escaped. */
function writeSideId(json: ByteWriter, record: RecordView): void {
  const { idKey } = record;
  if (idKey.includes("_")) json.text(JSON.stringify(idOfKey(idKey).replaceAll("_", "%5F")).slice(1, -1));
  else writeRecordId(json, record);
}
