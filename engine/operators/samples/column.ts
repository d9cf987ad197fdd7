import type { RecordView } from "../../../lib/state/record.ts";
import type { Table } from "../../../lib/state/tables/table.ts";
import type { Column } from "../../graph/steps.ts";
import type { Counts } from "../../records/counts.ts";
import type { Work } from "../operator.ts";
import type { SampleLayout } from "./layout.ts";
import type { Query } from "./query.ts";
import type { ColumnTimers } from "./timers.ts";

/**
 * The state of one label or feature. It is shown records, timers and queries in one order: a record at its effective
 * time, and a query when its row is due. So a row counts just the records that had come by then.
 */
export interface ColumnState {
  take(record: RecordView, operand: Buffer): void;
  /** Set where events compete for its records. */
  takeRival?(event: RecordView): void;
  /** Adds its parts to the query, at once or through the work that it returns. */
  answer(query: Query): Work | undefined;
}

export interface ColumnContext {
  readonly layout: SampleLayout;
  /** A step's columns share one, so that their number costs no memory. */
  readonly table: Table;
  readonly timers: ColumnTimers;
  readonly counts: Counts;
}

/** Starts the table keys of one part of a column's state, for one of an event's rows. */
export function prefixOf({ id }: Column, row: number, part: number): string {
  return String.fromCharCode(id >>> 8, id & 0xff, 16 * row + part);
}
