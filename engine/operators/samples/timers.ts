import { ByteWriter } from "../../../lib/base/bytes/byte-writer.ts";
import { RecordView, writeHeader } from "../../../lib/state/record.ts";
import type { Timeline } from "../../../lib/state/timeline.ts";
import { ordinalOf, slotOf } from "./layout.ts";

/** Each column has so many kinds of timer for each of an event's rows. */
const KINDS = 4;
const ROWS = 16;
export const NO_BYTES: Buffer = Buffer.alloc(0);

/** `record` has the key, the time and the position of the record for which the timer was set. */
export type TimerHandler = (record: RecordView, body: Buffer) => void;
/** Each record may set it once. `at` must be after the effective time of the record that is being taken. */
export type SetTimer = (record: RecordView, at: number, body: Buffer) => void;

/** What a step's columns have yet to do with their records. It lies in a timeline, so a full window costs no table. */
export class ColumnTimers {
  readonly timeline: Timeline;
  private readonly handlers: TimerHandler[] = [];
  private readonly written = new ByteWriter();
  private view = new RecordView(this.written.bytes);

  constructor(timeline: Timeline) {
    this.timeline = timeline;
  }

  /** The three numbers are stored with each timer, and find its handler again after a restore. */
  define(column: number, row: number, kind: 0 | 1 | 2 | 3, handler: TimerHandler): SetTimer {
    const slot = (column * ROWS + row) * KINDS + kind;
    this.handlers[slot] = handler;
    return (record, at, body) => this.set(slot, record, at, body);
  }

  fire(timer: RecordView): void {
    const { bytes, jsonStart, end } = timer;
    (this.handlers[slotOf(timer)] as TimerHandler)(timer, jsonStart < end ? bytes.subarray(jsonStart, end) : NO_BYTES);
  }

  private set(slot: number, record: RecordView, effectiveTime: number, body: Buffer): void {
    const { written } = this;
    const { time, sourcePartition, offset, group, keyBytes, idKey } = record;
    const ordinal = ordinalOf(slot, record.ordinal);
    written.length = 0;
    writeHeader(
      written,
      { effectiveTime, time, sourcePartition, offset, ordinal, group, flags: 0, keyBytes, dedupeBytes: 0, idKey },
      body.length,
    );
    written.append(record.data, record.keyStart, record.keyEnd);
    written.copy(body);
    if (this.view.bytes !== written.bytes) this.view = new RecordView(written.bytes);
    this.timeline.append(this.view.moveTo(0));
  }
}
