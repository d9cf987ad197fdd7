import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setImmediate } from "node:timers/promises";
import { toMs } from "../../crds/duration.ts";
import { specSchema } from "../../crds/manifest.ts";
import { ByteWriter } from "../../worker/bytes/byte-writer.ts";
import { SavedBlocks } from "../../worker/checkpoint/saved-blocks.ts";
import { Snapshot } from "../../worker/checkpoint/snapshot.ts";
import type { Store } from "../../worker/checkpoint/store.ts";
import { zeroCounts } from "../../worker/engine/counts.ts";
import { Engine } from "../../worker/engine/engine.ts";
import { Intake } from "../../worker/engine/intake/intake.ts";
import { compileJob, type Job } from "../../worker/engine/job.ts";
import { Rows } from "../../worker/engine/rows/rows.ts";
import { BEGINNING, END } from "../../worker/engine/time.ts";
import { groupsOf, workerOf } from "../../worker/state/key-groups.ts";
import { stateLimits } from "../../worker/state/limits.ts";
import { openRocks } from "../../worker/state/rocks.ts";
import { State } from "../../worker/state/state.ts";
import type { Trial } from "./trials.ts";

/** About what a busy router reads between two commits, and between two checkpoints. */
const RECORDS_PER_COMMIT = 10_000;
const RECORDS_PER_CHECKPOINT = 200_000;

/** What the operator gives a worker with 512 MiB. */
const STATE_BYTES = 80 << 20;

/** Checkpoints are made in full, and then thrown away. */
const NOWHERE: Store = {
  url: "file:///nowhere",
  put: async () => {},
  get: async () => undefined,
  list: async () => [],
  delete: async () => {},
};

export interface Figures {
  readonly rows: number;
  readonly cpuMs: number;
  readonly peakBytes: number;
  /** Of all the work, with the routing shared equally. */
  readonly busiestShare: number;
}

class Worker {
  readonly lane = new ByteWriter();
  rows = 0;
  lastRow = "";
  cpuMs = 0;
  private readonly state: State;
  private readonly engine: Engine;
  private readonly batch: Rows;
  private readonly saved = new SavedBlocks();

  constructor(job: Job, state: State) {
    this.state = state;
    this.engine = new Engine(job, state);
    this.batch = new Rows(job);
  }

  async apply(watermark: number, checkpoint: boolean): Promise<void> {
    const { engine, batch, lane } = this;
    const startMs = cpuMs();
    engine.accept(lane.view());
    lane.length = 0;
    for (let done = false; !done; batch.clear()) {
      done = engine.emit(watermark, batch);
      const last = batch.count - 1;
      if (last >= 0) this.lastRow = batch.data.bytes.toString("utf8", batch.start(last), batch.keyStart(last));
      this.rows += batch.count;
      await setImmediate();
    }
    if (checkpoint) await this.checkpoint();
    this.cpuMs += cpuMs() - startMs;
  }

  private async checkpoint(): Promise<void> {
    const joiner = { mark: { offset: 0, rows: 0, hash: 0 }, counts: this.engine.counts, progress: [], barriers: [] };
    const snapshot = new Snapshot(this.state, this.saved, { stateShape: {}, joiner });
    await snapshot.upload(NOWHERE, "1-0-bench", new AbortController().signal);
    snapshot.release();
  }
}

/** Runs the real intake, engine, RocksDB and snapshots in this process, with no Kafka. It throws if the result is wrong. */
export async function measure(trial: Trial): Promise<Figures> {
  const job = compileJob(specSchema.parse(trial.spec));
  const folder = await mkdtemp(join(tmpdir(), "streamjoin-bench-"));
  const [count, limits] = [trial.workers ?? 1, stateLimits(STATE_BYTES)];
  const disks = await Promise.all(
    Array.from({ length: count }, (_, index) => openRocks(join(folder, `${index}`), limits)),
  );
  try {
    const workers = disks.map((own, index) => new Worker(job, new State(own, groupsOf(index, count), limits)));
    const startMs = cpuMs();
    const makingMs = await feed(job, trial, workers);
    const totalMs = cpuMs() - startMs - makingMs;
    const rows = workers.reduce((sum, worker) => sum + worker.rows, 0);
    if (!trial.isRight(rows, workers[0]?.lastRow ?? "")) throw new Error(`${rows} rows, up to ${workers[0]?.lastRow}`);
    const routingMs = workers.reduce((left, worker) => left - worker.cpuMs, totalMs);
    const busiestMs = routingMs / count + Math.max(...workers.map((worker) => worker.cpuMs));
    return {
      rows,
      cpuMs: totalMs,
      peakBytes: process.resourceUsage().maxRSS * 1024,
      busiestShare: busiestMs / totalMs,
    };
  } finally {
    await Promise.all(disks.map((own) => own.destroy()));
    await rm(folder, { recursive: true, force: true });
  }
}

/** Returns the CPU time that went into making the records. */
async function feed(job: Job, trial: Trial, workers: readonly Worker[]): Promise<number> {
  const intake = new Intake(job, "in", {
    counts: zeroCounts(job.spec.sources.length),
    route: (group) => (workers[workerOf(group, workers.length)] as Worker).lane,
    reject: ({ detail }) => {
      throw new Error(detail);
    },
  });
  const arrival = { partition: 0, offset: 0, timestampMs: -1, watermark: BEGINNING, latestTime: END };
  const outOfOrderMs = toMs(job.spec.time.outOfOrder);
  let makingMs = 0;
  while (arrival.offset < trial.records) {
    const startMs = cpuMs();
    const length = Math.min(RECORDS_PER_COMMIT, trial.records - arrival.offset);
    const lines = Buffer.from(
      Array.from({ length }, (_, index) => `${trial.record(arrival.offset + index)}\n`).join(""),
    );
    makingMs += cpuMs() - startMs;
    for (let start = 0, end = 0; start < lines.length; start = end + 1, arrival.offset++) {
      end = lines.indexOf(0x0a, start);
      arrival.watermark = Math.max(arrival.watermark, intake.read(lines, start, end, arrival) - outOfOrderMs);
    }
    intake.flush();
    for (const worker of workers) await worker.apply(arrival.watermark, arrival.offset % RECORDS_PER_CHECKPOINT === 0);
  }
  for (const worker of workers) await worker.apply(END, false);
  return makingMs;
}

function cpuMs(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}
