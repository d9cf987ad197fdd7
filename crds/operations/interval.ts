import { z } from "zod";
import { signedDuration, toMs } from "../duration.ts";
import { identifier } from "../names.ts";
import type { SourceSpec } from "../source.ts";
import { checkRoles, type OperationRules, rolesOf } from "./rules.ts";

export const intervalSchema = z.strictObject({
  left: identifier.describe("The source from whose times the bounds are measured."),
  right: identifier.describe("The other source."),
  lower: signedDuration.describe("The least that right's time minus left's may be, such as -5m. It is inclusive."),
  upper: signedDuration.describe("The most that right's time minus left's may be. It is inclusive."),
  type: z
    .enum(["inner", "left", "full"])
    .default("inner")
    .describe("Which records come out unmatched when their window closes: none, the left ones, or all."),
});

export type IntervalSpec = z.output<typeof intervalSchema>;

export function intervalRules(interval: IntervalSpec, sources: readonly SourceSpec[]): OperationRules {
  const findings = [...checkRoles(sources, rolesOf("interval", interval, ["left", "right"]))];
  if (toMs(interval.lower) > toMs(interval.upper)) {
    const message = `is above \`upper\`, which is ${interval.upper}, so nothing can match. Swap them.`;
    findings.push({ path: ["join", "interval", "lower"], message });
  }
  const records = [interval.left, interval.right];
  return { rowFields: [], records, keyedBy: records, findings };
}
