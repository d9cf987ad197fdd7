import type { RowShape } from "../rig/row-check.ts";
import type { WorkloadOptions } from "../rig/workload.ts";

export const CHECKPOINT_INTERVAL_MS = 10_000;

export type Command = readonly [program: string, ...args: string[]];

/** Settings in a system's own terms. */
export type Tuning = Readonly<Record<string, string | number | boolean>>;

export interface JobSettings extends WorkloadOptions {
  readonly afterMs: number;
  /** By default the system is tuned for throughput. */
  readonly tuning?: Tuning;
  /** The product's alone. */
  readonly workers?: number;
}

/** A job reads the topics NAME-views and NAME-engagements, and writes NAME-samples. */
export interface JobPlace {
  readonly name: string;
  readonly brokers: readonly string[];
  readonly folder: string;
}

/** Something that runs the label join exactly once, with checkpoints on. */
export interface System {
  readonly name: SystemName;
  readonly shape: RowShape;
  /** Ways to commit quickly, by name. Without `--sweep` only the first is tried, so keep the best there. */
  readonly latencyTunings: Readonly<Record<string, Tuning>>;
  command(place: JobPlace, settings: JobSettings): Promise<Command>;
}

export const TITLES = {
  streamjoin: "StreamJoin",
  "flink-rocksdb": "Flink, RocksDB",
  streams: "Kafka Streams",
  "flink-heap": "Flink, heap state",
};

export type SystemName = keyof typeof TITLES;
