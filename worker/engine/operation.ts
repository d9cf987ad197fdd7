import type { RowShape } from "../formats/row-shape.ts";
import type { RecordView } from "../state/record.ts";
import type { State } from "../state/state.ts";
import type { Counts } from "./counts.ts";
import type { Rows } from "./rows/rows.ts";

/** Work done in one call of `emit`, so that a long one never starves commits, heartbeats or signals. */
export const STEPS_PER_CALL = 20_000;

/** What routers, joiners and outputs must know about an operation. Sources go by their index in the manifest. */
export interface OperationPlan {
  /** The fields of a row after `id` and `time`. */
  readonly rowFields: readonly { name: string; shape: RowShape }[];
  /** The source whose key fields `output.key` can name. */
  readonly keyedBy: number;
  /** How far the watermark must pass a record's time before the record is done with. */
  readonly horizonMs: number;
  /** Whether rows need this source's JSON, or only its key and time. */
  carries(source: number): boolean;
  /** The event time at which a record takes effect, given its own watermark, or undefined if it is late. */
  dueAt(source: number, time: number, watermark: number): number | undefined;
  start(state: State, counts: Counts): Operation;
}

/** A deterministic function of the records and watermarks that it is given: no clock, no randomness, no I/O. */
export interface Operation {
  /** The record is valid only during the call. */
  accept(record: RecordView): void;
  /**
   * Writes the rows that the watermark releases. Returns false if it stopped early, because `rows` is full or its
   * steps ran out. The rows and their order must not depend on where it stops.
   */
  emit(watermark: number, rows: Rows): boolean;
  /** Builds indexes ahead of time from restored state that is complete up to the watermark. False if there is more to do. */
  preload(watermark: number): boolean;
}
