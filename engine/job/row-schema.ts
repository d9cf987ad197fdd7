import { UsageError } from "../../lib/base/errors.ts";
import { parseRecordSchema } from "../../lib/formats/avro/parse-schema.ts";
import { schemaText } from "../../lib/formats/avro/schema-text.ts";
import { SchemaError } from "../../lib/formats/avro/type.ts";
import type { RowShape } from "../../lib/formats/format.ts";
import { isFramed, type TopicFormat } from "../../lib/formats/formats.ts";
import { subjectOf } from "../../lib/formats/framing.ts";
import { deriveType, sourcesIn } from "./row-type.ts";
import type { TypedSource } from "./source-type.ts";

interface TopicSchema extends TopicFormat {
  readonly topic?: string;
  /** The version of the topic's subject that stands in for `schema`. */
  readonly subjectVersion?: number;
}

export interface RowSource extends TopicSchema, TypedSource {}

/** The part of a job that decides how its rows are encoded. */
export interface RowSpec {
  readonly sources: readonly RowSource[];
  readonly output: TopicSchema;
  /** It matters only to a source that leaves `framing` unsaid. */
  readonly kafka?: { readonly schemaRegistry?: object };
}

/** A registry, as far as the rows' schema needs it. */
export interface SubjectSchemas {
  /** The latest version, unless one is named. */
  subjectSchema(subject: string, version?: number): Promise<{ text: string; id: number }>;
}

/** The rows' Avro schema as JSON text: `output.schema`, or else one derived from the sources'. */
export function rowSchema(spec: RowSpec, shape: RowShape): string {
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

export function framedSources({ kafka, sources }: RowSpec): RowSource[] {
  return sources.filter((source) => isFramed(source, kafka?.schemaRegistry));
}

/** The sources whose schemas must come from the registry before the rows' can be derived. */
export function sourcesToFetch(spec: RowSpec, shape: RowShape): RowSource[] {
  const { output } = spec;
  if (output.schema !== undefined || output.subjectVersion !== undefined) return [];
  const inRows = sourcesIn(shape);
  return framedSources(spec).filter(({ name, schema }) => schema === undefined && inRows.includes(name));
}

/** The rows' Avro schema, with what the manifest leaves to the registry fetched. It has an id if it was taken whole. */
export async function fetchRowSchema(
  registry: SubjectSchemas | undefined,
  spec: RowSpec,
  shape: RowShape,
): Promise<{ text: string; id?: number }> {
  const { output } = spec;
  if (!registry) return { text: rowSchema(spec, shape) };
  if (output.subjectVersion) return registry.subjectSchema(subjectOf(output), output.subjectVersion);
  const wanted = sourcesToFetch(spec, shape);
  const sources = spec.sources.map(async (source) =>
    wanted.includes(source)
      ? { ...source, schema: (await registry.subjectSchema(subjectOf(source), source.subjectVersion)).text }
      : source,
  );
  return { text: rowSchema({ ...spec, sources: await Promise.all(sources) }, shape) };
}
