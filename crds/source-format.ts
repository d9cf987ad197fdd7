import { z } from "zod";
import { fieldPath } from "./names.ts";

export const avroSchemaText = z.string().min(1).max(131_072);

/** How a source's bytes become records. */
export const formatFields = {
  format: z.enum(["json", "avro", "csv"]).default("json").describe("How the topic's records are encoded."),
  schema: avroSchemaText
    .optional()
    .describe("An Avro schema, as JSON text. It decodes Avro records, types CSV cells, and shapes Avro output."),
  csv: z
    .strictObject({
      delimiter: z.string().min(1).max(4).optional().describe("What separates cells. A file's is detected."),
      columns: z
        .array(z.string().min(1).max(256))
        .min(1)
        .max(1024)
        .optional()
        .describe("The names of the columns, for a topic or for a file with no header."),
    })
    .optional()
    .describe("Settings for CSV records and files."),
};

export const eventTimeSchema = z.strictObject({
  field: fieldPath.describe("The field that holds the record's event time."),
  unit: z
    .enum(["s", "ms", "us", "ns", "iso"])
    .optional()
    .describe(
      "The unit of a number since 1970, or iso for text. By default a number is ms and other text is ISO 8601.",
    ),
  timezone: z.string().min(1).max(64).optional().describe("The IANA zone of times that name none. By default UTC."),
});

export type EventTimeSpec = z.output<typeof eventTimeSchema>;
export type FormatSpec = z.output<z.ZodObject<typeof formatFields>>;
