import type { RecordView } from "../../state/record.ts";
import type { State } from "../../state/state.ts";
import { jsonCodec, type Table } from "../../state/tables/table.ts";
import type { Rows } from "../rows/rows.ts";
import type { Steps } from "../stepwise.ts";
import type { Grouping, Schedule } from "./aggregation.ts";
import { type Cell, Cells } from "./cells.ts";
import type { AggregateSettings } from "./plan.ts";
import { holds, lastOf, type Ranges, sizeOfRanges, withRange } from "./ranges.ts";
import { Ranking, type Result, resultFor, writeRow } from "./results.ts";
import type { Totals } from "./totals.ts";
import { nextTick, type Windows } from "./windows.ts";

/** Tumbling, sliding and unbounded windows, with their early rows and rankings. */
export class FixedWindows implements Grouping {
  private readonly settings: AggregateSettings;
  private readonly windows: Windows;
  private readonly schedule: Schedule;
  private readonly cells: Cells;
  /** The windows that have changed since the last tick: by key, or under the empty key for rankings. */
  private readonly changed: Table<Ranges>;
  /** For early rankings: every key that has an open window, with its last one. */
  private readonly ranked: Table<number>;

  constructor(settings: AggregateSettings, windows: Windows, state: State, schedule: Schedule) {
    this.settings = settings;
    this.windows = windows;
    this.schedule = schedule;
    this.cells = new Cells(settings.measures, windows, state, schedule.closes);
    this.changed = state.table("changed", jsonCodec(sizeOfRanges));
    this.ranked = state.table(
      "ranked",
      jsonCodec<number>(() => 16),
    );
  }

  add(record: RecordView, totals: Totals): void {
    const { windows, settings } = this;
    const first = Math.max(windows.firstHolding(record.time), windows.firstOpenAt(record.due));
    const last = windows.lastHolding(record.time);
    this.cells.add(record, totals, first, last);
    const tick = nextTick(record.due, settings.emitEveryMs);
    if (tick < windows.close(last)) this.noteChange(record, tick, first, last);
  }

  *ring(at: number, rows: Rows): Steps {
    yield* this.close(at, rows);
    for (const alarm of this.schedule.ticks.ring(at)) {
      const key = this.settings.top ? "" : alarm.keyText();
      const changed = this.changed.get(key) as Ranges;
      this.changed.delete(key, alarm.group);
      yield* this.settings.top ? this.rankEarly(at, changed, alarm, rows) : this.writeEarly(at, changed, alarm, rows);
    }
  }

  expireBefore(time: number): void {
    this.cells.expireBefore(time);
    this.ranked.expireBefore(time);
  }

  private noteChange(record: RecordView, tick: number, first: number, last: number): void {
    const [key, { group }] = [record.keyText(), record];
    const name = this.settings.top ? "" : key;
    const changed = this.changed.get(name);
    if (!changed) this.schedule.ticks.set(record, tick);
    this.changed.set(name, group, withRange(changed ?? [], first, last));
    if (this.settings.top && last > (this.ranked.get(key) ?? Number.NEGATIVE_INFINITY)) {
      this.ranked.set(key, group, last, this.windows.close(last) - 1);
    }
  }

  private *close(at: number, rows: Rows): Steps {
    const { windows, settings } = this;
    const rankings = new Map<number, Ranking>();
    let cause: RecordView | undefined;
    for (const alarm of this.schedule.closes.ring(at)) {
      cause = alarm;
      // Several end together only where the clocks skip a whole step.
      for (let window = windows.firstOpenAt(at - 1); windows.close(window) <= at; window++) {
        const cell = this.cells.close(window, alarm);
        const result = cell && this.resultOf(alarm.keyText(), cell);
        if (result && settings.top) this.rank(rankings, window, result);
        else if (result) this.write(rows, alarm, window, result, true);
        yield 1;
      }
    }
    if (cause) yield* this.writeRankings(rows, cause, rankings, true);
  }

  private *writeEarly(at: number, changed: Ranges, alarm: RecordView, rows: Rows): Steps {
    const key = alarm.keyText();
    for (const [window, cell] of this.cells.read(key, this.windows.firstOpenAt(at), lastOf(changed))) {
      if (cell && holds(changed, window)) this.write(rows, alarm, window, this.resultOf(key, cell), false);
      yield 1;
    }
  }

  private *rankEarly(at: number, changed: Ranges, alarm: RecordView, rows: Rows): Steps {
    const rankings = new Map<number, Ranking>();
    const firstOpen = this.windows.firstOpenAt(at);
    for (const { key, value: last } of this.ranked.scan()) {
      for (const [window, cell] of this.cells.read(key, firstOpen, Math.min(last, lastOf(changed)))) {
        if (cell && holds(changed, window)) this.rank(rankings, window, this.resultOf(key, cell));
        yield 1;
      }
      yield 1;
    }
    yield* this.writeRankings(rows, alarm, rankings, false);
  }

  private rank(rankings: Map<number, Ranking>, window: number, result: Result): void {
    const ranking = rankings.get(window) ?? new Ranking(this.settings.top as NonNullable<AggregateSettings["top"]>);
    rankings.set(window, ranking);
    ranking.add(result);
  }

  private *writeRankings(rows: Rows, cause: RecordView, rankings: Map<number, Ranking>, isFinal: boolean): Steps {
    for (const [window, ranking] of [...rankings].sort(([a], [b]) => a - b)) {
      this.write(rows, cause, window, ranking, isFinal);
      yield 1;
    }
  }

  private resultOf(key: string, { totals, latestTime }: Cell): Result {
    return resultFor(this.settings, key, totals, latestTime);
  }

  private write(rows: Rows, cause: RecordView, window: number, body: Result | Ranking, isFinal: boolean): void {
    const bounds = { start: this.windows.start(window), end: this.windows.end(window) };
    writeRow(this.settings, rows, cause, bounds, body, isFinal);
  }
}
