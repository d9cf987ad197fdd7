import { RecordView } from "../state/record.ts";
import type { State } from "../state/state.ts";
import { type Counts, type SourceCounts, zeroCounts } from "./counts.ts";
import { Dedupe } from "./dedupe.ts";
import type { Job } from "./job.ts";
import type { Operation } from "./operation.ts";
import type { Rows } from "./rows/rows.ts";

/** The joining half of a job: routed records and watermarks go in, and rows come out. */
export class Engine {
  /** `used`, `duplicate` and `positive`. The intake counts the rest. */
  readonly counts: Counts;
  private readonly operation: Operation;
  private readonly dedupe: Dedupe | undefined;

  constructor(job: Job, state: State, counts = zeroCounts(job.spec.sources.length)) {
    const { sources } = job.spec;
    this.counts = counts;
    this.operation = job.operation.start(state, counts);
    this.dedupe = sources.some(({ dedupe }) => dedupe)
      ? new Dedupe(sources, state, (record, isDuplicate) => this.settle(record, isDuplicate))
      : undefined;
  }

  /** Takes records as an intake wrote them. None may be late for a watermark that `emit` was given. */
  accept(records: Buffer): void {
    for (const record = new RecordView(records); record.next(); ) {
      if (this.dedupe?.handles(record.source)) this.dedupe.accept(record);
      else this.settle(record, false);
    }
  }

  /** Writes rows that the watermark releases. Until it returns true, empty `rows` and call it again. */
  emit(watermark: number, rows: Rows): boolean {
    const judgedBefore = this.dedupe?.release(watermark) ?? watermark;
    return this.operation.emit(judgedBefore, rows) && judgedBefore === watermark;
  }

  private settle(record: RecordView, isDuplicate: boolean): void {
    const counts = this.counts.sources[record.source] as SourceCounts;
    if (isDuplicate) {
      counts.duplicate++;
    } else {
      counts.used++;
      this.operation.accept(record);
    }
  }
}
