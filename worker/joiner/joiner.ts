import { crc32 } from "@node-rs/crc32";
import { stateLayoutOf } from "../../engine/graph/edits.ts";
import type { JobGraph } from "../../engine/graph/graph.ts";
import { sourceById } from "../../engine/graph/graph.ts";
import { stageCountOf, stepOf } from "../../engine/graph/steps.ts";
import { Engine } from "../../engine/job/engine.ts";
import type { Job } from "../../engine/job/job.ts";
import { loadJob } from "../../engine/job/job.ts";
import { type RecordPosition, WORK_PER_TURN } from "../../engine/operators/operator.ts";
import { Forwarded } from "../../engine/output/forwarded.ts";
import type { OutputBatch } from "../../engine/output/rows.ts";
import { Rows } from "../../engine/output/rows.ts";
import { assignCounts, type Counts } from "../../engine/records/counts.ts";
import { NO_PROGRESS, type Progress } from "../../engine/watermarks/watermarks.ts";
import { MAX_WATERMARK, MIN_WATERMARK } from "../../lib/base/event-time.ts";
import { InvariantError } from "../../lib/base/invariant.ts";
import { unreadable } from "../../lib/base/versioned.ts";
import { READ_BYTES_PER_TURN } from "../../lib/state/blocks.ts";
import type { OpenDisks } from "../../lib/state/disk.ts";
import { groupsOf } from "../../lib/state/key-groups.ts";
import { shareOfLimits } from "../../lib/state/limits.ts";
import { unpackRecords } from "../../lib/state/packed-records.ts";
import { PARTIAL, type RecordView } from "../../lib/state/record.ts";
import { State } from "../../lib/state/state.ts";
import type { GenerationSpec } from "../../protocol/assignment.ts";
import type { Barrier, Checkpoint, JoinerSnapshot } from "../../protocol/checkpoint.ts";
import type { Frame } from "../../protocol/frame.ts";
import type { OutputCursor } from "../../protocol/positions.ts";
import { Restorer } from "../checkpoint/restore.ts";
import { Snapshot } from "../checkpoint/snapshot.ts";
import type { WorkerEnvironment } from "../context/environment.ts";

/** A deterministic function of one shuffle partition. The same frames always give the same rows in the same order. */
export class Joiner {
  /** How far it has come. The rows that it last gave are counted already. */
  readonly cursor: OutputCursor = { offset: 0, rows: 0, hash: 0 };
  readonly progress: Progress[] = [];
  readonly job: Job;
  readonly restorer: Restorer;
  readonly state: State;
  watermark = MIN_WATERMARK;
  /** Routed records applied since it started. */
  recordsApplied = 0;
  private readonly environment: WorkerEnvironment;
  private readonly graph: JobGraph;
  private readonly disks: OpenDisks;
  private readonly engine: Engine;
  private readonly stage: number;
  private readonly holdsTimeAtBarriers: boolean;
  private readonly rows: Rows | Forwarded;
  /** What the next stage has been told, if there is one. */
  private readonly forwarded = { watermark: MIN_WATERMARK, barrier: 0, rowsAtBarrier: 0 };
  private readonly barriers: (Barrier | undefined)[] = [];

  static async open(environment: WorkerEnvironment, generation: GenerationSpec, stage: number): Promise<Joiner> {
    const limits = shareOfLimits(environment.stateLimits, stageCountOf(generation.graph.steps));
    return new Joiner({ ...environment, stateLimits: limits }, generation, stage, await environment.openDisks(limits));
  }

  private constructor(environment: WorkerEnvironment, generation: GenerationSpec, stage: number, disks: OpenDisks) {
    const job = loadJob(generation.graph, generation.replayVersion);
    const { index, stateLimits, openStore, clock, limits } = environment;
    this.environment = environment;
    this.graph = generation.graph;
    this.stage = stage;
    this.job = job;
    this.holdsTimeAtBarriers = this.graph.time.mode === "processing" && generation.replayVersion > 1;
    this.disks = disks;
    this.state = new State(disks, groupsOf(index, generation.workers), stateLimits, environment.memory);
    this.restorer = new Restorer(this.state, stateLayoutOf(this.graph), openStore, () => clock.yield());
    // An interval join would otherwise put each record into its tables at once, where `expectRepeats` cannot reach it.
    const waitsForTime = this.holdsTimeAtBarriers && stepOf(this.graph.steps, "interval") !== undefined;
    this.engine = new Engine(job, this.state, { stage, takesInOrder: waitsForTime });
    this.rows = this.isLastStage ? new Rows(job, limits.rowBatchBytes) : new Forwarded(limits.rowBatchBytes);
  }

  get isLastStage(): boolean {
    return this.stage === stageCountOf(this.graph.steps) - 1;
  }

  /** Whether it has forwarded anything since its last barrier. */
  get isAheadOfNextStage(): boolean {
    return !this.isLastStage && this.cursor.rows > this.forwarded.rowsAtBarrier;
  }

  /** Once the last frame's rows are all given, none that follows has a time before this. */
  get outputWatermark(): number {
    return this.engine.outputWatermark(this.watermark);
  }

  get counts(): Counts {
    return this.engine.counts;
  }

  /** The barrier that every router has written last, unless some have gone on to a newer one. */
  get alignedBarrier(): Barrier | undefined {
    const [first] = this.barriers;
    return this.barriers.every((barrier) => barrier?.id === first?.id) ? first : undefined;
  }

  /** Loads a checkpoint's state and builds its indexes. It may be called again with a later one, until `begin`. */
  async load(checkpoint: Checkpoint, signal: AbortSignal): Promise<JoinerSnapshot[]> {
    const shards = await this.restorer.load(checkpoint, this.stage, signal);
    const watermark = Math.min(...shards.flatMap(({ joiner }) => joiner.progress.map((router) => router.watermark)));
    const { blocks } = this.state;
    let [done, readBytes] = [0, blocks.readBytes];
    for (const work of this.engine.preload(watermark)) {
      done += work;
      if (done < WORK_PER_TURN && blocks.readBytes - readBytes < READ_BYTES_PER_TURN) continue;
      [done, readBytes] = [0, blocks.readBytes];
      await this.environment.clock.yield();
      signal.throwIfAborted();
    }
    for (const { name, takesRepeats } of shards.flatMap(({ timelines }) => timelines)) {
      if (takesRepeats) this.state.timelines.get(name)?.expectRepeats();
    }
    return shards.map(({ joiner }) => joiner);
  }

  /**
   * For routers that start again from a loaded checkpoint's barriers. A shard may hold records from after those.
   * Timelines and tables take such a record twice without harm, but a partial is cut differently the second time,
   * and in processing time a record gets another time. A table join's changes may be applied twice.
   */
  expectRepeats({ barriers }: JoinerSnapshot): void {
    const inputs = barriers.flatMap((barrier) => barrier.inputs);
    const restarts = new Map(inputs.map(({ topic, partition, offset }) => [`${topic} ${partition}`, offset]));
    const hasOnlyChanges = this.stage > 0 && stepOf(this.graph.steps, "normalize") !== undefined;
    const isRetimed = this.graph.time.mode === "processing" && !hasOnlyChanges;
    const isRoutedAgain = ({ source, partition, offset }: RecordPosition): boolean =>
      offset >= (restarts.get(`${sourceById(this.graph, source).topic} ${partition}`) ?? 0);
    const comesAgain = (record: RecordView): boolean =>
      (isRetimed || (record.flags & PARTIAL) !== 0) && isRoutedAgain(record);
    if (this.job.replayVersion > 1) this.engine.forget(isRoutedAgain);
    const hasPartials = stepOf(this.graph.steps, "aggregate") !== undefined;
    for (const timeline of this.state.timelines.values()) {
      timeline.expectRepeats();
      if (hasPartials || isRetimed) timeline.remove(comesAgain);
    }
  }

  /** Starts at the head of the shuffle partition, or else where a snapshot of this generation was taken. */
  begin(routers: number, snapshot?: JoinerSnapshot): void {
    for (let router = 0; router < routers; router++) {
      this.progress.push(snapshot?.progress[router] ?? NO_PROGRESS);
      this.barriers.push(snapshot?.barriers[router]);
    }
    this.advanceWatermark();
    if (!snapshot) return;
    Object.assign(this.cursor, snapshot.cursor);
    assignCounts(this.counts, snapshot.counts);
    Object.assign(this.forwarded, { watermark: this.outputWatermark, barrier: this.alignedBarrier?.id ?? 0 });
  }

  /** Call `nextRows` until it is done before the next frame. */
  apply(frame: Frame): void {
    if (frame.router >= this.progress.length) throw unreadable("frame", `there is no router ${frame.router}`);
    this.checkOrder(frame);
    if (frame.kind === "records") {
      this.recordsApplied += this.engine.accept(unpackRecords(frame.compressed));
    } else if (frame.kind === "block") {
      this.recordsApplied += this.engine.acceptBlock(frame.span, frame.compressed);
    } else if (frame.kind === "barrier") {
      this.barriers[frame.router] = frame.barrier;
    } else if (!this.waitsAtBarrier(frame.router, frame.progress)) {
      this.progress[frame.router] = frame.progress;
      this.advanceWatermark();
    }
  }

  /** At most `limit` of the rows that the last frame released. They are valid until the next call. */
  nextRows(limit: number): { rows: OutputBatch; done: boolean } {
    const { rows, cursor } = this;
    rows.clear();
    rows.limit = limit;
    const done = this.engine.emit(this.watermark, rows) && (!(rows instanceof Forwarded) || this.forwardProgress(rows));
    if (rows.count > 0) cursor.hash = crc32(rows.data.view(), cursor.hash);
    cursor.rows += rows.count;
    return { rows, done };
  }

  snapshot(): Snapshot {
    if (this.engine.isEmitting)
      throw new InvariantError("OneFrameAtATime", "a snapshot was asked for in the middle of a frame");
    if (!this.alignedBarrier)
      throw new InvariantError(
        "SnapshotsAreAligned",
        `the routers are at barriers ${this.barriers.map((barrier) => barrier?.id ?? "none").join(", ")}`,
      );
    const { cursor, counts, progress } = this;
    const joiner = { cursor, counts, progress, barriers: this.barriers as Barrier[] };
    const rest = { layout: stateLayoutOf(this.graph), joiner };
    return new Snapshot(this.state, this.restorer.saved, rest, () => this.environment.clock.yield());
  }

  barrierOf(router: number): Barrier | undefined {
    return this.barriers[router];
  }

  close(): Promise<void> {
    this.state.close();
    return this.disks.destroy();
  }

  /** Passes on the watermark, and then the barrier, once the records before them are out. False if there is no room yet. */
  private forwardProgress(batch: Forwarded): boolean {
    const { forwarded, outputWatermark, alignedBarrier: barrier } = this;
    if (outputWatermark > forwarded.watermark) {
      if (batch.isFull) return false;
      forwarded.watermark = outputWatermark;
      batch.addWatermark(outputWatermark);
    }
    if (barrier && barrier.id > forwarded.barrier) {
      if (batch.isFull) return false;
      batch.addBarrier(barrier.id, barrier.final);
      Object.assign(forwarded, { barrier: barrier.id, rowsAtBarrier: this.cursor.rows + batch.count });
    }
    return true;
  }

  private checkOrder(frame: Frame): void {
    const { router } = frame;
    const last = this.barriers[router];
    if (this.engine.isEmitting) {
      throw new InvariantError("OneFrameAtATime", "a frame came before the rows of the one before it were all given");
    }
    if (last?.final) {
      throw new InvariantError(
        "NothingAfterTheSeal",
        `router ${router} wrote ${frame.kind} after final barrier ${last.id}`,
      );
    }
    if (last && frame.kind === "barrier" && frame.barrier.id <= last.id) {
      throw new InvariantError(
        "BarriersOnlyRise",
        `router ${router} wrote barrier ${frame.barrier.id} after ${last.id}`,
      );
    }
  }

  /**
   * In processing time, a router's time stands at its barrier until the others have written it too. Its later records
   * then wait in timelines, from which `expectRepeats` can remove them. The clock soon brings another watermark.
   */
  private waitsAtBarrier(router: number, { watermark }: Progress): boolean {
    if (!this.holdsTimeAtBarriers || watermark === MAX_WATERMARK) return false;
    const own = this.barriers[router]?.id ?? 0;
    return this.barriers.some((barrier) => (barrier?.id ?? 0) < own);
  }

  private advanceWatermark(): void {
    this.watermark = Math.max(this.watermark, Math.min(...this.progress.map(({ watermark }) => watermark)));
  }
}
