import { z } from "zod";
import { duration, durationOrNever } from "./duration.ts";
import { compileSelector, MAX_EXPRESSION_LENGTH, pathsOf } from "./expression.ts";
import type { Finding, ManifestPath } from "./finding.ts";
import { lookupSchema } from "./lookup.ts";
import { fieldPath, identifier, splitPath, topicName } from "./names.ts";
import type { EventTimeSpec } from "./source-format.ts";
import { eventTimeSchema, formatFields } from "./source-format.ts";

export const expression = z.string().min(1).max(MAX_EXPRESSION_LENGTH);

/** What `fields` and `where` can read. */
export const SOURCE_VARIABLES = ["record", "kafka"];
export const KAFKA_VARIABLES = ["key", "timestamp", "headers", "partition", "offset"];

const sourceTimeSchema = eventTimeSchema.extend({
  field: fieldPath.optional().describe("The field that holds the record's event time. By default its Kafka timestamp."),
  outOfOrder: duration.optional().describe("This source's own `time.outOfOrder`, in place of the job's."),
  idleAfter: durationOrNever.optional().describe("This source's own `time.idleAfter`, in place of the job's."),
});

export const sourceSchema = z.strictObject({
  name: identifier.describe("What rows, labels and counts call this source."),
  topic: topicName.describe("The topic to read. Sources that share a topic fetch and decode it once."),
  ...formatFields,
  unnest: z
    .strictObject(
      {
        field: fieldPath.describe("The list. A record with an empty one, or none, is filtered."),
        as: identifier
          .optional()
          .describe("The field that holds the element, in the list's place. By default the list's name."),
        index: identifier.optional().describe("A field for the element's position, from 0."),
      },
      { error: "must be a mapping that names the list, such as {field: items, as: item}" },
    )
    .optional()
    .describe("Make one record for each element of a list, before `fields`."),
  fields: z
    .record(identifier, expression)
    .optional()
    .describe(
      "Computed fields: each name takes a CEL expression on `record` and `kafka`. Every other setting can use them.",
    ),
  where: expression
    .optional()
    .describe(
      "A CEL condition on `record` and `kafka`. A record that fails it is filtered, or in a changelog is a delete.",
    ),
  lookup: lookupSchema.optional().describe("Add an HTTP service's answer to each record that passes `where`."),
  keep: z
    .array(fieldPath)
    .min(1)
    .max(1024)
    .optional()
    .describe("The only fields that are stored and reach rows. Keys, times, conditions and functions can read any."),
  deleteWhen: expression
    .optional()
    .describe("In a table join, or on the right of `asOf`: a CEL condition on `record` that makes it a delete."),
  changelog: z
    .enum(["upsert", "debezium"])
    .optional()
    .describe(
      "The topic is a change stream: each record is its key's new version, and a tombstone deletes. With debezium, records are unwrapped first.",
    ),
  backdate: z
    .boolean()
    .optional()
    .describe("For a changelog in `asOf` or a feature: each key's first version also holds before its own time."),
  keyFormat: z
    .enum(["text", "json", "int", "long"])
    .optional()
    .describe("How Kafka keys are encoded, for `kafka.key` and tombstones. By default each key's bytes tell."),
  key: z
    .array(fieldPath)
    .max(8)
    .default([])
    .describe("The fields to join or group on, matched between sources by position."),
  id: z
    .array(fieldPath)
    .min(1)
    .max(8)
    .optional()
    .describe("The fields that make a row's `id`, and order records of one time. By default partition and offset."),
  time: sourceTimeSchema.optional().describe("Where the event time is, and how it advances."),
  dedupe: z
    .strictObject({
      by: z.array(fieldPath).min(1).max(8).describe("The fields that identify a record within its key."),
      within: duration
        .optional()
        .describe("How long after a kept record its repeats are dropped. By default for ever."),
    })
    .optional()
    .describe("Keep only the earliest of the records that repeat each other."),
  startFrom: z
    .string()
    .max(41)
    .regex(
      /^(earliest|latest|[0-9]{4}-[0-9]{2}-[0-9]{2}T[0-9]{2}:[0-9]{2}:[0-9]{2}(\.[0-9]{1,9})?(Z|[+-][0-9]{2}:[0-9]{2}))$/,
      {
        error: "must be earliest, latest, or a time such as 2026-01-31T00:00:00Z",
      },
    )
    .default("earliest")
    .describe("Where a new job starts in the topic: earliest, latest, or a Kafka timestamp in ISO 8601."),
  onDataLoss: z
    .enum(["halt", "skip"])
    .default("halt")
    .describe("What to do when unread records are gone from the topic: halt, or skip to what is left."),
});

export type SourceSpec = z.output<typeof sourceSchema>;

/** Undefined where the time is the Kafka timestamp. */
export function eventTimeOf({ time }: Pick<SourceSpec, "time">): EventTimeSpec | undefined {
  return time?.field === undefined
    ? undefined
    : { field: time.field, unit: time.unit, timezone: time.timezone, dateOrder: time.dateOrder };
}

export function elementNameOf(unnest: NonNullable<SourceSpec["unnest"]>): string {
  return unnest.as ?? (splitPath(unnest.field).at(-1) as string);
}

/** Says so where the path leads into the list that `unnest` has taken out of the record. */
export function whyUnnested(source: SourceSpec, path: readonly string[]): string | undefined {
  const { name, unnest, fields = {}, lookup } = source;
  if (!unnest || !splitPath(unnest.field).every((step, depth) => step === path[depth])) return undefined;
  const element = elementNameOf(unnest);
  if ([element, unnest.index, lookup?.as, ...Object.keys(fields)].includes(path[0])) return undefined;
  const meant = [element, ...path.slice(splitPath(unnest.field).length)].join(".");
  return `In source "${name}", \`unnest\` replaces ${JSON.stringify(unnest.field)} by its element. Write ${JSON.stringify(meant)}`;
}

/** For a field of the source's records that the manifest names at this place. */
export function checkFieldPath(source: SourceSpec, path: ManifestPath, field: string | undefined): Finding[] {
  const why = field === undefined ? undefined : whyUnnested(source, splitPath(field));
  return why ? [{ path, message: `is in no record. ${why}.` }] : [];
}

/** Whether `keep` leaves any of what lies at this path. */
export function isKept({ keep }: Pick<SourceSpec, "keep">, path: readonly string[]): boolean {
  return keep?.some((kept) => splitPath(kept).every((name, depth) => name === (path[depth] ?? name))) ?? true;
}

/** The paths from `kafka` that valid expressions read. */
export function kafkaPathsIn(...texts: (string | undefined)[]): string[][] {
  return texts
    .flatMap((text) => (text?.includes("kafka") ? pathsOf(compileSelector(text, SOURCE_VARIABLES)) : []))
    .filter(([root]) => root === "kafka");
}

export function kafkaPathsOf({ where, fields = {} }: Pick<SourceSpec, "where" | "fields">): string[][] {
  return kafkaPathsIn(where, ...Object.values(fields));
}

/** The topics that the sources read, each once. */
export function topicsOf(sources: readonly { topic: string }[]): string[] {
  return [...new Set(sources.map(({ topic }) => topic))];
}

/** Sources of one topic agree on how it is read, so the first speaks for all. */
export function firstSourceOf<Known extends { topic: string }>(sources: readonly Known[], topic: string): Known {
  return sources.find((source) => source.topic === topic) as Known;
}
