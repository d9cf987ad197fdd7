import { UsageError } from "../../crds/errors.ts";
import type { TimedFormatSpec } from "../../crds/source-format.ts";
import type { ByteWriter } from "../bytes/byte-writer.ts";
import { avroDecoder } from "./avro/value-decoder.ts";
import { csvDecoder } from "./csv/value-decoder.ts";
import { recordTypeOf } from "./source-schema.ts";

/** Appends one Kafka value as a JSON object, or throws a MalformedError and appends nothing. */
export type Decoder = (bytes: Buffer, start: number, end: number, json: ByteWriter) => void;

/** Undefined for JSON, which needs no decoding. */
export async function createDecoder(source: TimedFormatSpec): Promise<Decoder | undefined> {
  if (source.format === "json") return undefined;
  const schema = recordTypeOf(source);
  if (source.format === "csv") return csvDecoder(source, schema);
  if (!schema) throw new UsageError("An Avro topic cannot be read without its schema. Add `schema` to the source.");
  return avroDecoder(schema);
}
