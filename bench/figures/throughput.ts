import { undisturbed } from "../rig/host.ts";
import { checkpointedBytes } from "../systems/streamjoin.ts";
import type { JobSettings, System } from "../systems/system.ts";
import { type Bench, STRETCH_VIEWS, viewsToFill, WINDOW_MS } from "./bench.ts";
import { runTrial, type Stretch, type Trial } from "./trial.ts";

/** Rows that a job writes, once its window is full, before it is measured. */
const WARM_UP_ROWS = 625_000;
/** It also works for this long first. Those rows take the faster systems too little time to compile their code. */
const WARM_UP_MS = 30_000;

/** A sample takes in two checkpoints at least, and averages over a shared machine's fast and slow spells. */
const LEAST_SAMPLE_MS = 20_000;

type Variant = Partial<JobSettings>;

/** The systems take turns, so that a drift in the machine's speed falls on all of them. */
export async function throughput(bench: Bench): Promise<void> {
  for (let run = 0; run < bench.runs; run++) {
    for (const system of bench.systems) {
      await bench.attempt(`throughput of ${system.name}`, async () => {
        bench.results.add(
          `throughput/${system.name}`,
          await onWarmJob(bench, system, {}, (trial) => sample(bench, trial)),
        );
      });
    }
  }
}

export async function warmUpBroker(bench: Bench): Promise<void> {
  await onWarmJob(bench, bench.product, {}, async () => {});
}

/** The product on another workload, or with other settings. The runs are stretches of one job. */
export async function variant(bench: Bench, series: string, settings: Variant): Promise<void> {
  const stretches = await onWarmJob(bench, bench.product, settings, (trial) => measureInTurn(bench, trial));
  for (const stretch of stretches) bench.results.add(series, stretch);
}

/** Filling the window takes longer than measuring, so the runs are stretches of one job. */
export async function tenTimesTheWindow(bench: Bench): Promise<void> {
  const stretches = await onWarmJob(bench, bench.product, { afterMs: bench.scaled(10 * WINDOW_MS) }, async (trial) => {
    const measured = await measureInTurn(bench, trial);
    const stateBytes = await checkpointedBytes(trial.folder);
    return measured.map((stretch) => ({ ...stretch, stateBytes }));
  });
  for (const stretch of stretches) bench.results.add("window", stretch);
}

/** Each worker compiles its own code and sees an eighth of the input, so this job warms up for twice as long. */
export async function eightWorkers(bench: Bench): Promise<void> {
  const stretches = await onWarmJob(bench, bench.product, { workers: 8 }, async (trial) => {
    await trial.measureFor(bench.scaled(WARM_UP_MS), bench.scaled(STRETCH_VIEWS));
    return measureInTurn(bench, trial);
  });
  for (const stretch of stretches) bench.results.add("workers", stretch);
}

/** One job reads ten times the first two backlogs of a plain run. The runs are its stretches. */
export async function tenTimesTheInput(bench: Bench): Promise<void> {
  const views = 10 * (warmUpViews(bench) + bench.scaled(STRETCH_VIEWS));
  const stretches = await onWarmJob(bench, bench.product, {}, (trial) =>
    measureInTurn(bench, trial, Math.ceil((views - trial.workload.views) / bench.runs)),
  );
  for (const stretch of stretches) bench.results.add("input", stretch);
}

function sample({ scaled, patienceMs }: Bench, trial: Trial, views = scaled(STRETCH_VIEWS)): Promise<Stretch> {
  return undisturbed(patienceMs, () => trial.measureFor(scaled(LEAST_SAMPLE_MS), views));
}

async function measureInTurn(bench: Bench, trial: Trial, views?: number): Promise<Stretch[]> {
  const stretches: Stretch[] = [];
  while (stretches.length < bench.runs) stretches.push(await sample(bench, trial, views));
  return stretches;
}

function warmUpViews({ scaled }: Bench, afterMs = scaled(WINDOW_MS)): number {
  return viewsToFill(afterMs) + scaled(WARM_UP_ROWS);
}

function onWarmJob<T>(bench: Bench, system: System, given: Variant, act: (trial: Trial) => Promise<T>): Promise<T> {
  const settings = { afterMs: bench.scaled(WINDOW_MS), ...given };
  return runTrial(bench.stage, system, settings, async (trial) => {
    await trial.warmUp(warmUpViews(bench, settings.afterMs));
    const startedAtMs = performance.now();
    const leftMs = bench.scaled(WARM_UP_MS) - ((await trial.untilWritten(trial.dueRows)) - startedAtMs);
    if (leftMs > 0) await trial.measureFor(leftMs, bench.scaled(STRETCH_VIEWS));
    return act(trial);
  });
}
