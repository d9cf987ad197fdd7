import type { JobSettings, System } from "../systems/system.ts";
import { type Bench, STRETCH_VIEWS, viewsToFill, WINDOW_MS } from "./bench.ts";
import { runTrial, type Trial } from "./trial.ts";

/** Rows that a job writes, once its window is full, before it is measured. */
const WARM_UP_ROWS = 625_000;
/** It also works for this long first. Those rows take the faster systems too little time to compile their code. */
export const WARM_UP_MS = 30_000;

/** How a job differs from the plain one. */
export type Variant = Partial<JobSettings>;

export function warmUpViews({ scaled }: Bench, afterMs = scaled(WINDOW_MS)): number {
  return viewsToFill(afterMs) + scaled(WARM_UP_ROWS);
}

export function onWarmJob<T>(
  bench: Bench,
  system: System,
  given: Variant,
  act: (trial: Trial) => Promise<T>,
): Promise<T> {
  const settings = { afterMs: bench.scaled(WINDOW_MS), ...given };
  return runTrial(bench.stage, system, settings, async (trial) => {
    await trial.warmUp(warmUpViews(bench, settings.afterMs));
    const startedAtMs = performance.now();
    const leftMs = bench.scaled(WARM_UP_MS) - ((await trial.untilWritten(trial.dueRows)) - startedAtMs);
    if (leftMs > 0) await trial.measureFor(leftMs, bench.scaled(STRETCH_VIEWS));
    return act(trial);
  });
}
