import { stageCountOf } from "../../engine/graph/steps.ts";
import { outputWarnings } from "../../engine/job/advice.ts";
import { createEncoder } from "../../engine/job/row-encoder.ts";
import { rowShapeOf } from "../../engine/job/row-shape.ts";
import { sumCounts } from "../../engine/records/counts.ts";
import { NO_PROGRESS } from "../../engine/watermarks/watermarks.ts";
import { MAX_WATERMARK, MIN_WATERMARK } from "../../lib/base/event-time.ts";
import { InvariantError } from "../../lib/base/invariant.ts";
import { Task } from "../../lib/base/tasks.ts";
import { joinerPartitionOf, publishedBarrier } from "../../protocol/assignment.ts";
import { type Checkpoint, type CheckpointSummary, checkpointSummaryOf } from "../../protocol/checkpoint.ts";
import { combineStages, type WorkReport } from "../../protocol/reports.ts";
import { DamagedCheckpoint } from "../checkpoint/checked-file.ts";
import { deleteUnusedFiles, writeIndex } from "../checkpoint/garbage.ts";
import type { GenerationContext } from "../context/context.ts";
import { CommittedPosition } from "../joiner/committed-position.ts";
import type { Joiner } from "../joiner/joiner.ts";
import { JoinerLoop } from "../joiner/joiner-loop.ts";
import { recoverJoiner } from "../joiner/recover.ts";
import type { JoinerView } from "../router/backpressure.ts";
import { RouterLoop } from "../router/router-loop.ts";

/** A standby this close behind its owner can take over at once. */
const READY_LAG_OFFSETS = 200;

/** One of a worker's joiners, through its restarts. */
interface JoinerSlot {
  readonly context: GenerationContext;
  readonly view: JoinerView;
  preloaded: Joiner | undefined;
  /** The last that it had. */
  loop: JoinerLoop | undefined;
  isRunning: boolean;
}

/** A worker's part in one generation: a joiner for each stage, and while it is the owner a router. Each recovers by itself. */
export class GenerationRunner {
  readonly context: GenerationContext;
  private readonly slots: JoinerSlot[];
  private readonly tasks: Task[];
  private router: RouterLoop | undefined;
  private indexed: CheckpointSummary | undefined;

  /** `preloaded` goes by stage. */
  constructor(context: GenerationContext, preloaded: readonly Joiner[]) {
    const { generation, index, problems } = context;
    const progress = Array.from({ length: generation.routers }, () => NO_PROGRESS);
    this.context = context;
    this.slots = Array.from({ length: stageCountOf(generation.graph.steps) }, (_, stage) => ({
      context: {
        ...context,
        stage,
        partition: joinerPartitionOf(generation.workers, stage, index),
        problems: problems.ofStage(stage),
      },
      view: { progress, unappliedBytes: 0, uncheckpointedBytes: 0 },
      preloaded: preloaded[stage],
      loop: undefined,
      isRunning: false,
    }));
    this.tasks = this.slots.map((slot) => keepUp(slot.context, "joiner", (signal) => join(slot, signal)));
    if (this.routes) this.tasks.push(keepUp(context, "router", (signal) => this.route(signal)));
    if (index === 0) this.tasks.push(keepUp(context, "garbage collection", (signal) => this.collectGarbage(signal)));
  }

  report(): WorkReport {
    this.warnOfOutput();
    const { router, slots, routes } = this;
    const { isOwner } = this.context.assignments;
    const positions = slots.flatMap(({ loop }) => loop?.position ?? []);
    const isKnown = positions.length === slots.length && (router !== undefined || !routes);
    const parts = [
      ...positions.flatMap(({ counts, written }) => [counts, written]),
      ...(router ? [router.committed.counts] : []),
    ];
    const stages = slots.map(({ loop }) => ({
      lagRecords: loop?.lagRecords ?? 0,
      watermark: loop?.position?.watermark ?? MIN_WATERMARK,
      stateBytes: loop?.joiner.state.sizeBytes ?? 0,
    }));
    const { lagRecords, watermark, stateBytes } = combineStages(stages);
    const isReady = ({ loop, isRunning }: JoinerSlot): boolean =>
      isRunning && loop !== undefined && (isOwner ? loop.isActive && isKnown : isCloseBehind(loop));
    const damaged = slots.flatMap(({ loop }) => loop?.damagedCheckpoint ?? []);
    return {
      generation: this.context.generation.number,
      role: isOwner ? "owner" : "standby",
      ready: slots.every(isReady),
      finished: watermark === MAX_WATERMARK && (router?.isFinished ?? !routes),
      counts: isKnown ? sumCounts(parts) : undefined,
      watermark,
      inputs: router?.report() ?? [],
      shuffleLagRecords: lagRecords,
      stateBytes,
      stages: stages.length > 1 ? stages : undefined,
      indexed: this.indexed,
      damagedCheckpoint: damaged.length > 0 ? Math.max(...damaged) : undefined,
      load: {
        atMs: this.context.clock.now(),
        busyMs: this.context.busyMs(),
        blockedMs: slots.at(-1)?.loop?.blockedMs ?? 0,
        ...(router?.load() ?? { routingMs: 0, hottest: { group: 0, share: 0 } }),
      },
    };
  }

  /** Commits what it can first. */
  async stop(): Promise<void> {
    await Promise.all(this.tasks.map((task) => task.stop()));
    for (const { preloaded } of this.slots) await preloaded?.close();
  }

  /** Done with each report, so that the one which says that the job has finished has the warning too. */
  private warnOfOutput(): void {
    const job = this.slots.at(-1)?.loop?.joiner.job;
    const message = job && outputWarnings(job).join(" ");
    if (message) this.context.problems.warn("output expressions", { reason: "SuspectField", message });
  }

  private get routes(): boolean {
    return this.context.index < this.context.generation.routers;
  }

  private async route(signal: AbortSignal): Promise<void> {
    await this.context.assignments.changed.until(() => this.context.assignments.isOwner, signal);
    if (signal.aborted) return;
    this.router = await RouterLoop.claim(
      this.context,
      this.slots.map(({ view }) => view),
      signal,
    );
    this.context.problems.clear("router");
    await this.router.run(signal);
  }

  private async collectGarbage(signal: AbortSignal): Promise<void> {
    const { assignments, openStore, problems } = this.context;
    for (let collected = 0; ; ) {
      await assignments.changed.until(
        () => assignments.isOwner && publishedBarrier(assignments.assignment) > collected,
        signal,
      );
      if (signal.aborted) return;
      const { checkpoints } = assignments.assignment;
      const newest = checkpoints[0] as Checkpoint;
      await writeIndex(newest, assignments.formatVersion, openStore);
      this.indexed = checkpointSummaryOf(newest);
      try {
        await deleteUnusedFiles(checkpoints, openStore);
        problems.clear("garbage collection");
      } catch (error) {
        if (!(error instanceof DamagedCheckpoint)) throw error;
        const message = `${error.message}, so no old file is deleted while its checkpoint is retained. Check the store.`;
        problems.warn("garbage collection", { reason: error.reason, message });
      }
      collected = newest.id;
    }
  }
}

function keepUp({ problems }: GenerationContext, activity: string, work: (signal: AbortSignal) => Promise<void>): Task {
  // A broken invariant would only break again, and the job would look well between the attempts.
  const haltOnBug = (error: unknown): void => {
    if (!(error instanceof InvariantError)) throw error;
    problems.fail(activity, error);
  };
  return new Task((signal) => problems.keepTrying(activity, signal, () => work(signal).catch(haltOnBug)));
}

async function join(slot: JoinerSlot, signal: AbortSignal): Promise<void> {
  const { context, preloaded, view } = slot;
  const warn = (message: string): void => context.problems.warn("output", { reason: "FieldLeftOut", message });
  const encode = createEncoder(context.job.graph, rowShapeOf(context.job), context.generation.outputSchema, warn);
  const committed = new CommittedPosition(context);
  slot.preloaded = undefined;
  let joiner: Joiner | undefined;
  try {
    joiner = await recoverJoiner(context, preloaded, signal);
    slot.loop = new JoinerLoop(context, joiner, committed, view, encode);
    slot.isRunning = true;
    await slot.loop.run(signal);
  } finally {
    slot.isRunning = false;
    await committed.close();
    await joiner?.close();
  }
}

function isCloseBehind({ position, joiner }: JoinerLoop): boolean {
  return position !== undefined && position.offset - joiner.cursor.offset <= READY_LAG_OFFSETS;
}
