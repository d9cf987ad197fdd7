import type { ByteWriter } from "../../../lib/base/bytes/byte-writer.ts";
import { TIME_STEP_MS } from "../../../lib/base/event-time.ts";
import { RecordView } from "../../../lib/state/record.ts";
import type { ListOwner } from "../../../lib/state/tables/sorted-lists.ts";
import type { FeatureColumn } from "../../graph/steps.ts";
import { type FeatureCounts, featureCountsOf } from "../../records/counts.ts";
import { LatestRecords } from "../as-of/latest-records.ts";
import { type ColumnContext, type ColumnState, prefixOf } from "./column.ts";
import { emptyValueOf, type Fold, foldOf, RecordMember } from "./folds.ts";
import { reachOf } from "./layout.ts";
import { type Query, QueryKey } from "./query.ts";
import type { SetTimer } from "./timers.ts";

const NULL_START = 0x6e;
/** Stands for an operand of which only its presence counts. */
const SOME_VALUE = Buffer.of(0);

/** Where a feature's values come from. */
interface FeatureValues {
  take(record: RecordView, operand: Buffer): void;
  /** False, with nothing written, if there is no record for the event. */
  write(owner: ListOwner, eventTime: number, json: ByteWriter): boolean;
}

/** A feature is read when its event's first row is due, and the later rows repeat it. */
export class Feature implements ColumnState {
  private readonly values: FeatureValues;
  private readonly key: QueryKey;
  private readonly empty: Buffer;
  private readonly counts: FeatureCounts;

  constructor(column: FeatureColumn, isChangelog: boolean, context: ColumnContext) {
    this.values = isChangelog ? new Versions(column, context) : new TrailingWindow(column, context);
    this.key = new QueryKey(context.layout, column.key);
    this.empty = Buffer.from(column.function ? emptyValueOf(column.function) : "null");
    this.counts = featureCountsOf(context.counts, column.id);
  }

  take(record: RecordView, operand: Buffer): void {
    this.values.take(record, operand);
  }

  answer({ event, row, parts }: Query): undefined {
    if (row > 0) return void parts.add();
    const owner = this.key.of(parts, event.group);
    const json = parts.open();
    if (!owner || !this.values.write(owner, event.time, json)) json.copy(this.empty);
    parts.closeValue();
    this.counts.events++;
    if (parts.firstByte(parts.count - 1) === NULL_START) this.counts.nulls++;
  }
}

/** The records from `over` before an event up to just before it. */
class TrailingWindow implements FeatureValues {
  private readonly fold: Fold;
  private readonly entersAfterMs: number;
  private readonly leavesAfterMs: number;
  private readonly leavesByOrder: boolean;
  private readonly setEntry: SetTimer;
  private readonly setExit: SetTimer;

  constructor(column: FeatureColumn, { layout, table, timers }: ColumnContext) {
    const { fromMs, toMs } = reachOf(column, layout.dueMs);
    const given = column.function ?? { kind: "last" };
    this.fold = foldOf(given, {
      table,
      prefix: prefixOf(column, 0, 0),
      slides: Number.isFinite(toMs),
      lendsOne: false,
    });
    // Feedback that carries its view's own time would leak the label.
    this.entersAfterMs = fromMs + TIME_STEP_MS;
    this.leavesAfterMs = toMs + TIME_STEP_MS;
    this.leavesByOrder = given.kind === "first" || given.kind === "last";
    this.setEntry = timers.define(column.id, 0, 0, (record, operand) => this.enter(record, operand));
    this.setExit = timers.define(column.id, 0, 1, (record, operand) =>
      this.fold.remove(record, new RecordMember(record, operand)),
    );
  }

  take(record: RecordView, operand: Buffer): void {
    const { time, effectiveTime } = record;
    const [entersAt, leavesAt] = [time + this.entersAfterMs, time + this.leavesAfterMs];
    if (leavesAt <= Math.max(entersAt, effectiveTime)) return;
    if (entersAt > effectiveTime) this.setEntry(record, entersAt, operand);
    else this.enter(record, operand);
    if (Number.isFinite(leavesAt))
      this.setExit(record, leavesAt, this.leavesByOrder && operand.length > 0 ? SOME_VALUE : operand);
  }

  write(owner: ListOwner, _eventTime: number, json: ByteWriter): boolean {
    return this.fold.write(owner, json);
  }

  private enter(record: RecordView, operand: Buffer): void {
    this.fold.add(record, new RecordMember(record, operand));
  }
}

/** The version of a changelog that holds at an event's time. */
class Versions implements FeatureValues {
  private readonly latest: LatestRecords;
  private readonly delayMs: number;
  private readonly entersAfterMs: number;
  private readonly setEntry: SetTimer;

  constructor(column: FeatureColumn, { layout, table, timers }: ColumnContext) {
    const withinMs = column.overMs ?? Number.POSITIVE_INFINITY;
    this.latest = new LatestRecords(table, { withinMs, isChangelog: true }, prefixOf(column, 0, 0));
    this.delayMs = column.delayMs;
    this.entersAfterMs = reachOf(column, layout.dueMs).fromMs;
    this.setEntry = timers.define(column.id, 0, 0, (_, whole) => this.latest.keep(new RecordView(whole).moveTo(0)));
  }

  take(version: RecordView): void {
    const { bytes, start, end, effectiveTime } = version;
    if (this.entersAfterMs === 0) this.latest.keep(version);
    else this.setEntry(version, effectiveTime + this.entersAfterMs, bytes.subarray(start, end));
  }

  write(owner: ListOwner, eventTime: number, json: ByteWriter): boolean {
    const version = this.latest.match(owner, eventTime - this.delayMs);
    if (version) json.append(version.data, version.jsonStart, version.end);
    return version !== undefined;
  }
}
