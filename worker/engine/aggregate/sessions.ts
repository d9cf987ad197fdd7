import type { RecordView } from "../../state/record.ts";
import type { State } from "../../state/state.ts";
import { sortable } from "../../state/tables/keys.ts";
import { jsonCodec, type Table } from "../../state/tables/table.ts";
import type { Rows } from "../rows/rows.ts";
import type { Steps } from "../stepwise.ts";
import { END } from "../time.ts";
import type { Grouping, Schedule } from "./aggregation.ts";
import { DistinctSets, type Scope } from "./distinct.ts";
import type { AggregateSettings } from "./plan.ts";
import { resultFor, writeRow } from "./results.ts";
import { addTotals, emptyTotals, sizeOfTotals, type Totals } from "./totals.ts";
import { nextTick } from "./windows.ts";

interface Session {
  readonly start: number;
  end: number;
  readonly totals: Totals;
  /** The last tick for which an alarm was set. */
  tick: number;
}

/** Records come in the order of time, so a key has one open session at most, and sessions never merge. */
export class Sessions implements Grouping {
  private readonly settings: AggregateSettings;
  private readonly gapMs: number;
  private readonly schedule: Schedule;
  private readonly open: Table<Session>;
  private readonly sets: DistinctSets;

  constructor(settings: AggregateSettings, gapMs: number, state: State, schedule: Schedule) {
    this.settings = settings;
    this.gapMs = gapMs;
    this.schedule = schedule;
    this.open = state.table(
      "sessions",
      jsonCodec(({ totals }: Session) => 100 + sizeOfTotals(totals)),
    );
    this.sets = new DistinctSets(state);
  }

  add(record: RecordView, totals: Totals): void {
    const { measures, emitEveryMs } = this.settings;
    const [key, { time, group }] = [record.keyText(), record];
    const [end, tick] = [time + this.gapMs, nextTick(time, emitEveryMs)];
    const known = this.open.get(key);
    const session = known ?? { start: time, end, totals: emptyTotals(measures), tick: END };
    // One alarm follows a session, and is set again if it finds that the end has moved.
    if (!known) this.schedule.closes.set(record, end);
    if (tick < end && tick !== session.tick) {
      session.tick = tick;
      this.schedule.ticks.set(record, tick);
    }
    session.end = end;
    addTotals(measures, session.totals, totals);
    this.sets.add(scopeOf(key, group, session), "", session.totals, totals);
    this.open.set(key, group, session);
  }

  *ring(at: number, rows: Rows): Steps {
    const { closes, ticks } = this.schedule;
    for (const alarm of closes.ring(at)) {
      const key = alarm.keyText();
      const session = this.open.get(key) as Session;
      if (session.end > at) closes.set(alarm, session.end);
      else yield* this.close(rows, alarm, session);
      yield 1;
    }
    for (const alarm of ticks.ring(at)) {
      this.write(rows, alarm, this.open.get(alarm.keyText()) as Session, false);
      yield 1;
    }
  }

  expireBefore(): void {}

  private *close(rows: Rows, alarm: RecordView, session: Session): Steps {
    const [key, { group }, { measures }] = [alarm.keyText(), alarm, this.settings];
    this.open.delete(key, group);
    yield* this.sets.drop(
      scopeOf(key, group, session),
      session.totals,
      (index) => measures[index]?.kind === "distinct",
    );
    this.write(rows, alarm, session, true);
  }

  private write(rows: Rows, alarm: RecordView, session: Session, isFinal: boolean): void {
    const result = resultFor(this.settings, alarm.keyText(), session.totals, session.end - this.gapMs);
    writeRow(this.settings, rows, alarm, session, result, isFinal);
  }
}

function scopeOf(key: string, group: number, { start }: Session): Scope {
  return { name: key + sortable(start), group, expiresAt: END };
}
