import type { ByteWriter } from "../../lib/base/bytes/byte-writer.ts";
import type { RowShape } from "../../lib/formats/format.ts";
import type { JsonScanner } from "../../lib/formats/json/scanner.ts";
import type { RecordHeader, RecordView } from "../../lib/state/record.ts";
import type { StepState } from "../../lib/state/state.ts";
import type { Timeline } from "../../lib/state/timeline.ts";
import type { Source } from "../graph/graph.ts";
import type { Rows } from "../output/rows.ts";
import type { Counts } from "../records/counts.ts";
import type { Refusal } from "../records/reject.ts";

/*
 * A kind of step is written as two things: a definition, which tells routers, joiners and outputs what they must know
 * about it, and an operator, which does its work in a joiner.
 */

/**
 * Work that can pause, so that a long run never starves commits, heartbeats or signals. It yields after each row, and
 * now and then between rows, about how many records it has handled since it last did.
 */
export type Work = Generator<number, void, undefined>;

/** How much of that is done before other tasks get a turn. */
export const WORK_PER_TURN = 20_000;

/**
 * A deterministic function of the records and watermarks that it is given: no clock, no randomness, no I/O.
 * Snapshots fall only between runs, so a run is plain loops whose local variables need no saving.
 */
export interface Operator<Output> {
  /** The record is valid only during the call. */
  accept(record: RecordView): void;
  /** Set where some of its sources' records are for a later step. */
  takes?(record: RecordView): boolean;
  /** Set where all that `accept` does with a source's records is to append them to this. */
  timelineOf?(source: number): Timeline | undefined;
  /** Gives what the watermark releases. Several runs must give the same, in the same order, as one to the last watermark. */
  run(watermark: number, output: Output): Work;
  /** Set where the records that are to come a second time would harm restored state that has had them. */
  forget?(comesAgain: (record: RecordPosition) => boolean): void;
  /** Builds indexes ahead of time, from restored state that is complete up to the watermark. */
  preload?(watermark: number): Work;
}

export type RecordPosition = Pick<RecordView, "source" | "partition" | "offset">;

/** The step after one that gives records. */
export interface Downstream {
  accept(record: RecordView): void;
  /** Promises that no record still to come takes effect before this, so that those so far need not pile up. */
  advanceTo(watermark: number): Work;
}

export interface OperatorContext {
  readonly state: StepState;
  readonly counts: Counts;
  /** Whether a source's records are to be taken in the order of time, and not as the shuffle brings them. */
  readonly isInOrder: (source: number) => boolean;
}

interface StepDefinition<Output> {
  /** How far the watermark must pass a record's time before the record is done with. */
  readonly horizonMs: number;
  /** After a run to this watermark, nothing that it has yet to give has a time before the result. */
  outputWatermark(watermark: number): number;
  start(context: OperatorContext): Operator<Output>;
}

/** A step that gives records to the next. */
export interface RecordStepDefinition extends StepDefinition<Downstream> {
  /** `downstream` is how the steps after it would have the source routed. */
  routingOf(source: Source, downstream: SourceRouting): SourceRouting;
}

/** A job's last step. */
export interface RowStepDefinition extends StepDefinition<Rows> {
  /** The fields of a row after `id` and `time`. */
  readonly rowFields: readonly RowField[];
  /** The source whose records each give a row at most, where there is one. */
  readonly rowPerRecordOf?: number;
  /** Its rows are out of time order even where its records are not. */
  readonly isUnordered?: boolean;
  /** A row may take back an earlier one. */
  readonly retracts?: boolean;
  /** What stands for the join key as the default output key. */
  readonly outputKey?: readonly string[][];
  /** Where records go, if not by their key: all to one key group, or each partition's to any. */
  readonly partitioning?: "together" | "anywhere";
  routingOf(source: Source): SourceRouting;
}

export interface RowField {
  readonly name: string;
  readonly shape: RowShape;
}

/** The time of a changelog's version that has none, as in a file. It holds from the start, and for any `within`. */
export const UNTIMED = 0;

/** What a router does with one source's records. */
export interface SourceRouting {
  /** The event time at which a record takes effect, given its own watermark, or undefined if it is late. */
  effectiveTimeOf(time: number, watermark: number): number | undefined;
  /** Whether one that takes effect after its own time has missed a window by that. By default it has. */
  missesWindow?(time: number, watermark: number): boolean;
  /** The fields that pick its joiner, where they are not the join key. */
  readonly key?: readonly string[];
  /** The positions in that key that do so, where they are not the job's. */
  readonly groupBy?: readonly number[];
  /** Rows need only its key and time, and not its JSON. */
  readonly dropsJson?: boolean;
  /** A record that has no key still gives a row. */
  readonly keepsKeyless?: boolean;
  /** Its records are versions that replace each other, and a tombstone deletes one. */
  readonly isChangelog?: boolean;
  /** The fields that identify a record within its key, and the setting that names them. */
  readonly identity?: { readonly setting: "dedupe" | "id"; readonly fields: readonly string[] };
  /** Set where joiners are sent accumulators in place of records. */
  preAggregate?(scanner: JsonScanner): PreAggregator;
}

/** Gives the buffer in which a key group's records gather. */
export type Route = (group: number) => ByteWriter;

/** Routes one source's records as accumulators, which it may hold back until `flush`. */
export interface PreAggregator {
  /** The fields that it reads. */
  readonly paths: readonly string[][];
  /** `key` holds the key and then the dedupe fields. */
  add(json: Buffer, header: RecordHeader, key: Buffer, route: Route): Refusal | undefined;
  flush(route: Route): void;
}
