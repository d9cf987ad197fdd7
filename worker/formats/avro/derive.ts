import type { SourceSpec } from "../../../crds/source.ts";
import type { RowShape } from "../row-shape.ts";
import { parseRecordSchema } from "./parse-schema.ts";
import { type AvroType, branchesOf, type Field, isNullable, SchemaError } from "./type.ts";

/** The Avro type of rows of this shape. Throws a SchemaError that says what is missing. */
export function deriveType(shape: RowShape, sources: readonly SourceSpec[], path: readonly string[] = []): AvroType {
  switch (shape.kind) {
    case "record": {
      const fields = shape.fields.map(({ name, shape: inner }) =>
        fieldOf(name, deriveType(inner, sources, [...path, name])),
      );
      return { kind: "record", name: ["Row", ...path].join("_"), fields };
    }
    case "array":
      return { kind: "array", items: deriveType(shape.items, sources, path) };
    case "nullable":
      return nullable(deriveType(shape.shape, sources, path));
    case "source":
      return typeAt(shape.source, schemaOf(shape.source, sources), shape.path);
    case "unknown":
      throw new SchemaError(`the type of ${path.join(".") || "a row"} is not known: ${shape.why.replace(/\.$/, "")}`);
    default:
      return { kind: shape.kind };
  }
}

function fieldOf(name: string, type: AvroType): Field {
  return branchesOf(type)[0]?.kind === "null" ? { name, type, default: null } : { name, type };
}

function nullable(type: AvroType): AvroType {
  return isNullable(type) ? type : { kind: "union", branches: [{ kind: "null" }, ...branchesOf(type)] };
}

function schemaOf(name: string, sources: readonly SourceSpec[]): AvroType {
  const schema = sources.find((source) => source.name === name)?.schema;
  if (schema === undefined) throw new SchemaError(`source "${name}" has no schema. Add \`schema\` to it`);
  return parseRecordSchema(schema);
}

function typeAt(source: string, type: AvroType, path: readonly string[]): AvroType {
  const [name, ...rest] = path;
  if (name === undefined) return type;
  const members = branchesOf(type).flatMap((branch) => {
    if (branch.kind === "map") return [nullable(branch.values)];
    return branch.kind === "record" ? branch.fields.filter((field) => field.name === name).map(({ type }) => type) : [];
  });
  const [member] = members;
  if (!member || members.length > 1) {
    throw new SchemaError(`the schema of source "${source}" has ${member ? "more than one" : "no"} field "${name}"`);
  }
  const found = typeAt(source, member, rest);
  // In a union's other branches the path leads nowhere, and what is missing is null.
  return type.kind === "union" ? nullable(found) : found;
}
