import type { RecordView } from "../../../lib/state/record.ts";
import type { StepState } from "../../../lib/state/state.ts";
import { type Keyed, TableKey } from "../../../lib/state/tables/table-key.ts";
import type { Rows } from "../../output/rows.ts";
import type { Work } from "../operator.ts";
import type { Accumulators, AggregateSettings } from "./accumulators.ts";
import type { Grouping, Schedule } from "./aggregation.ts";
import { EndValues } from "./end-values.ts";
import { INTEGERS, PackedTable } from "./packing.ts";
import { holds, lastOf, RANGES, type Ranges, withRange } from "./ranges.ts";
import { Ranking } from "./results.ts";
import { type Heading, RowWriter } from "./row-writer.ts";
import { type Pane, WindowPanes } from "./window-panes.ts";
import { nextTick, type Windows } from "./windows.ts";

/** Tumbling, sliding and unbounded windows, with their early rows and rankings. */
export class FixedWindows implements Grouping {
  private readonly settings: AggregateSettings;
  private readonly windows: Windows;
  private readonly schedule: Schedule;
  private readonly panes: WindowPanes;
  /** The windows that have changed since the last tick: by key, or under the empty key for rankings. */
  private readonly changed: PackedTable<Ranges>;
  /** For early rankings: every key that has an open window, with its last one. They are one family. */
  private readonly ranked: PackedTable<number>;
  private readonly ends: EndValues | undefined;
  private readonly writer: RowWriter;
  private readonly key = new TableKey();

  constructor(settings: AggregateSettings, windows: Windows, state: StepState, schedule: Schedule) {
    this.settings = settings;
    this.windows = windows;
    this.schedule = schedule;
    this.panes = new WindowPanes(settings.measures, windows, state, schedule.closes);
    this.changed = new PackedTable(state.table("changed"), RANGES);
    this.ranked = new PackedTable(state.table("ranked"), INTEGERS);
    this.ends = EndValues.of(settings.measures, state, windows);
    this.writer = new RowWriter(settings, this.ends);
  }

  add(record: RecordView, accumulators: Accumulators): void {
    const { windows, settings } = this;
    const first = Math.max(windows.firstHolding(record.time), windows.firstOpenAt(record.effectiveTime));
    const last = windows.lastHolding(record.time);
    this.panes.add(record, accumulators, first, last);
    this.ends?.add(record, accumulators, windows.start(last));
    const tick = nextTick(record.effectiveTime, settings.emitEveryMs);
    if (tick < windows.close(last)) this.noteChange(record, tick, first, last);
  }

  *fire(at: number, rows: Rows): Work {
    yield* this.close(at, rows);
    const { ticks } = this.schedule;
    for (let timer = ticks.fire(at); timer; timer = ticks.fire(at)) {
      const changed = this.changed.take(this.changeKey(timer), timer.group) as Ranges;
      yield* this.settings.top ? this.rankEarly(at, changed, timer, rows) : this.writeEarly(at, changed, timer, rows);
    }
  }

  expireBefore(time: number): void {
    this.panes.expireBefore(time);
    this.ends?.expireBefore(time);
    this.ranked.table.expireBefore(time);
  }

  private noteChange(record: RecordView, tick: number, first: number, last: number): void {
    const changed = this.changed.get(this.changeKey(record));
    if (!changed) this.schedule.ticks.set(record, tick);
    this.changed.set(this.key, record.group, withRange(changed ?? [], first, last));
    if (!this.settings.top) return;
    const key = this.key.clear().endFamily().keyOf(record);
    if (last <= (this.ranked.get(key) ?? Number.NEGATIVE_INFINITY)) return;
    this.ranked.set(key, record.group, last, this.windows.close(last) - 1);
  }

  private changeKey(record: RecordView): TableKey {
    return this.settings.top ? this.key.clear() : this.key.clear().keyOf(record);
  }

  private *close(at: number, rows: Rows): Work {
    const { windows, settings } = this;
    const rankings = new Map<number, Ranking>();
    let cause: RecordView | undefined;
    const { closes } = this.schedule;
    for (let timer = closes.fire(at); timer; timer = closes.fire(at)) {
      cause = timer;
      // Several end together only where the clocks skip a whole step.
      for (let window = windows.firstOpenAt(at - 1); windows.close(window) <= at; window++) {
        const pane = this.panes.close(window, timer);
        if (pane && settings.top) this.rank(rankings, window, timer, pane);
        else if (pane) this.write(rows, timer, window, pane, true);
        if (pane && this.ends) yield* this.ends.drop(timer, windows.start(window), windows.start(window + 1));
        yield 1;
      }
    }
    if (cause) yield* this.writeRankings(rows, cause, rankings, true);
  }

  private *writeEarly(at: number, changed: Ranges, timer: RecordView, rows: Rows): Work {
    for (const [window, pane] of this.panes.read(timer, this.windows.firstOpenAt(at), lastOf(changed))) {
      if (pane && holds(changed, window)) this.write(rows, timer, window, pane, false);
      yield 1;
    }
  }

  private *rankEarly(at: number, changed: Ranges, timer: RecordView, rows: Rows): Work {
    const rankings = new Map<number, Ranking>();
    const firstOpen = this.windows.firstOpenAt(at);
    for (const key of this.ranked.table.family(this.key.clear().endFamily())) {
      const last = this.ranked.valueIn(key);
      for (const [window, pane] of this.panes.read(key, firstOpen, Math.min(last, lastOf(changed)))) {
        if (pane && holds(changed, window)) this.rank(rankings, window, key, pane);
        yield 1;
      }
      yield 1;
    }
    yield* this.writeRankings(rows, timer, rankings, false);
  }

  private rank(rankings: Map<number, Ranking>, window: number, key: Keyed, pane: Pane): void {
    const { windows, writer } = this;
    const { measures, top } = this.settings;
    const ranking = rankings.get(window) ?? new Ranking(measures, top as NonNullable<typeof top>);
    rankings.set(window, ranking);
    ranking.add(key, pane.accumulators, pane.latestTime, () =>
      writer.readEnds(key, windows.start(window), windows.end(window)),
    );
  }

  private *writeRankings(rows: Rows, cause: RecordView, rankings: Map<number, Ranking>, isFinal: boolean): Work {
    for (const [window, ranking] of [...rankings].sort(([a], [b]) => a - b)) {
      this.writer.writeRanking(rows, cause, this.headingOf(window, ranking.latestTime, isFinal), ranking);
      yield 1;
    }
  }

  private write(rows: Rows, cause: RecordView, window: number, pane: Pane, isFinal: boolean): void {
    this.writer.writeKey(rows, cause, this.headingOf(window, pane.latestTime, isFinal), pane.accumulators);
  }

  private headingOf(window: number, latestTime: number, isFinal: boolean): Heading {
    return { start: this.windows.start(window), end: this.windows.end(window), latestTime, isFinal };
  }
}
