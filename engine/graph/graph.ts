import { z } from "zod";
import { dedupeOf, lastStepOf, stepSchema } from "./steps.ts";

/*
 * A compiled job: all that decides its rows, with no address, no secret and no default left to fill in. It is what
 * workers are sent, so the manifest can gain a field without their noticing. Its schemas are strict, since a worker
 * that passed over a setting would write wrong rows: a new field needs a new version.
 */

const text = z.string().optional();

const format = z.enum(["json", "avro", "csv"]);

const registryUse = {
  framing: z.enum(["confluent", "none"]).optional(),
  subject: text,
  subjectVersion: z.int().optional(),
};

const sourceSchema = z.strictObject({
  /** Records and counters carry it. No other source of the job has had it, or will. */
  id: z.int(),
  name: z.string(),
  topic: z.string(),
  format,
  schema: text,
  ...registryUse,
  encoding: text,
  csv: z
    .strictObject({
      delimiter: text,
      columns: z.array(z.string()).optional(),
      decimal: z.enum(["point", "comma"]).optional(),
      quotes: z.boolean().optional(),
      nulls: z.array(z.string()).optional(),
    })
    .optional(),
  unnest: z.strictObject({ field: z.string(), as: z.string(), index: text }).optional(),
  fields: z.record(z.string(), z.string()).optional(),
  where: text,
  keep: z.array(z.string()).optional(),
  lookup: z
    .strictObject({
      url: z.string(),
      as: z.string(),
      timeoutMs: z.number(),
      concurrency: z.int(),
      cacheForMs: z.number(),
    })
    .optional(),
  deleteWhen: text,
  changelog: z.enum(["upsert", "debezium"]).optional(),
  backdate: z.literal(true).optional(),
  keyFormat: z.enum(["text", "json", "int", "long"]).optional(),
  /** See `keyFieldsOf`. */
  key: z.array(z.string()),
  /** The manifest's `id`. */
  idFields: z.array(z.string()).optional(),
  time: z
    .strictObject({
      field: z.string(),
      unit: z.enum(["s", "ms", "us", "ns", "iso", "spreadsheet"]).optional(),
      timezone: text,
      dateOrder: z.enum(["dmy", "mdy", "ymd"]).optional(),
    })
    .optional(),
  /** In place of the job's. Null is never. */
  outOfOrderMs: z.number().optional(),
  idleAfterMs: z.number().nullable().optional(),
  startFrom: z.string(),
  onDataLoss: z.enum(["halt", "skip"]),
});

const outputSchema = z.strictObject({
  topic: text,
  partitions: z.int().optional(),
  key: z.array(z.string()).optional(),
  where: text,
  select: z.record(z.string(), z.string()).optional(),
  /** What `select` and `where` can read. */
  variables: z.array(z.string()),
  format,
  schema: text,
  ...registryUse,
  autoRegister: z.boolean().optional(),
  compression: z.enum(["lz4", "none", "gzip", "snappy", "zstd"]),
  delivery: z.enum(["exactlyOnce", "atLeastOnce"]),
  commitIntervalMs: z.number(),
  rejects: text,
});

export const graphSchema = z.strictObject({
  /** The stored format that last changed the graph. In version 1 the manifest's spec stood in its place. */
  version: z.literal(2),
  sources: z.array(sourceSchema),
  /** Each comes after those that it reads, and the last makes the rows. */
  steps: z.array(stepSchema).min(1),
  nextSourceId: z.int(),
  nextStepId: z.int(),
  time: z.strictObject({
    mode: z.enum(["event", "processing"]),
    outOfOrderMs: z.number(),
    idleAfterMs: z.number().optional(),
    maxFutureMs: z.number().optional(),
  }),
  sample: z.number(),
  output: outputSchema,
});

export type JobGraph = z.output<typeof graphSchema>;
export type Source = z.output<typeof sourceSchema>;

export function sourceById<Known extends { id: number }>(graph: { sources: readonly Known[] }, id: number): Known {
  return graph.sources.find((source) => source.id === id) as Known;
}

/** The fields of a source's key. Where none is given `dedupe` lends its own, but an aggregate then has one group. */
export function keyFieldsOf({ steps }: JobGraph, { id, key }: Source): string[] {
  return key.length > 0 || lastStepOf(steps).kind === "aggregate" ? key : (dedupeOf(steps, id)?.by ?? []);
}

/** How a topic's watermarks advance. A limit may be infinite. */
export interface TopicTiming {
  readonly outOfOrderMs: number;
  readonly idleAfterMs: number;
}

/** Sources that share a topic share its watermarks, so the most patient of them decides. */
export function timingOf({ sources, time }: JobGraph, topic: string): TopicTiming {
  const never = Number.POSITIVE_INFINITY;
  if (time.mode === "processing") return { outOfOrderMs: 0, idleAfterMs: never };
  const own = sources.filter((source) => source.topic === topic);
  return {
    outOfOrderMs: Math.max(...own.map(({ outOfOrderMs = time.outOfOrderMs }) => outOfOrderMs)),
    idleAfterMs: Math.max(...own.map(({ idleAfterMs = time.idleAfterMs }) => idleAfterMs ?? never)),
  };
}
