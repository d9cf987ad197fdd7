import { MAX_WATERMARK } from "../../../lib/base/event-time.ts";
import type { RecordView } from "../../../lib/state/record.ts";
import type { StepState } from "../../../lib/state/state.ts";
import type { Entry } from "../../../lib/state/tables/entry.ts";
import { TableKey } from "../../../lib/state/tables/table-key.ts";
import type { Rows } from "../../output/rows.ts";
import type { Work } from "../operator.ts";
import type { AggregateSettings } from "./accumulators.ts";
import {
  type Accumulators,
  addAccumulators,
  emptyAccumulators,
  type Measure,
  packAccumulators,
  unpackAccumulators,
} from "./accumulators.ts";
import type { Grouping, Schedule } from "./aggregation.ts";
import { DistinctSets, hasIds, hasSpilled, type Scope } from "./distinct.ts";
import { EndValues } from "./end-values.ts";
import { PackedTable, type Packing, packInteger } from "./packing.ts";
import { RowWriter } from "./row-writer.ts";
import { nextTick } from "./windows.ts";

interface Session {
  readonly start: number;
  end: number;
  readonly accumulators: Accumulators;
}

/** Records come in the order of time, so a key has one open session at most, and sessions never merge. */
export class Sessions implements Grouping {
  private readonly settings: AggregateSettings;
  private readonly gapMs: number;
  private readonly schedule: Schedule;
  private readonly open: PackedTable<Session>;
  private readonly sets: DistinctSets;
  private readonly ends: EndValues | undefined;
  private readonly writer: RowWriter;
  private readonly key = new TableKey();
  private readonly scopeName = new TableKey();

  constructor(settings: AggregateSettings, gapMs: number, state: StepState, schedule: Schedule) {
    this.settings = settings;
    this.gapMs = gapMs;
    this.schedule = schedule;
    this.open = new PackedTable(state.table("sessions"), packingOf(settings.measures));
    this.sets = new DistinctSets(state);
    this.ends = EndValues.of(settings.measures, state);
    this.writer = new RowWriter(settings, this.ends);
  }

  add(record: RecordView, accumulators: Accumulators): void {
    const { measures, emitEveryMs } = this.settings;
    // A window's bounds are whole milliseconds.
    const time = Math.floor(record.time);
    const end = time + this.gapMs;
    const known = this.sessionOf(record);
    const session = known ?? { start: time, end, accumulators: emptyAccumulators(measures) };
    // One timer follows a session, and is set again if it finds that the end has moved.
    if (!known) this.schedule.closes.set(record, end);
    const tick = nextTick(time, emitEveryMs);
    // An earlier record has set this tick's timer if it came after the tick before, and its end was past this one.
    const isSet = known && tick < known.end && nextTick(known.end - this.gapMs, emitEveryMs) === tick;
    if (tick < end && !isSet) this.schedule.ticks.set(record, tick);
    session.end = end;
    addAccumulators(measures, session.accumulators, accumulators);
    if (hasIds(accumulators)) this.sets.add(this.scopeOf(record, session), record, session.accumulators, accumulators);
    this.ends?.add(record, accumulators, session.start);
    this.open.set(this.key, record.group, session);
  }

  *fire(at: number, rows: Rows): Work {
    const { closes, ticks } = this.schedule;
    for (let timer = closes.fire(at); timer; timer = closes.fire(at)) {
      const entry = this.open.table.peek(this.key.clear().keyOf(timer)) as Entry;
      const session = this.open.valueIn(entry);
      if (session.end > at) {
        closes.set(timer, session.end);
      } else {
        this.open.table.delete(this.key, timer.group, entry.valueBytes);
        if (this.hasBitmaps(session)) yield* this.sets.drop(this.scopeOf(timer, session));
        this.write(rows, timer, session, true);
        if (this.ends) yield* this.ends.drop(timer, session.start, session.end);
      }
      yield 1;
    }
    for (let timer = ticks.fire(at); timer; timer = ticks.fire(at)) {
      this.write(rows, timer, this.sessionOf(timer) as Session, false);
      yield 1;
    }
  }

  expireBefore(): void {}

  /** It leaves the session's key in `key`. */
  private sessionOf(record: RecordView): Session | undefined {
    return this.open.get(this.key.clear().keyOf(record));
  }

  private hasBitmaps({ accumulators }: Session): boolean {
    return accumulators.byMeasure.some(
      (accumulator, index) => this.settings.measures[index]?.kind === "distinct" && hasSpilled(accumulator),
    );
  }

  private scopeOf(record: RecordView, { start }: Session): Scope {
    const name = this.scopeName.clear().keyOf(record).number(start).endFamily();
    return { name, group: record.group, expiresAt: MAX_WATERMARK };
  }

  private write(rows: Rows, timer: RecordView, { start, end, accumulators }: Session, isFinal: boolean): void {
    this.writer.writeKey(rows, timer, { start, end, latestTime: end - this.gapMs, isFinal }, accumulators);
  }
}

function packingOf(measures: readonly Measure[]): Packing<Session> {
  return {
    pack(out, { start, end, accumulators }) {
      packInteger(out, start);
      packInteger(out, end);
      packAccumulators(out, accumulators);
    },
    unpack: (from) => ({
      start: from.integer(),
      end: from.integer(),
      accumulators: unpackAccumulators(from, measures),
    }),
  };
}
