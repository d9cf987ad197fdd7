import { setTimeout as sleep } from "node:timers/promises";
import type { Sample } from "../report/results.ts";
import { childrenOf, cpuSeconds, treeCpuSeconds } from "../rig/meter.ts";
import { CHECKPOINT_INTERVAL_MS } from "../systems/system.ts";
import { type Bench, takeRuns, viewsToFill, WINDOW_MS } from "./bench.ts";
import { runTrial } from "./trial.ts";

const ROWS = 100_000;
/** Past the checkpoint that saves the window, and the collections with which V8 gives back memory. */
const SETTLE_MS = 40_000;

/** A job with a full window and no traffic. Its checkpoints go on, one in each stretch. */
export async function idle(bench: Bench): Promise<void> {
  const { stage, product, results, scaled } = bench;
  const afterMs = scaled(WINDOW_MS);
  const samples = await runTrial(stage, product, { afterMs }, async (trial) => {
    await trial.warmUp(viewsToFill(afterMs) + scaled(ROWS));
    await trial.untilWritten(trial.dueRows);
    await sleep(SETTLE_MS);
    return takeRuns(bench, () => sharesOfCore(trial.job.pid));
  });
  for (const sample of samples) results.add("idle", sample);
}

async function sharesOfCore(coordinator: number): Promise<Sample> {
  const [worker] = childrenOf(coordinator);
  if (!worker) throw new Error("The job has no worker.");
  const [workerBefore, coordinatorBefore] = [treeCpuSeconds(worker), cpuSeconds(coordinator)];
  await sleep(CHECKPOINT_INTERVAL_MS);
  const percentOf = (seconds: number): number => (100 * 1000 * seconds) / CHECKPOINT_INTERVAL_MS;
  return {
    workerPercent: percentOf(treeCpuSeconds(worker) - workerBefore),
    coordinatorPercent: percentOf(cpuSeconds(coordinator) - coordinatorBefore),
  };
}
