import { UsageError } from "../../crds/errors.ts";
import type { Spec } from "../../crds/manifest.ts";
import { deriveType } from "./avro/derive.ts";
import { parseRecordSchema } from "./avro/parse-schema.ts";
import { schemaText } from "./avro/schema-text.ts";
import { SchemaError } from "./avro/type.ts";
import type { RowShape } from "./row-shape.ts";

/** The rows' Avro schema as JSON text: `output.schema`, or else one derived from the sources'. */
export function rowSchema(spec: Spec, shape: RowShape): string {
  const given = spec.output.schema;
  try {
    if (given === undefined) return schemaText(deriveType(shape, spec.sources));
    parseRecordSchema(given);
    return given;
  } catch (error) {
    if (!(error instanceof SchemaError)) throw error;
    throw new UsageError(
      given === undefined
        ? `The rows' Avro schema cannot be derived, because ${error.message}. Or give it whole as output.schema.`
        : `output.schema cannot be used: ${error.message}.`,
    );
  }
}
