import { z } from "zod";
import { type Finding, type ManifestPath, quoteAll } from "../finding.ts";
import { fieldPath } from "../names.ts";

/* What an aggregate's value, a label or a feature can compute from some records. */

export const MEASURES = ["count", "sum", "min", "max", "avg", "distinct", "first", "last"] as const;
export type MeasureKind = (typeof MEASURES)[number];

export const MAX_LIST_LIMIT = 10_000;

export const functionSchema = z.strictObject({
  count: z
    .strictObject({}, { error: "must be {}, as in `count: {}`. It counts records, and takes no field" })
    .optional()
    .describe("The number of records. Write it as `count: {}`."),
  sum: fieldPath.optional().describe("The exact sum of this field."),
  min: fieldPath.optional().describe("The least number in this field."),
  max: fieldPath.optional().describe("The greatest number in this field."),
  avg: fieldPath.optional().describe("The mean of this field."),
  distinct: fieldPath.optional().describe("The exact number of different values of this field."),
  first: fieldPath.optional().describe("This field of the earliest record that has it."),
  last: fieldPath.optional().describe("This field of the latest record that has it."),
  limit: z
    .int()
    .min(1)
    .max(MAX_LIST_LIMIT)
    .optional()
    .describe("Makes `first` a list of up to so many values, oldest first, or `last` one that is newest first."),
});

export type FunctionSpec = z.output<typeof functionSchema>;

export interface MeasureFunction {
  readonly kind: MeasureKind;
  readonly field?: string | undefined;
  readonly limit?: number | undefined;
}

export function functionOf(settings: FunctionSpec): MeasureFunction | undefined {
  const kind = MEASURES.find((one) => settings[one] !== undefined);
  return kind && { kind, field: kind === "count" ? undefined : settings[kind], limit: settings.limit };
}

export function* checkFunction(path: ManifestPath, settings: FunctionSpec, isNeeded: boolean): Iterable<Finding> {
  const given = MEASURES.filter((kind) => settings[kind] !== undefined);
  if (isNeeded && given.length !== 1) {
    yield { path, message: `must have exactly one of ${quoteAll(MEASURES)}.` };
  } else if (given.length > 1) {
    yield { path, message: `has ${quoteAll(given)}, and takes one function at most. Give each a name of its own.` };
  } else if (settings.limit !== undefined && given[0] !== "first" && given[0] !== "last") {
    yield { path: [...path, "limit"], message: "is only for `first` and `last`. Remove it." };
  }
}
