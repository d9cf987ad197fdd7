import { schemaText } from "../../lib/formats/avro/schema-text.ts";
import { type AvroType, branchesOf, describeType, SchemaError } from "../../lib/formats/avro/type.ts";
import type { RowShape } from "../../lib/formats/format.ts";
import {
  CEL_KINDS,
  fieldOf,
  keptTypeAt,
  MissingField,
  nullable,
  sourceTypeAt,
  type TypedSource,
  UNKNOWN_CEL_TYPE,
  withoutNull,
} from "./source-type.ts";

type SourceShape = Extract<RowShape, { kind: "source" }>;

/** The Avro type of rows of this shape. Throws a SchemaError that says what is missing. */
export function deriveType(shape: RowShape, sources: readonly TypedSource[], path: readonly string[] = []): AvroType {
  switch (shape.kind) {
    case "record": {
      const fields = shape.fields.map(({ name, shape: inner }) =>
        fieldOf(name, deriveType(inner, sources, [...path, name])),
      );
      return { kind: "record", name: ["Row", ...path].join("_"), fields };
    }
    case "array":
      // A list of a field's values skips the records that lack it.
      return { kind: "array", items: withoutNull(deriveType(shape.items, sources, path)) };
    case "nullable":
      return nullable(deriveType(shape.shape, sources, path));
    case "source":
      return typeOfSources(shape, sources, path);
    case "number": {
      const isWhole = sources.every(
        (source) => !shape.sources.includes(source.name) || holdsIntegers(source, shape.path),
      );
      return { kind: isWhole ? "long" : "double" };
    }
    case "unknown":
      throw new SchemaError(`the type of ${path.join(".") || "a row"} is not known: ${shape.why.replace(/\.$/, "")}`);
    default:
      return { kind: shape.kind };
  }
}

function typeOfSources(shape: SourceShape, sources: readonly TypedSource[], place: readonly string[]): AvroType {
  const { path } = shape;
  const own = sources.filter(({ name }) => sourcesIn(shape).includes(name));
  const [only] = own as [TypedSource];
  if (own.length === 1) return path.length === 0 || shape.isKept ? keptTypeAt(only, path) : sourceTypeAt(only, path);
  const types = own.flatMap((source) => {
    try {
      return withoutNull(sourceTypeAt(source, path));
    } catch (error) {
      if (error instanceof MissingField) return [];
      throw error;
    }
  });
  const different = [...new Map(types.map((type) => [schemaText(type), type])).values()];
  if (different.length <= 1) return different[0] ?? sourceTypeAt(only, path);
  if (
    different.every(({ kind }) => kind === "int" || kind === "long") &&
    !different.some((type) => "logical" in type && type.logical)
  )
    return { kind: "long" };
  throw new SchemaError(
    `${place.join(".")} may be ${different.map(describeType).join(" or ")}, as its sources differ. Give that value a \`source\``,
  );
}

function holdsIntegers(source: TypedSource, path: readonly string[]): boolean {
  try {
    return branchesOf(sourceTypeAt(source, path)).every(
      (type) => type.kind === "null" || type.kind === "int" || type.kind === "long",
    );
  } catch (error) {
    if (error instanceof SchemaError) return false;
    throw error;
  }
}

/** Any expression is null where it reads a missing field. */
export function shapeOfCelType(type: string): RowShape {
  const kind = CEL_KINDS.get(type);
  return kind ? { kind: "nullable", shape: { kind } } : { kind: "unknown", why: UNKNOWN_CEL_TYPE };
}

/** The sources whose schemas give the shape its types. */
export function sourcesIn(shape: RowShape): readonly string[] {
  switch (shape.kind) {
    case "record":
      return shape.fields.flatMap((field) => sourcesIn(field.shape));
    case "array":
      return sourcesIn(shape.items);
    case "nullable":
      return sourcesIn(shape.shape);
    case "source":
      return [shape.source, ...(shape.otherSources ?? [])];
    default:
      return shape.kind === "number" ? shape.sources : [];
  }
}
