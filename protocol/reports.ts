import { z } from "zod";
import { storedFormat } from "../lib/base/versioned.ts";
import { shardRefSchema, summarySchema } from "./checkpoint.ts";
import { countsSchema, routerStateSchema } from "./positions.ts";
import { ackV2, reportV2 } from "./versions/v2.ts";

const ackSchema = z.object({
  generation: z.int(),
  barrier: z.int(),
  /** The joiner's partition. */
  index: z.int(),
  shard: shardRefSchema,
  counts: countsSchema,
  /** Where the router of the same index stood at the barrier. */
  router: routerStateSchema.optional(),
});

/** A joiner's shard of a checkpoint is stored. It commits with a position that has reached the snapshot. */
export type Ack = z.output<typeof ackSchema>;
export const ackFormat = storedFormat("acknowledgement", ackSchema, { 2: ackV2 });

const problemSchema = z.object({
  reason: z.string(),
  message: z.string(),
  /** `warning` is in nothing's way. `error` is being retried. `halt` needs a person. */
  severity: z.enum(["warning", "error", "halt"]),
});

export type WorkerProblem = z.output<typeof problemSchema>;

const inputSchema = z.object({
  topic: z.string(),
  partition: z.int(),
  offset: z.number(),
  lagRecords: z.number(),
  watermark: z.number(),
  idle: z.boolean(),
  /** How long it has been read to its end with no record that has a time. Older workers leave these out. */
  silentMs: z.number().optional(),
  /** How long its watermark has stood still. */
  stillMs: z.number().optional(),
  /** Set where something is amiss: an open transaction hides its records, or its last ones had no usable time. */
  obstacle: z.enum(["transaction", "untimed"]).optional(),
});

export type InputReport = z.output<typeof inputSchema>;

/** Running totals, from which the autoscaler takes differences. */
const loadSchema = z.object({
  atMs: z.number(),
  /** The time that the worker's thread was working, and the part of it spent on routing. */
  busyMs: z.number(),
  routingMs: z.number(),
  /** The time that its joiner had rows ready and waited for the output topic to take earlier ones. */
  blockedMs: z.number(),
  /** The key group that has lately had most of its router's records, and its share of them. */
  hottest: z.object({ group: z.int(), share: z.number() }),
});

export type LoadReport = z.output<typeof loadSchema>;

const stageSchema = z.object({ lagRecords: z.number(), watermark: z.number(), stateBytes: z.number() });

/** How one stage's joiner stands: the records in its shuffle partition that it has not applied, its watermark and its state. */
export type StageReport = z.output<typeof stageSchema>;

/** The figures of several joiners as one. */
export function combineStages(parts: readonly StageReport[]): StageReport {
  return {
    lagRecords: parts.reduce((sum, { lagRecords }) => sum + lagRecords, 0),
    watermark: Math.min(...parts.map(({ watermark }) => watermark)),
    stateBytes: parts.reduce((sum, { stateBytes }) => sum + stateBytes, 0),
  };
}

const workSchema = z.object({
  generation: z.int(),
  role: z.enum(["owner", "standby"]),
  /** An owner is committing. A standby has its state, and is close behind the owner. */
  ready: z.boolean(),
  /** Every source is read to its end, and every row is committed. */
  finished: z.boolean(),
  /** Committed in this generation. Absent until both positions are read. */
  counts: countsSchema.optional(),
  watermark: z.number(),
  inputs: z.array(inputSchema),
  shuffleLagRecords: z.number(),
  stateBytes: z.number(),
  /** Absent where there is just one, whose figures are those above. */
  stages: z.array(stageSchema).optional(),
  /** The newest checkpoint whose index file it has written. Only worker 0 writes them. */
  indexed: summarySchema.optional(),
  /** Checkpoints up to this one may need a file that is missing or damaged. Its next upload is a full one. */
  damagedCheckpoint: z.int().optional(),
  load: loadSchema,
});

export type WorkReport = z.output<typeof workSchema>;

const reportSchema = z.object({
  id: z.string(),
  index: z.int(),
  replayVersion: z.int(),
  /** The newest that it reads. It is there in every version, though workers that read only the first leave it out. */
  formatVersion: z.int().default(1),
  work: workSchema.optional(),
  /** The checkpoint that it has preloaded for the next generation. */
  preloaded: z.object({ generation: z.int(), checkpoint: z.int() }).optional(),
  problems: z.array(problemSchema),
});

/** A worker's heartbeat. */
export type Report = z.output<typeof reportSchema>;
export const reportFormat = storedFormat("worker report", reportSchema, { 2: reportV2 });

export const HEARTBEAT_MS = 500;
