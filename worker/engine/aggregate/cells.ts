import type { RecordView } from "../../state/record.ts";
import type { State } from "../../state/state.ts";
import { sortable } from "../../state/tables/keys.ts";
import { jsonCodec, type Table } from "../../state/tables/table.ts";
import { BEGINNING } from "../time.ts";
import type { Alarms } from "./aggregation.ts";
import { DistinctSets } from "./distinct.ts";
import { gapsIn, lastOf, type Ranges, sizeOfRanges, withRange } from "./ranges.ts";
import {
  addTotals,
  dropCandidates,
  emptyTotals,
  type Id,
  type Measure,
  sizeOfTotals,
  type Tally,
  type Totals,
} from "./totals.ts";
import type { Windows } from "./windows.ts";

export interface Cell {
  readonly totals: Totals;
  latestTime: number;
  hasAlarm: boolean;
}

/**
 * Each key's totals in each open window.
 *
 * Where windows overlap, a cell holds only the difference from the window before. A record is added to the first
 * window that it counts in and taken from the one after its last, and a window that closes is added to the next.
 * So a record and a row each cost the same however many windows overlap.
 */
export class Cells {
  private readonly measures: readonly Measure[];
  private readonly windows: Windows;
  private readonly closes: Alarms;
  private readonly cells: Table<Cell>;
  private readonly sets: DistinctSets;
  /** Where windows overlap: the windows in which each id of each key is counted already. */
  private readonly counted: Table<Ranges>;

  constructor(measures: readonly Measure[], windows: Windows, state: State, closes: Alarms) {
    this.measures = measures;
    this.windows = windows;
    this.closes = closes;
    this.cells = state.table(
      "cells",
      jsonCodec(({ totals }: Cell) => 60 + sizeOfTotals(totals)),
    );
    this.sets = new DistinctSets(state);
    this.counted = state.table("counted", jsonCodec(sizeOfRanges));
  }

  /** Adds a summary to the windows from `first` to `last`. */
  add(record: RecordView, totals: Totals, first: number, last: number): void {
    const { measures, windows } = this;
    const [key, { group }] = [record.keyText(), record];
    for (const tally of totals.tallies) if (tally.best) tally.best = tally.best.map(([, value]) => [last, value]);
    this.change(first, key, group, (cell) => {
      addTotals(measures, cell.totals, totals);
      cell.latestTime = Math.max(cell.latestTime, record.time);
      this.setAlarm(cell, first, record);
      if (windows.overlap) return;
      const scope = { name: sortable(first) + sortable(group), group, expiresAt: windows.close(first) - 1 };
      this.sets.add(scope, key, cell.totals, totals);
    });
    if (!windows.overlap) return;
    this.change(last + 1, key, group, (cell) => addTotals(measures, cell.totals, totals, -1));
    for (const [index, { ids }] of totals.tallies.entries()) if (ids) this.countIds(record, index, ids, first, last);
  }

  /** Removes the key's first open window and returns it, unless it has no records. */
  close(window: number, alarm: RecordView): Cell | undefined {
    const [key, { group }] = [alarm.keyText(), alarm];
    const closed = this.cells.get(sortable(window) + key);
    if (!closed) return undefined;
    this.cells.delete(sortable(window) + key, group);
    if (!this.windows.overlap) return closed;
    this.change(window + 1, key, group, (cell) => {
      addTotals(this.measures, cell.totals, closed.totals);
      dropCandidates(cell.totals, window + 1);
      if (cell.totals.records > 0) this.setAlarm(cell, window + 1, alarm);
    });
    const next = this.cells.get(sortable(window + 1) + key);
    if (next?.totals.records === 0) this.cells.delete(sortable(window + 1) + key, group);
    return closed;
  }

  /** The key's totals in each window from its first open one up to `last`. Each is valid until the next. */
  *read(key: string, firstOpen: number, last: number): Iterable<[window: number, cell: Cell | undefined]> {
    const running = this.newCell();
    for (let window = firstOpen; window <= last; window++) {
      const cell = this.cells.get(sortable(window) + key);
      if (!this.windows.overlap) {
        yield [window, cell];
        continue;
      }
      if (cell) addTotals(this.measures, running.totals, cell.totals);
      dropCandidates(running.totals, window);
      yield [window, running.totals.records > 0 ? running : undefined];
    }
  }

  expireBefore(time: number): void {
    this.sets.expireBefore(time);
    this.counted.expireBefore(time);
  }

  private countIds(record: RecordView, index: number, ids: readonly Id[], first: number, last: number): void {
    const [key, { group }] = [record.keyText(), record];
    const firstOpen = this.windows.firstOpenAt(record.due);
    const differences = new Map<number, number>();
    for (const id of ids) {
      const name = key + String.fromCharCode(index) + id;
      const before = (this.counted.get(name) ?? []).filter(([, to]) => to >= firstOpen);
      const gaps = gapsIn(before, first, last);
      if (gaps.length === 0) continue;
      const ranges = withRange(before, first, last);
      this.counted.set(name, group, ranges, this.windows.close(lastOf(ranges)) - 1);
      for (const [from, to] of gaps) {
        differences.set(from, (differences.get(from) ?? 0) + 1);
        differences.set(to + 1, (differences.get(to + 1) ?? 0) - 1);
      }
    }
    for (const [window, difference] of differences) {
      this.change(window, key, group, ({ totals }) => {
        (totals.tallies[index] as Tally).count += difference;
      });
    }
  }

  private change(window: number, key: string, group: number, edit: (cell: Cell) => void): void {
    const name = sortable(window) + key;
    const cell = this.cells.get(name) ?? this.newCell();
    edit(cell);
    this.cells.set(name, group, cell);
  }

  private setAlarm(cell: Cell, window: number, record: RecordView): void {
    if (!cell.hasAlarm) this.closes.set(record, this.windows.close(window));
    cell.hasAlarm = true;
  }

  private newCell(): Cell {
    return { totals: emptyTotals(this.measures), latestTime: BEGINNING, hasAlarm: false };
  }
}
