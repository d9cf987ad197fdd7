import { z } from "zod";
import type { Spec } from "./manifest.ts";
import { aggregateRules } from "./operations/aggregate.ts";
import { asOfRules, asOfSchema } from "./operations/as-of.ts";
import { intervalRules, intervalSchema } from "./operations/interval.ts";
import { labelRules, labelSchema } from "./operations/label.ts";
import { mergeRules } from "./operations/merge.ts";
import type { OperationRules } from "./operations/rules.ts";
import { tableRules, tableSchema } from "./operations/table.ts";
import type { SourceSpec } from "./source.ts";

export const joinSchema = z.strictObject({
  label: labelSchema.optional().describe("Label each event by the signals that have its key and are near it in time."),
  interval: intervalSchema.optional().describe("Pair the records of two sources that are near each other in time."),
  asOf: asOfSchema.optional().describe("Join each left record to the latest right one at or before it."),
  table: tableSchema.optional().describe("Keep a view of each `many` record with its key's current `one` record."),
});

export function rulesOf({ join, aggregate, sources, output }: Spec): OperationRules {
  if (join?.label) return labelRules(join.label, sources);
  if (join?.interval) return intervalRules(join.interval, sources);
  if (join?.asOf) return asOfRules(join.asOf, sources);
  if (join?.table) return tableRules(join.table, sources, output);
  return aggregate ? aggregateRules(aggregate, sources) : mergeRules(sources);
}

/** The fields that a row has beside its sources' records. */
export function rowFieldsOf(spec: Spec): string[] {
  return ["id", "time", ...rulesOf(spec).rowFields];
}

/** What `output.select` can read. */
export function rowVariables(spec: Spec): string[] {
  return [...new Set([...rulesOf(spec).records, ...rowFieldsOf(spec)])];
}

/** The fields of a source's key. Where none is given `dedupe` lends its own, but an aggregate then has one group. */
export function keyOf({ aggregate }: Spec, { key, dedupe }: SourceSpec): string[] {
  return key.length > 0 || aggregate ? key : (dedupe?.by ?? []);
}
