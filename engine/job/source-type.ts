import { compileSelector } from "../../crds/expression.ts";
import { splitPath } from "../../crds/names.ts";
import { elementNameOf, SOURCE_VARIABLES, type SourceSpec } from "../../crds/source.ts";
import { parseSchema } from "../../lib/formats/avro/parse-schema.ts";
import { type AvroField, type AvroType, branchesOf, isNullable, SchemaError } from "../../lib/formats/avro/type.ts";

/* The Avro type of a source's records, through what is done to them in turn: Debezium's unwrapping, `unnest`, `fields`, `keep`. */

/** What gives a source's records their type. */
export interface TypedSource {
  readonly name: string;
  readonly schema?: string;
  readonly changelog?: string;
  readonly keyFormat?: string;
  readonly unnest?: SourceSpec["unnest"];
  /** The expression of each computed field. */
  readonly fields?: Readonly<Record<string, string>>;
  readonly lookup?: { readonly as: string };
  readonly keep?: readonly string[];
}

export class MissingField extends SchemaError {}

export const CEL_KINDS = new Map<string | undefined, "string" | "boolean" | "long" | "double">([
  ["string", "string"],
  ["bool", "boolean"],
  ["int", "long"],
  ["double", "double"],
]);
export const UNKNOWN_CEL_TYPE = "its expression's type depends on the record: wrap it in int(), double() or string()";

/** The CEL types of Kafka's variables, and of its key by `keyFormat`. */
const KAFKA_TYPES = new Map<string, string>([
  ...["timestamp", "partition", "offset", "key int", "key long"].map((name): [string, string] => [name, "int"]),
  ["key text", "string"],
]);

export function fieldOf(name: string, type: AvroType): AvroField {
  return branchesOf(type)[0]?.kind === "null" ? { name, type, default: null } : { name, type };
}

export function nullable(type: AvroType): AvroType {
  return isNullable(type) ? type : { kind: "union", branches: [{ kind: "null" }, ...branchesOf(type)] };
}

export function withoutNull(type: AvroType): AvroType {
  const branches = branchesOf(type).filter(({ kind }) => kind !== "null");
  return branches.length > 1 ? { kind: "union", branches } : (branches[0] ?? type);
}

/** The type at a path of a source's records, once `fields` and `lookup` have added to them. */
export function sourceTypeAt(source: TypedSource, path: readonly string[]): AvroType {
  const { name, fields = {}, lookup } = source;
  const [first, ...rest] = path;
  if (lookup && (first ?? lookup.as) === lookup.as) {
    throw new SchemaError(
      `the lookup of source "${name}" has no schema. Use output.select, with string() or int() around what it gives`,
    );
  }
  if (first !== undefined && Object.hasOwn(fields, first)) return typeAt(name, computedType(source, first), rest);
  const type = typeAt(name, elementTypeOf(source), path);
  if (first !== undefined || !source.fields) return type;
  if (type.kind !== "record") {
    throw new SchemaError(`source "${name}" adds \`fields\` to a schema that is not one record. Use output.select`);
  }
  const kept = type.fields.filter((field) => !Object.hasOwn(fields, field.name));
  const computed = Object.keys(fields).map((field) => fieldOf(field, computedType(source, field)));
  return { ...type, name: `${type.name}_${name}`, fields: [...kept, ...computed] };
}

/** The same, after `keep`. What that drops needs no type. */
export function keptTypeAt(source: TypedSource, path: readonly string[]): AvroType {
  const inside = (source.keep ?? [])
    .map(splitPath)
    .filter((kept) => path.every((name, at) => name === (kept[at] ?? name)));
  if (inside.length === 0 || inside.some((kept) => kept.length <= path.length)) return sourceTypeAt(source, path);
  const fields = [...new Set(inside.map((kept) => kept[path.length] as string))].map((name) => {
    if (!/^[A-Za-z_]\w*$/.test(name)) {
      const fault = `source "${source.name}" keeps ${JSON.stringify(name)}, which is no name for an Avro field`;
      throw new SchemaError(`${fault}. Copy it to another name in \`fields\`, and keep that`);
    }
    return fieldOf(name, nullFirst(keptTypeAt(source, [...path, name])));
  });
  const record: AvroType = { kind: "record", name: ["Kept", source.name, ...path].join("_"), fields };
  return path.length > 0 && sourceTypeAt(source, path).kind === "union" ? nullable(record) : record;
}

/** Only then can its default be null, which a record that lacks the field needs. */
function nullFirst(type: AvroType): AvroType {
  return isNullable(type) ? nullable(withoutNull(type)) : type;
}

function schemaOf({ name, schema, changelog }: TypedSource): AvroType {
  if (schema === undefined) throw new SchemaError(`source "${name}" has no schema. Add \`schema\` to it`);
  const type = parseSchema(schema);
  if (changelog !== "debezium") return type;
  return branchesOf(typeAt(name, type, ["after"])).find(({ kind }) => kind !== "null") ?? type;
}

/** With `unnest`, the element and its index stand before the top-level field that held the list. */
function elementTypeOf(source: TypedSource): AvroType {
  const { name, unnest } = source;
  const type = schemaOf(source);
  if (!unnest) return type;
  const path = splitPath(unnest.field);
  const list = branchesOf(typeAt(name, type, path)).find((branch) => branch.kind === "array");
  if (!list || type.kind !== "record") {
    const fault = list ? "is not one record" : `has no list at ${JSON.stringify(unnest.field)}`;
    throw new SchemaError(`the schema of source "${name}" ${fault}. Check its \`unnest\``);
  }
  const added = [
    fieldOf(elementNameOf(unnest), list.items),
    ...(unnest.index ? [fieldOf(unnest.index, { kind: "long" })] : []),
  ];
  const fields = type.fields.flatMap((field) => [
    ...(field.name === path[0] ? added : []),
    ...(added.some((one) => one.name === field.name) ? [] : withoutList(field, path, name)),
  ]);
  return { ...type, name: `${type.name}_${name}`, fields };
}

function withoutList(field: AvroField, [first, ...rest]: readonly string[], source: string): AvroField[] {
  if (field.name !== first) return [field];
  const cut = (type: AvroType): AvroType => {
    if (type.kind === "union") return { kind: "union", branches: type.branches.map(cut) };
    if (type.kind !== "record") return type;
    return {
      ...type,
      name: `${type.name}_${source}`,
      fields: type.fields.flatMap((one) => withoutList(one, rest, source)),
    };
  };
  return rest.length === 0 ? [] : [fieldOf(field.name, cut(field.type))];
}

function computedType(source: TypedSource, name: string): AvroType {
  const selector = compileSelector(source.fields?.[name] as string, SOURCE_VARIABLES);
  const [root, ...path] = "path" in selector ? selector.path : [];
  if (root === "record") return nullable(typeAt(source.name, elementTypeOf(source), path));
  const variable = path.join() === "key" ? `key ${source.keyFormat}` : path.join();
  const kind = CEL_KINDS.get("path" in selector ? KAFKA_TYPES.get(variable) : selector.type);
  if (!kind) throw new SchemaError(`the type of ${source.name}.${name} is not known: ${UNKNOWN_CEL_TYPE}`);
  return nullable({ kind });
}

function typeAt(source: string, type: AvroType, path: readonly string[]): AvroType {
  const [name, ...rest] = path;
  if (name === undefined) return type;
  const members = branchesOf(type).flatMap((branch) => {
    if (branch.kind === "map") return [nullable(branch.values)];
    return branch.kind === "record" ? branch.fields.filter((field) => field.name === name).map(({ type }) => type) : [];
  });
  const [member] = members;
  if (!member) throw new MissingField(`the schema of source "${source}" has no field "${name}"`);
  if (members.length > 1) throw new SchemaError(`the schema of source "${source}" has more than one field "${name}"`);
  const found = typeAt(source, member, rest);
  // In a union's other branches the path leads nowhere, and what is missing is null.
  return type.kind === "union" ? nullable(found) : found;
}
