import { z } from "zod";
import type { Counts } from "../engine/records/counts.ts";
import {
  FEATURE_COUNTS,
  LABEL_COUNTS,
  REJECT_REASONS,
  SOURCE_COUNTS,
  sumByName,
  sumCounts,
} from "../engine/records/counts.ts";
import { storedFormat } from "../lib/base/versioned.ts";
import { joinerPositionV2, routerStateV2 } from "./versions/v2.ts";

/** The offset of a partition that is to be read from its start, wherever that is by then. */
export const FROM_START = -1;

function countersOf<Name extends string>(known: readonly Name[]): z.ZodType<Record<Name, number>> {
  return z.record(z.string(), z.number()).transform((stored) => sumByName(known, [stored]));
}

const delaysSchema = z.object({ buckets: z.array(z.number()), sumMs: z.number() });

/** A sum of one part has all that this release counts, whatever the writer lacked. */
export const countsSchema: z.ZodType<Counts> = z
  .object({
    sources: z.array(countersOf(SOURCE_COUNTS)),
    delays: z.array(delaysSchema),
    lateness: z.array(delaysSchema).default([]),
    labels: z.record(z.string(), countersOf(LABEL_COUNTS)).default({}),
    labelDelays: z.record(z.string(), delaysSchema).default({}),
    features: z.record(z.string(), countersOf(FEATURE_COUNTS)).default({}),
    reasons: countersOf(REJECT_REASONS),
    rows: z.number(),
    rejectedRows: z.number(),
    filteredRows: z.number().default(0),
    unsampledRows: z.number().default(0),
  })
  .transform((counts) => sumCounts([counts]));

const inputSchema = z.object({
  topic: z.string(),
  topicId: z.string(),
  partition: z.int(),
  /** The next offset to read. */
  offset: z.number(),
  highestTime: z.number(),
  /** Absent where every record has been trusted so far. */
  trusted: z.object({ time: z.number(), rate: z.number(), witnesses: z.int(), ahead: z.array(z.number()) }).optional(),
  minWatermark: z.number(),
  silentMs: z.number(),
});

/** Where a router stands in one source partition. */
export type InputPosition = z.output<typeof inputSchema>;

export const routerStateSchema = z.object({ inputs: z.array(inputSchema), counts: countsSchema });
export type RouterState = z.output<typeof routerStateSchema>;

/** Unique to each transaction, so that a writer whose commit had an unknown outcome can look it up. */
const commitId = z.string();

const routerSchema = routerStateSchema.extend({
  commitId,
  /** The last barrier written. After a final one the router is sealed, and never writes again. */
  barrier: z.int(),
  sealed: z.boolean(),
  /** The offsets are still to be taken from the `restoreFrom` checkpoint. */
  awaitsRestore: z.boolean(),
});

export type RouterPosition = z.output<typeof routerSchema>;
export const routerPositionFormat = storedFormat("router position", routerSchema, { 2: routerStateV2 });

/**
 * A place in a joiner's output. One shuffle record can release more rows than a transaction holds,
 * so rows are counted from the start of the generation, and hashed so that a replay can prove itself.
 */
export const outputCursorSchema = z.object({
  /** Every shuffle record before this offset has had all its rows written. */
  offset: z.number(),
  rows: z.number(),
  hash: z.number(),
});

export type OutputCursor = z.output<typeof outputCursorSchema>;

const joinerSchema = outputCursorSchema.extend({
  commitId,
  watermark: z.number(),
  /** The engine's counts, which a replay gives again, and those of rows written, which it does not. */
  counts: countsSchema,
  written: countsSchema,
});

export type JoinerPosition = z.output<typeof joinerSchema>;
export const joinerPositionFormat = storedFormat("joiner position", joinerSchema, { 2: joinerPositionV2 });
