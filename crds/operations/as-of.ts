import { z } from "zod";
import { duration } from "../duration.ts";
import { identifier } from "../names.ts";
import type { SourceSpec } from "../source.ts";
import { checkRoles, type OperationRules, rolesOf } from "./rules.ts";

export const asOfSchema = z.strictObject({
  left: identifier.describe("The source whose records each become one row."),
  right: identifier.describe("The source whose latest record at or before the left one is joined to it."),
  within: duration.optional().describe("How much older the right record may be, inclusive. By default any age."),
  type: z.enum(["inner", "left"]).default("inner").describe("With left, a record that has no match comes out too."),
});

export type AsOfSpec = z.output<typeof asOfSchema>;

export function asOfRules(asOf: AsOfSpec, sources: readonly SourceSpec[]): OperationRules {
  const records = [asOf.left, asOf.right];
  const findings = [...checkRoles(sources, rolesOf("asOf", asOf, ["left", "right"]))];
  return { rowFields: [], records, keyedBy: records, findings };
}
