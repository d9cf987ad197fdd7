import { ByteWriter } from "../../lib/base/bytes/byte-writer.ts";
import { MAX_WATERMARK, MIN_WATERMARK } from "../../lib/base/event-time.ts";
import { InvariantError } from "../../lib/base/invariant.ts";
import type { BlockStore } from "../../lib/state/blocks.ts";
import { READ_BYTES_PER_TURN } from "../../lib/state/blocks.ts";
import type { SourceSpan } from "../../lib/state/packed-records.ts";
import { unpackRecords } from "../../lib/state/packed-records.ts";
import { RecordView, sourceOf } from "../../lib/state/record.ts";
import type { State } from "../../lib/state/state.ts";
import type { Step } from "../graph/steps.ts";
import { stageOf, stepsPassedBy } from "../graph/steps.ts";
import type { Downstream, Operator, RecordPosition, Work } from "../operators/operator.ts";
import { WORK_PER_TURN } from "../operators/operator.ts";
import type { Forwarded } from "../output/forwarded.ts";
import { Rows } from "../output/rows.ts";
import type { Counts, SourceCounts } from "../records/counts.ts";
import { zeroCounts } from "../records/counts.ts";
import type { Job } from "./job.ts";

export interface EngineOptions {
  /** By default it runs every stage, which is right only where it holds every key. */
  readonly stage?: number;
  /** Records wait for the watermark and are taken in time order, as where all are accepted before the first `emit`. */
  readonly takesInOrder?: boolean;
}

/** A step that runs here. */
interface RunningStep {
  /** Its place in the graph. */
  readonly place: number;
  readonly operator: Operator<Downstream> | Operator<Rows>;
}

/**
 * The joining half of a job: routed records and watermarks go in, and rows come out, or records for the next stage.
 * The steps of a stage share one key, so they run fused: each hands its records straight to the next.
 */
export class Engine {
  /** `used`, `duplicate` and what is known of signals. Routers count the rest. */
  readonly counts: Counts;
  private readonly job: Job;
  private readonly blocks: BlockStore;
  private readonly steps: RunningStep[];
  /** By source: the step here that its records come to first, and the place in the graph at which they count as used. */
  private readonly inlets: (RunningStep | undefined)[] = [];
  private readonly usedAt: (number | undefined)[] = [];
  /** Records for a later stage, which an earlier one could send only through this. They go on with the next run. */
  private readonly passing = new ByteWriter(0);
  private run: { work: Work; watermark: number } | undefined;

  constructor(job: Job, state: State, { stage, takesInOrder = false }: EngineOptions = {}) {
    const { graph } = job;
    const runsHere = (step: Step): boolean => stage === undefined || stageOf(step) === stage;
    const entryOf = (source: number): Step | undefined => stepsPassedBy(graph.steps, source).find(runsHere);
    this.job = job;
    this.blocks = state.blocks;
    this.counts = zeroCounts(graph.nextSourceId);
    this.steps = graph.steps.filter(runsHere).map((step) => {
      const place = graph.steps.indexOf(step);
      const isInOrder = (source: number): boolean => takesInOrder || entryOf(source) !== step;
      const context = { state: state.of(step.id), counts: this.counts, isInOrder };
      return { place, operator: (job.recordSteps[place] ?? job.rowStep).start(context) };
    });
    for (const { id } of graph.sources) {
      const used = stepsPassedBy(graph.steps, id).find(({ kind }) => kind !== "dedupe");
      this.inlets[id] = this.steps.find(({ place }) => graph.steps[place] === entryOf(id));
      // A record that becomes several is counted before they part.
      this.usedAt[id] = used && !job.samples ? graph.steps.indexOf(used) : undefined;
    }
  }

  /** Whether a watermark has rows left to give. */
  get isEmitting(): boolean {
    return this.run !== undefined;
  }

  /** Takes and counts records as a router wrote them. None may be late for a watermark that `emit` was given. */
  accept(records: Buffer): number {
    let count = 0;
    for (const record = new RecordView(records); record.next(); count += record.count) {
      if (!this.hand(record, this.inletFor(record.source))) this.passing.append(record.data, record.start, record.end);
    }
    return count;
  }

  /** As `accept`. Where all would go to one timeline they become a block of it unopened, and are compressed only once. */
  acceptBlock(span: SourceSpan, compressed: Buffer): number {
    const source = sourceOf(span.sourcePartition);
    const { operator, place } = this.inletFor(source);
    const timeline = operator.timelineOf?.(source);
    if (!timeline) return this.accept(unpackRecords(compressed));
    timeline.appendBlock(span, compressed);
    if (this.usedAt[source] === place) (this.counts.sources[source] as SourceCounts).used += span.count;
    return span.count;
  }

  /** Writes what the watermark releases. Until it returns true, empty `output` and call it again. */
  emit(watermark: number, output: Rows | Forwarded): boolean {
    this.run ??= {
      work: this.passing.length > 0 ? this.passOn(watermark, output as Forwarded) : this.runFrom(0, watermark, output),
      watermark,
    };
    const { run, blocks } = this;
    const readLimit = blocks.readBytes + READ_BYTES_PER_TURN;
    for (let done = 0; this.run && done < WORK_PER_TURN && !output.isFull && blocks.readBytes < readLimit; ) {
      const next = run.work.next();
      if (next.done) this.run = undefined;
      else done += next.value;
    }
    if (output instanceof Rows) this.counts.filteredRows += output.takeFiltered();
    return !this.run && run.watermark === watermark;
  }

  /** Once `emit` has returned true for the watermark, nothing that follows has a time before this. */
  outputWatermark(watermark: number): number {
    return this.steps.reduce((time, step) => this.watermarkAfter(step, time), watermark);
  }

  /** For records that will be routed again. One that has come through an earlier step is stopped there instead. */
  forget(isRoutedAgain: (record: RecordPosition) => boolean): void {
    for (const step of this.steps)
      step.operator.forget?.((record) => this.inlets[record.source] === step && isRoutedAgain(record));
  }

  /** Gets ready to go on from restored state, so that the first `emit` is quick. */
  *preload(watermark: number): Work {
    let reached = watermark;
    for (const step of this.steps) {
      yield* step.operator.preload?.(reached) ?? [];
      reached = this.watermarkAfter(step, reached);
    }
  }

  private *passOn(watermark: number, output: Forwarded): Work {
    for (const record = new RecordView(this.passing.view()); record.next(); yield 1) output.addRecord(record);
    this.passing.length = 0;
    yield* this.runFrom(0, watermark, output);
  }

  /** The work of one step here, and of all after it. */
  private runFrom(index: number, watermark: number, output: Rows | Forwarded): Work {
    const { place, operator } = this.steps[index] as RunningStep;
    if (place < this.job.recordSteps.length) return this.runRecordStep(index, watermark, output);
    return (operator as Operator<Rows>).run(watermark, output as Rows);
  }

  private *runRecordStep(index: number, watermark: number, output: Rows | Forwarded): Work {
    const [step, next] = [this.steps[index] as RunningStep, this.steps[index + 1]];
    const downstream: Downstream = next
      ? {
          accept: (record) => void (this.hand(record, next) || (output as Forwarded).addRecord(record)),
          advanceTo: (time) => this.runFrom(index + 1, time, output),
        }
      : { accept: (record) => (output as Forwarded).addRecord(record), *advanceTo() {} };
    yield* (step.operator as Operator<Downstream>).run(watermark, downstream);
    yield* downstream.advanceTo(this.watermarkAfter(step, watermark));
  }

  private watermarkAfter({ place }: RunningStep, watermark: number): number {
    if (watermark === MAX_WATERMARK) return MAX_WATERMARK;
    return Math.max(MIN_WATERMARK, (this.job.recordSteps[place] ?? this.job.rowStep).outputWatermark(watermark));
  }

  /** To that step, or a later one here. False if it is for a later stage. */
  private hand(record: RecordView, step: RunningStep): boolean {
    const { operator, place } = step;
    if (operator.takes?.(record) === false) {
      const next = this.steps[this.steps.indexOf(step) + 1];
      return next !== undefined && this.hand(record, next);
    }
    const { source } = record;
    if (this.usedAt[source] === place) (this.counts.sources[source] as SourceCounts).used += record.count;
    operator.accept(record);
    return true;
  }

  private inletFor(source: number): RunningStep {
    const inlet = this.inlets[source];
    if (inlet) return inlet;
    throw new InvariantError("EverySourceHasAStep", `a record of source ${source} came, which no step reads`);
  }
}
