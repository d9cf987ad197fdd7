import { z } from "zod";
import type { Finding } from "../finding.ts";
import { fieldPath, identifier } from "../names.ts";
import type { OutputSpec } from "../output.ts";
import type { SourceSpec } from "../source.ts";
import { checkRoles, type OperationRules, rolesOf } from "./rules.ts";

export const tableSchema = z.strictObject({
  many: identifier.describe("The source that has a row for each `id`, such as tweets."),
  one: identifier.describe("The source that has one current record for each key, such as users."),
  id: z.array(fieldPath).min(1).max(8).describe("The fields that identify a `many` record within its key."),
  type: z.enum(["inner", "left"]).default("inner").describe("With left, a row exists even while its key has no `one`."),
});

export type TableSpec = z.output<typeof tableSchema>;

export function tableRules(table: TableSpec, sources: readonly SourceSpec[], output: OutputSpec): OperationRules {
  const findings: Finding[] = [...checkRoles(sources, rolesOf("table", table, ["many", "one"]))];
  for (const [index, { dedupe }] of sources.entries()) {
    const message = "has no use in a table join, where the latest version wins. Remove it.";
    if (dedupe) findings.push({ path: ["sources", index, "dedupe"], message });
  }
  if (output.key) {
    const message =
      "cannot be set in a table join: its key is the row's id, so that a tombstone retracts it. Remove it.";
    findings.push({ path: ["output", "key"], message });
  }
  const records = [table.many, table.one];
  return { rowFields: ["revision", "deleted"], records, keyedBy: records, findings };
}
