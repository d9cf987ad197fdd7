import type { Spec } from "./manifest.ts";
import { aggregateRules } from "./operations/aggregate.ts";
import { asOfRules } from "./operations/as-of.ts";
import { joinKeyOf } from "./operations/column-keys.ts";
import { intervalRules } from "./operations/interval.ts";
import { labelRules } from "./operations/label-rules.ts";
import { mergeRules } from "./operations/merge.ts";
import type { OperationRules } from "./operations/rules.ts";
import { tableRules } from "./operations/table.ts";
import type { SourceSpec } from "./source.ts";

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
export function keyOf({ aggregate }: Spec, source: SourceSpec): string[] {
  return aggregate ? source.key : joinKeyOf(source);
}
