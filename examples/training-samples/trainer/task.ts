import { crc32 } from "node:zlib";
import type { Shape } from "./model.ts";

const USER_SLOTS = 2 ** 14;
const SHARED_SLOTS = 2 ** 14;

/** What to learn, and from what. Features come from the view alone, which knows nothing of what followed it. */
export interface Task {
  /** The field of the view that is the job's `output.key`. */
  readonly user: string;
  /** Its other fields to learn from. */
  readonly features: readonly string[];
  readonly label: string;
  /** The job's `after`. */
  readonly windowMs: number;
  readonly dimensions: number;
  /** Samples from this time on are kept to test the model. By default all are trained on. */
  readonly testFromMs?: number | undefined;
}

/** A row of the label join, with its Kafka key. */
export interface Sample {
  readonly key: string;
  readonly id: string;
  readonly time: number;
  readonly view: Record<string, unknown>;
  readonly labels: Record<string, number>;
}

export function shapeOf({ features, dimensions }: Task): Shape {
  return { fields: 1 + features.length, slots: USER_SLOTS + SHARED_SLOTS, dimensions };
}

/**
 * Features are hashed, so the model's size is fixed. Each partition's users have a range of slots to themselves:
 * not even a collision lets two consumers write one user's weights. Posts and the rest are seen by all.
 */
export function slotsOf(task: Task, sample: Sample, partition: number, partitions: number): number[] {
  const ownSlots = Math.floor(USER_SLOTS / partitions);
  const shared = task.features.map((name) => USER_SLOTS + (crc32(`${name}=${sample.view[name] ?? ""}`) % SHARED_SLOTS));
  return [partition * ownSlots + (crc32(sample.key) % ownSlots), ...shared];
}

export function labelOf(task: Task, { id, labels }: Sample): number {
  const label = labels[task.label];
  if (label === undefined) throw new Error(`Row ${id} has no label "${task.label}". Name one of the job's signals.`);
  return label;
}

/** A label tells of the whole window after its view. One that reaches into the test's time would give answers away. */
export function isForTraining({ testFromMs, windowMs }: Task, { time }: Sample): boolean {
  return testFromMs === undefined || time + windowMs < testFromMs;
}

export function isForTesting({ testFromMs }: Task, { time }: Sample): boolean {
  return testFromMs !== undefined && time >= testFromMs;
}
