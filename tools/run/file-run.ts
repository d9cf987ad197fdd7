import { setImmediate } from "node:timers/promises";
import { outputWarnings } from "../../engine/job/advice.ts";
import { finishedEventsOf } from "../../engine/job/column-figures.ts";
import { Engine } from "../../engine/job/engine.ts";
import type { Job } from "../../engine/job/job.ts";
import { deliver, type RowSink } from "../../engine/output/deliver.ts";
import { Rows } from "../../engine/output/rows.ts";
import { type Counts, onlyRejected, pendingOf, sumCounts, zeroCounts } from "../../engine/records/counts.ts";
import { MAX_WATERMARK } from "../../lib/base/event-time.ts";
import type { RowFile } from "../../lib/formats/files/file-format.ts";
import type { State } from "../../lib/state/state.ts";
import { FileSource, type FileSourceOptions } from "./file-source.ts";
import { RowSorter } from "./row-sorter.ts";

export interface FileRunOptions extends Omit<FileSourceOptions, "counts"> {
  /** Each topic's files, one for each partition. */
  readonly inputs: ReadonlyMap<string, readonly string[]>;
  readonly output: RowFile;
}

/**
 * A job on files. It reads them all into the engine's timelines, which sort on disk, and then closes every window.
 * Both steps are generators, so that the caller can show progress and stop between chunks.
 */
export class FileRun {
  readonly warnings: string[] = [];
  private readonly job: Job;
  private readonly options: FileRunOptions;
  private readonly engine: Engine;
  private readonly sorter: RowSorter | undefined;
  private readonly own: Counts;

  constructor(job: Job, state: State, options: FileRunOptions) {
    this.job = job;
    this.options = options;
    this.engine = new Engine(job, state, { takesInOrder: true });
    this.sorter =
      job.rowStep.isUnordered || options.asStream ? new RowSorter(state.of(job.graph.nextStepId)) : undefined;
    this.own = zeroCounts(job.graph.nextSourceId);
  }

  get counts(): Counts {
    return sumCounts([this.own, this.engine.counts]);
  }

  /** Rows made without such a source would look right and be wrong. */
  get hasFailedSource(): boolean {
    return this.own.sources.some(onlyRejected);
  }

  /** Yields the bytes read so far, over all files. */
  async *read(): AsyncGenerator<number> {
    let doneBytes = 0;
    for (const [topic, files] of this.options.inputs) {
      const reader = new FileSource(this.job, topic, { ...this.options, counts: this.own });
      for (const [partition, file] of files.entries()) {
        const before = doneBytes;
        for await (const fileBytes of reader.read(file, partition)) {
          this.engine.accept(reader.routed.view());
          reader.routed.length = 0;
          doneBytes = before + fileBytes;
          yield doneBytes;
        }
      }
      this.warnings.push(...reader.reader.warnings());
    }
  }

  /** Once all is read: how many events wait for their rows. Undefined where rows stand for no one source's records. */
  get waitingEvents(): number | undefined {
    const events = this.counts.sources[this.eventSource];
    return events && events.used + pendingOf(events);
  }

  /** Yields how many of those are done with. */
  async *write(): AsyncGenerator<number> {
    const { output, inputs, onReject } = this.options;
    const rows = new Rows(this.job);
    const sink: RowSink = {
      row: (bytes, start, keyStart) => void output.add(bytes, start, keyStart),
      reject: (reject) =>
        onReject(reject, { file: inputs.get(reject.topic)?.[reject.partition] ?? "", line: undefined }),
    };
    const { engine, sorter } = this;
    const settledBefore = this.settledEvents();
    for (let done = false; sorter && !done; rows.clear()) {
      done = engine.emit(MAX_WATERMARK, rows);
      sorter.add(rows);
      await setImmediate();
      yield this.settledEvents() - settledBefore;
    }
    for (let done = false; !done; rows.clear()) {
      done = sorter ? sorter.emit(rows) : engine.emit(MAX_WATERMARK, rows);
      deliver(rows, sink, this.own);
      await output.flush();
      // Native buffers are freed, and signals heard, only on a turn of the event loop.
      await setImmediate();
      yield this.settledEvents() - settledBefore;
    }
    this.warnings.push(...outputWarnings(this.job));
  }

  /** Each either gives its rows, written or not, or is dropped by `dedupe` or by `sample`. */
  private settledEvents(): number {
    const { counts } = this;
    const events = counts.sources[this.eventSource];
    const finished =
      finishedEventsOf(this.job.graph, counts) ?? counts.rows + counts.rejectedRows + counts.filteredRows;
    return events ? events.read - events.used - pendingOf(events) + finished : 0;
  }

  /** No source has the id -1. */
  private get eventSource(): number {
    return this.job.samples?.events ?? this.job.rowStep.rowPerRecordOf ?? -1;
  }
}
