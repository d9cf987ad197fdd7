import { z } from "zod";
import { duration, toMs } from "../duration.ts";
import { type Finding, quoteAll } from "../finding.ts";
import { identifier } from "../names.ts";
import { checkFieldPath, type SourceSpec } from "../source.ts";
import { checkFunction, functionOf, functionSchema } from "./functions.ts";
import { type OperationRules, unknownSource } from "./rules.ts";
import { checkWindow, windowSchema } from "./window.ts";

const MAX_VALUES = 64;

const valueSchema = functionSchema.extend({
  source: identifier.optional().describe("Take only this source's records. By default those of all."),
});

export const aggregateSchema = z.strictObject({
  window: windowSchema.describe("The stretches of time that are summed up. Give one kind."),
  values: z
    .record(identifier, valueSchema)
    .meta({ maxProperties: MAX_VALUES })
    .describe("What to compute, by name. Give each one function."),
  top: z
    .strictObject({
      by: identifier.describe("The value to rank by, largest first. Ties go by key."),
      limit: z.int().min(1).max(1000).default(10).describe("How many keys a ranking holds."),
    })
    .optional()
    .describe("Rank each window's keys in one row."),
  emitEvery: duration.optional().describe("Also write the results that have changed, this often in event time."),
  allowedLateness: duration.default("0s").describe("How long a tumbling or sliding window stays open after its end."),
});

export type AggregateSpec = z.output<typeof aggregateSchema>;

export function aggregateRules(aggregate: AggregateSpec, sources: readonly SourceSpec[]): OperationRules {
  const { top, emitEvery, values } = aggregate;
  return {
    rowFields: [...(emitEvery ? ["revision"] : []), "window", ...(top ? ["top"] : ["key", "values"]), "final"],
    records: [],
    keyedBy: top ? [] : sources.map(({ name }) => name),
    members: [{ of: "values", noun: "value", names: Object.keys(values) }],
    findings: [...checkWindow(aggregate.window), ...checkValues(aggregate, sources), ...checkOptions(aggregate)].map(
      ({ path, message }) => ({ path: ["aggregate", ...path], message }),
    ),
  };
}

function* checkValues({ values }: AggregateSpec, sources: readonly SourceSpec[]): Iterable<Finding> {
  const count = Object.keys(values).length;
  if (count === 0 || count > MAX_VALUES) {
    yield { path: ["values"], message: `must name 1 to ${MAX_VALUES} values, as in {clicks: {count: {}}}.` };
  }
  for (const [name, value] of Object.entries(values)) {
    yield* checkFunction(["values", name], value, true);
    if (value.source) yield* unknownSource(sources, { path: ["values", name, "source"], name: value.source });
    const [source, ...others] = sources.filter((one) => (value.source ?? one.name) === one.name);
    const given = functionOf(value);
    if (source && given && others.length === 0)
      yield* checkFieldPath(source, ["values", name, given.kind], given.field);
  }
}

function* checkOptions({ window, values, top, emitEvery, allowedLateness }: AggregateSpec): Iterable<Finding> {
  if (top && !Object.hasOwn(values, top.by)) {
    const message = `is "${top.by}", but no value has that name. Use one of ${quoteAll(Object.keys(values))}.`;
    yield { path: ["top", "by"], message };
  }
  const ranked = top && functionOf(values[top.by] ?? {})?.kind;
  if (ranked === "first" || ranked === "last") {
    const message = `names a \`${ranked}\`, which may be any JSON and so has no order. Rank by another value, such as a \`max\`.`;
    yield { path: ["top", "by"], message };
  }
  if (top && window.session) {
    yield { path: ["top"], message: "cannot rank sessions, since each key has its own. Use another kind of window." };
  }
  if (toMs(emitEvery) === 0) yield { path: ["emitEvery"], message: "is zero. Use a time such as 1m." };
  if (toMs(allowedLateness) > 0 && (window.session || window.unbounded)) {
    const remedy = window.session ? "Raise time.outOfOrder to wait longer." : "An unbounded window takes every record.";
    yield { path: ["allowedLateness"], message: `is only for tumbling and sliding windows. ${remedy}` };
  }
}
