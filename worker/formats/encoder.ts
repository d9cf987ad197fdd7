import type { Spec } from "../../crds/manifest.ts";
import type { ByteWriter } from "../bytes/byte-writer.ts";
import { JsonToAvro } from "./avro/from-json.ts";
import { parseSchema } from "./avro/parse-schema.ts";
import { rowSchema } from "./row-schema.ts";
import type { RowShape } from "./row-shape.ts";

export { rowSchema };

/** Appends one row, which must be valid JSON, or throws a MalformedError and appends nothing. */
export type Encoder = (json: Buffer, start: number, end: number, out: ByteWriter) => void;

/** Undefined for JSON, which needs no encoding. */
export async function createEncoder(spec: Spec, shape: RowShape): Promise<Encoder | undefined> {
  return spec.output.format === "avro" ? avroEncoder(rowSchema(spec, shape)) : undefined;
}

/** Writes bare Avro binary. */
export function avroEncoder(schema: string): Encoder {
  const transcoder = new JsonToAvro(parseSchema(schema));
  return (json, start, end, out) => transcoder.write(json, start, end, out);
}
