import type { Selector } from "../../crds/expression.ts";
import { ANY_RECORD } from "../../crds/operations/merge.ts";
import type { RowShape } from "../../lib/formats/format.ts";
import type { Job } from "./job.ts";
import { shapeOfCelType } from "./row-type.ts";

const KEPT = [
  { name: "id", shape: { kind: "string" } },
  { name: "time", shape: { kind: "long" } },
] as const;

/** The types of a job's rows, as far as the manifest tells them. Formats with a schema derive it from this. */
export function rowShapeOf(job: Job): RowShape {
  const whole: RowShape = { kind: "record", fields: [...KEPT, ...job.rowStep.rowFields] };
  if (!job.select) return whole;
  const selected = [...job.select].map(([name, selector]) => ({ name, shape: shapeOf(selector, whole, job) }));
  return { kind: "record", fields: [...KEPT, ...selected] };
}

/** In a file a retraction is a row too, which says `deleted` and lacks the rest. */
export function fileRowShapeOf(job: Job): RowShape {
  const shape = rowShapeOf(job);
  if (!job.rowStep.retracts || shape.kind !== "record") return shape;
  const optional = (name: string, inner: RowShape): { name: string; shape: RowShape } => ({
    name,
    shape: { kind: "nullable", shape: inner },
  });
  const rest = shape.fields.slice(KEPT.length).map((field) => optional(field.name, field.shape));
  const revision = rest.some(({ name }) => name === "revision") ? [] : [optional("revision", { kind: "long" })];
  return { kind: "record", fields: [...KEPT, ...revision, ...rest, optional("deleted", { kind: "boolean" })] };
}

function shapeOf(selector: Selector, whole: RowShape, job: Job): RowShape {
  if (!("path" in selector)) return shapeOfCelType(selector.type);
  const [root = "", ...path] = selector.path;
  const { sources } = job.graph;
  const source = sources.find(({ name }) => name === root) ?? (root === ANY_RECORD ? sources[0] : undefined);
  if (source)
    return partOf({ kind: "nullable", shape: { kind: "source", source: source.name, path: [] } }, path) as RowShape;
  return partOf(whole, selector.path) ?? { kind: "unknown", why: `the row has no field ${selector.path.join(".")}` };
}

function partOf(shape: RowShape, path: readonly string[]): RowShape | undefined {
  const [name, ...rest] = path;
  if (name === undefined) return shape;
  if (shape.kind === "nullable") {
    const part = partOf(shape.shape, path);
    return part && { kind: "nullable", shape: part };
  }
  if (shape.kind === "source") {
    return shape.path.length > 0 ? { ...shape, path: [...shape.path, ...path] } : { ...shape, path, isKept: true };
  }
  const field = shape.kind === "record" ? shape.fields.find((one) => one.name === name) : undefined;
  return field && partOf(field.shape, rest);
}
