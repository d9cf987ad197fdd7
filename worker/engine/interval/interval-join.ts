import { KEYLESS, type RecordView } from "../../state/record.ts";
import { reminderOf } from "../../state/reminder.ts";
import type { State } from "../../state/state.ts";
import { jsonCodec, type Table } from "../../state/tables/table.ts";
import type { Timeline } from "../../state/timeline.ts";
import { type Held, hold, positionOf } from "../held.ts";
import type { Inbox } from "../inbox.ts";
import type { Rows } from "../rows/rows.ts";
import type { Procedure, Steps } from "../stepwise.ts";
import type { IntervalSide } from "./plan.ts";
import { RecordLists } from "./record-lists.ts";

interface StoredSide extends IntervalSide {
  readonly records: RecordLists;
}

/**
 * Writes each pair as soon as its second record comes. A record that may come out unmatched also waits in a
 * timeline for its window to close, and is written then unless a pair has marked it.
 */
export class IntervalJoin implements Procedure {
  private readonly left: StoredSide;
  private readonly right: StoredSide;
  private readonly inbox: Inbox;
  private readonly closing: Timeline;
  private readonly matched: Table<true>;

  constructor(left: IntervalSide, right: IntervalSide, state: State, inbox: Inbox) {
    this.left = { ...left, records: new RecordLists(state, "left", left.toMs) };
    this.right = { ...right, records: new RecordLists(state, "right", right.toMs) };
    this.inbox = inbox;
    this.closing = state.timeline("closing");
    this.matched = state.table(
      "matched",
      jsonCodec<true>(() => 0),
    );
  }

  accept(record: RecordView): void {
    this.inbox.add(record);
  }

  *run(watermark: number, rows: Rows): Steps {
    for (const record of this.inbox.drain(watermark)) {
      yield* this.closeBefore(this.inbox.completeBefore, rows);
      yield* this.join(record, rows);
    }
    yield* this.closeBefore(watermark, rows);
  }

  private *join(record: RecordView, rows: Rows): Steps {
    const [own, other] = record.source === this.left.source ? [this.left, this.right] : [this.right, this.left];
    const [held, key, { group }] = [hold(record), record.keyText(), record];
    let isMatched = false;
    if (!(record.flags & KEYLESS)) {
      // A record's `due` is its watermark where that is ahead of it. Each must be open at the other's.
      const fromTime = Math.max(held.time + own.fromMs, held.due - other.toMs);
      for (const partner of other.records.between(key, fromTime, held.time + own.toMs)) {
        if (partner.due <= held.time + own.toMs) {
          isMatched = true;
          this.mark(other, partner, group);
          this.write(rows, record, own, held, partner);
        }
        yield 1;
      }
      own.records.add(key, group, held);
    }
    // The mark is for a job that was restored from before this record, and meets it again once its partner has gone.
    if (isMatched) this.mark(own, held, group);
    else if (own.isKept) this.closing.append(reminderOf(record, closeOf(own, held), "json"));
    yield 1;
  }

  private *closeBefore(time: number, rows: Rows): Steps {
    for (let record = this.closing.peek(time); record; record = this.closing.peek(time)) {
      const [side, held] = [record.source === this.left.source ? this.left : this.right, hold(record)];
      const mark = markOf(side, held);
      if (!this.matched.get(mark)) this.write(rows, record, side, held, undefined);
      this.closing.take();
      yield 1;
    }
    this.closing.dropBefore(time);
    for (const table of [this.matched, this.left.records, this.right.records]) table.expireBefore(time);
  }

  private mark(side: StoredSide, record: Held, group: number): void {
    if (side.isKept) this.matched.set(markOf(side, record), group, true, closeOf(side, record));
  }

  private write(rows: Rows, cause: RecordView, side: StoredSide, own: Held, partner: Held | undefined): void {
    const [left, right] = side === this.left ? [own, partner] : [partner, own];
    const id = `${left ? positionOf(left) : ""}_${right ? positionOf(right) : ""}`;
    const json = rows.open(id, Math.max(own.time, partner?.time ?? own.time));
    json.text(`,"${this.left.name}":${left?.json ?? null},"${this.right.name}":${right?.json ?? null}}`);
    rows.close(cause);
  }
}

/** The last instant of a record's window, unless the record itself came after that. */
function closeOf(side: IntervalSide, { time, due }: Held): number {
  return Math.max(time + side.toMs, due);
}

/** The time is part of it, since a topic that is made again starts its offsets again. */
function markOf(side: IntervalSide, record: Held): string {
  return `${side.source} ${positionOf(record)} ${record.time}`;
}
