import type { Selector } from "../../../crds/expression.ts";
import type { RowShape } from "../../formats/row-shape.ts";
import type { Job } from "../job.ts";

const KEPT = [
  { name: "id", shape: { kind: "string" } },
  { name: "time", shape: { kind: "long" } },
] as const;

const CEL_TYPES = new Map<string, RowShape>([
  ["string", { kind: "string" }],
  ["bool", { kind: "boolean" }],
  ["int", { kind: "long" }],
  ["double", { kind: "double" }],
]);

/** The types of a job's rows, as far as the manifest tells them. Formats with a schema derive it from this. */
export function rowShapeOf(job: Job): RowShape {
  const whole: RowShape = { kind: "record", fields: [...KEPT, ...job.operation.rowFields] };
  if (!job.select) return whole;
  const selected = [...job.select].map(([name, selector]) => ({ name, shape: shapeOf(selector, whole, job) }));
  return { kind: "record", fields: [...KEPT, ...selected] };
}

function shapeOf(selector: Selector, whole: RowShape, job: Job): RowShape {
  if (!("path" in selector)) {
    const shape = CEL_TYPES.get(selector.type);
    const why = "its expression's type depends on the record: wrap it in int(), double() or string()";
    return shape ? { kind: "nullable", shape } : { kind: "unknown", why };
  }
  const [root = "", ...path] = selector.path;
  if (job.spec.sources.some(({ name }) => name === root)) {
    return { kind: "nullable", shape: { kind: "source", source: root, path } };
  }
  const missing: RowShape = { kind: "unknown", why: `the row has no field ${selector.path.join(".")}` };
  return selector.path.reduce<RowShape>(
    (owner, step) => (owner.kind === "record" && owner.fields.find(({ name }) => name === step)?.shape) || missing,
    whole,
  );
}
