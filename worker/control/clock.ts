import { setImmediate, setTimeout } from "node:timers/promises";

/** All that workers and the coordinator know of time, so that a simulation can run them. */
export interface Clock {
  now(): number;
  /** Returns early, without an error, once the signal aborts. */
  sleep(ms: number, signal?: AbortSignal): Promise<void>;
  /** Lets other tasks run in the middle of long work. */
  yield(): Promise<void>;
}

export const systemClock: Clock = {
  now: Date.now,
  sleep: (ms, signal) => setTimeout(Math.max(0, ms), undefined, { signal }).catch(() => {}),
  yield: () => setImmediate(),
};
