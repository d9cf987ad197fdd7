import { readFileSync } from "node:fs";
import { runInNewContext } from "node:vm";
import { expect, test } from "vitest";
import { specSchema } from "../../crds/manifest.ts";
import { sourceSchema } from "../../crds/source.ts";
import { avroSchemaText } from "../../crds/source-format.ts";

const UNITS = { KiB: 2 ** 10, MiB: 2 ** 20 };

const read = (path) => readFileSync(new URL(`../../${path}`, import.meta.url), "utf8");

/** Read from the source, so that a module need not export its constants for this test alone. */
function constant(path, name) {
  const [, value] = new RegExp(`const ${name} = (.+);`).exec(read(path)) ?? expect.fail(`${path} has no ${name}`);
  return runInNewContext(value);
}

test("docs/limits.md states the limits that the code has", () => {
  const tables = read("docs/limits.md").match(/^\| What .*\n.*\n(\|.*\n)+/gm);
  const stated = tables
    .flatMap((table) => table.trim().split("\n").slice(2))
    .map((row) => /^\| (.+?) +\| ([\d,]+) (\w+)/.exec(row))
    .map(([, what, number, unit]) => [what, Number(number.replaceAll(",", "")) * (UNITS[unit] ?? 1)]);
  expect(Object.fromEntries(stated)).toEqual({
    "A record": constant("lib/formats/malformed.ts", "MAX_RECORD_BYTES"),
    "A row on Kafka": constant("lib/kafka/batch-builder.ts", "MAX_KAFKA_RECORD_BYTES"),
    "Nesting in a record": constant("lib/formats/json/scanner.ts", "MAX_DEPTH"),
    "A key": constant("engine/records/key.ts", "MAX_KEY_BYTES"),
    "A lookup's answer": constant("worker/lookup/service.ts", "MAX_ANSWER_BYTES"),
    "An Avro value while decoding": constant("lib/formats/avro/to-json.ts", "MAX_JSON_BYTES"),
    "Avro records while decoding": constant("lib/formats/avro/to-json.ts", "MAX_DEPTH"),
    "A list for `unnest`": constant("engine/ingest/unnest.ts", "MAX_LIST_ELEMENTS"),
    "The records made from one list": constant("engine/ingest/unnest.ts", "MAX_UNNESTED_BYTES"),
    "An event with its values": constant("engine/operators/samples/parts.ts", "MAX_SAMPLE_BYTES"),
    "An aggregate's `first` and `last`": constant("engine/operators/aggregate/end-values.ts", "MAX_END_VALUE_BYTES"),
    "An expression's text": constant("crds/expression.ts", "MAX_EXPRESSION_LENGTH"),
    "Nesting in an expression": constant("crds/expression-cost.ts", "MAX_EXPRESSION_DEPTH"),
    "The cost of one evaluation": constant("crds/expression-cost.ts", "MAX_EXPRESSION_COST"),
    "A manifest's file": constant("crds/manifest-size.ts", "MAX_MANIFEST_BYTES"),
    "Its names, values and punctuation": constant("crds/manifest-size.ts", "MAX_MANIFEST_TOKENS"),
    "Nesting in a manifest": constant("crds/manifest-size.ts", "MAX_MANIFEST_DEPTH"),
    Sources: specSchema.shape.sources.toJSONSchema().maxItems,
    "Fields in a key": sourceSchema.shape.key.toJSONSchema().maxItems,
    "An aggregate's values": constant("crds/operations/aggregate.ts", "MAX_VALUES"),
    Labels: constant("crds/operations/label.ts", "MAX_LABELS"),
    Features: constant("crds/operations/label.ts", "MAX_FEATURES"),
    "The keys that they match on": constant("crds/operations/label-rules.ts", "MAX_COLUMN_KEYS"),
    "Times in `early`": constant("crds/operations/label.ts", "MAX_EARLY_ROWS"),
    "The `limit` of `first` and `last`": constant("crds/operations/functions.ts", "MAX_LIST_LIMIT"),
    "Sliding windows that overlap": constant("crds/operations/window.ts", "MAX_OVERLAP"),
    "An Avro schema in a manifest": avroSchemaText.maxLength,
    "A Kafka batch, decompressed": constant("lib/kafka/batch-cursor.ts", "MAX_DECOMPRESSED_BYTES"),
    "A block of an Avro file": constant("lib/formats/files/avro/codecs.ts", "MAX_BLOCK_BYTES"),
    "Records in such a block": constant("lib/formats/files/avro/container.ts", "MAX_BLOCK_RECORDS"),
    "The header of an Avro file": constant("lib/formats/files/avro/header.ts", "MAX_HEADER_BYTES"),
    "Columns of a CSV file to read": constant("lib/formats/files/csv/layout.ts", "MAX_COLUMNS"),
    "Columns of a CSV file to write": constant("lib/formats/files/csv/columns.ts", "MAX_COLUMNS"),
    "Nesting in an Avro schema's JSON": constant("lib/formats/avro/parse-schema.ts", "MAX_SCHEMA_DEPTH"),
    "References of a schema": constant("lib/formats/registry/registry.ts", "MAX_REFERENCES"),
    "The rows' schema, for a registry": constant("operator/coordinator/resolve-schema.ts", "MAX_SCHEMA_BYTES"),
    "An answer of the schema registry": constant("lib/formats/registry/http.ts", "MAX_ANSWER_BYTES"),
  });
});
