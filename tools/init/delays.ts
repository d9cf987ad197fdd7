import { toMs } from "../../crds/duration.ts";
import type { EventLog } from "./log.ts";
import type { Stream } from "./streams.ts";
import type { SampleColumn } from "./table.ts";
import { roundUp, timeSpanOf } from "./timing.ts";

const USUAL_WINDOW = "10m";
/** The share of the signals that a window should hold. */
const WINDOW_COVERAGE = 0.9;

/** How a signal lies to the events that have its key. */
export interface Fit {
  /** Since the last of them, or NaN if none is at or before it. */
  readonly delayMs: number;
  /** Until the next, or NaN. */
  readonly untilNextMs: number;
  /** How unlikely it is that one of them is so recent by chance, as a logarithm. */
  readonly surprise: number;
}

/** The events' times by key. */
export class EventIndex {
  private readonly times = new Map<string, number[]>();
  private readonly spanMs: number;

  constructor({ log, rows }: Stream, key: readonly SampleColumn[]) {
    const timeOf = (row: number): number => log.times[row] as number;
    const ordered = rows.toSorted((a, b) => timeOf(a) - timeOf(b));
    for (const row of ordered) {
      const text = keyAt(key, row);
      if (text === undefined) continue;
      if (!this.times.get(text)?.push(timeOf(row))) this.times.set(text, [timeOf(row)]);
    }
    this.spanMs = Math.max(1, timeOf(ordered.at(-1) ?? 0) - timeOf(ordered[0] ?? 0) || 0);
  }

  /** One for each of the rows that has a key. */
  fit(log: EventLog, rows: readonly number[], key: readonly SampleColumn[]): Fit[] {
    return rows.flatMap((row) => {
      const [text, time] = [keyAt(key, row), log.times[row] as number];
      if (text === undefined) return [];
      const times = this.times.get(text) ?? [];
      const next = countUpTo(times, time);
      const delayMs = time - (times[next - 1] ?? Number.NaN);
      const chance = (times.length * Math.max(delayMs, Math.min(1000, this.spanMs / 1000))) / this.spanMs;
      return {
        delayMs,
        untilNextMs: (times[next] ?? Number.NaN) - time,
        surprise: -Math.log(Math.min(1, chance)) || 0,
      };
    });
  }
}

/** The share of the signals that follow an event. */
export function coverageOf(fits: readonly Fit[]): number {
  return fits.filter(({ delayMs }) => delayMs >= 0).length / (fits.length || 1);
}

/** Events, and above all long lists, fill a sample soon. The signals after its end would seem to follow older events. */
export function duringSample(signal: Stream, events: Stream): Stream {
  if (events.log.isWhole) return signal;
  const { first, last } = timeSpanOf(events.log.times);
  const rows = signal.rows.filter((row) => {
    const time = signal.log.times[row] as number;
    return first <= time && time <= last;
  });
  return rows.length > 0 ? { ...signal, rows } : signal;
}

/** Those of the signals that follow an event, with the shortest first. */
export function delaysOf(fits: readonly Fit[]): number[] {
  return fits
    .map(({ delayMs }) => delayMs)
    .filter((ms) => ms >= 0)
    .sort((a, b) => a - b);
}

export function windowFor(fits: readonly Fit[]): string {
  const delays = delaysOf(fits);
  const neededMs = delays[Math.ceil(delays.length * WINDOW_COVERAGE) - 1] ?? 0;
  return roundUp(Math.max(neededMs, toMs(USUAL_WINDOW)));
}

function keyAt(key: readonly SampleColumn[], row: number): string | undefined {
  const parts = key.map((column) => column.textAt(row));
  return parts.includes(undefined) ? undefined : parts.join("\0");
}

function countUpTo(sorted: readonly number[], limit: number): number {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((sorted[middle] as number) <= limit) low = middle + 1;
    else high = middle;
  }
  return low;
}
