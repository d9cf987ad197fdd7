import { z } from "zod";
import { WRITABLE_FORMAT_NAMES } from "../lib/formats/formats.ts";
import { duration } from "./duration.ts";
import { fieldPath, identifier, topicName } from "./names.ts";
import { registryFields } from "./schema-registry.ts";
import { expression } from "./source.ts";
import { avroSchemaText } from "./source-format.ts";

export const outputSchema = z.strictObject({
  topic: topicName.optional().describe("The topic for rows. Needed on Kafka; created if it does not exist."),
  partitions: z
    .int()
    .min(1)
    .max(10_000)
    .optional()
    .describe("How many partitions rows are spread over. By default those of the existing topic, or 12."),
  key: z
    .array(fieldPath)
    .min(1)
    .max(8)
    .optional()
    .describe("Fields of the row, such as view.userId, that form its Kafka key. By default the join key."),
  where: expression.optional().describe("A CEL condition on the row. One that fails it is counted, and not written."),
  select: z
    .record(identifier, expression)
    .optional()
    .describe("Makes rows flat: each name takes a field path or a CEL expression. `id` and `time` stay."),
  format: z.enum(WRITABLE_FORMAT_NAMES).default("json").describe("How rows are encoded."),
  schema: avroSchemaText
    .optional()
    .describe("The rows' Avro schema, as JSON text. By default derived from the sources'."),
  ...registryFields,
  autoRegister: z
    .boolean()
    .optional()
    .describe("Whether the rows' schema is registered if its subject lacks it. By default it is."),
  compression: z.enum(["lz4", "none", "gzip", "snappy", "zstd"]).default("lz4").describe("The codec of row batches."),
  delivery: z
    .enum(["exactlyOnce", "atLeastOnce"])
    .default("exactlyOnce")
    .describe("exactlyOnce writes rows in transactions. atLeastOnce does not, and may repeat an `id` after a crash."),
  commitInterval: duration
    .default("100ms")
    .describe("How often the job commits, from 10ms to 10s. Shorter brings rows sooner, and longer costs less."),
  rejects: topicName.optional().describe("The topic for late and rejected records. By default `topic` plus .rejects."),
});

export type OutputSpec = z.output<typeof outputSchema>;

export function rejectsTopic(output: Pick<OutputSpec, "topic" | "rejects">): string {
  return output.rejects ?? `${output.topic}.rejects`;
}
