import { toMs } from "../../crds/duration.ts";

/** The upper bound of each bucket. A last one, with no bound, follows. They are stored, so they never change. */
export const DELAY_BOUNDS_MS: readonly number[] = [
  "0ms 10ms 20ms 50ms 100ms 200ms 300ms 500ms 700ms",
  "1s 1500ms 2s 3s 4s 5s 7s 10s 15s 20s 30s 40s 50s",
  "1m 90s 2m 3m 4m 5m 7m 10m 15m 20m 30m 40m 50m",
  "1h 90m 2h 3h 4h 6h 8h 12h 18h",
  "1d 2d 3d 5d 7d 14d 30d",
]
  .flatMap((line) => line.split(" "))
  .map(toMs);

/** A histogram of delays, such as from each event to its first signal. One that is negative counts as 0. */
export interface Delays {
  /** How many fell in each bucket, up to the last that has any. */
  buckets: number[];
  sumMs: number;
}

export function addDelay(delays: Delays, delayMs: number): void {
  let bucket = 0;
  while (delayMs > (DELAY_BOUNDS_MS[bucket] ?? Number.POSITIVE_INFINITY)) bucket++;
  while (delays.buckets.length <= bucket) delays.buckets.push(0);
  (delays.buckets[bucket] as number)++;
  delays.sumMs += Math.max(0, delayMs);
}

export function sumDelays(parts: readonly Delays[]): Delays {
  const length = Math.max(0, ...parts.map(({ buckets }) => buckets.length));
  return {
    buckets: Array.from({ length }, (_, bucket) => parts.reduce((sum, part) => sum + (part.buckets[bucket] ?? 0), 0)),
    sumMs: parts.reduce((sum, part) => sum + part.sumMs, 0),
  };
}

/** The least bound of a bucket that this share of them did not pass. Undefined if they passed the last. */
export function delayBoundMs({ buckets }: Delays, share: number): number | undefined {
  let rank = share * buckets.reduce((sum, count) => sum + count, 0);
  return DELAY_BOUNDS_MS.find((_, bucket) => {
    rank -= buckets[bucket] ?? 0;
    return rank <= 0;
  });
}
