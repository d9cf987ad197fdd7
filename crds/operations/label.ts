import { z } from "zod";
import { duration } from "../duration.ts";
import { identifier } from "../names.ts";
import type { SourceSpec } from "../source.ts";
import { checkRoles, type OperationRules } from "./rules.ts";

export const labelSchema = z.strictObject({
  events: identifier.describe("The source whose records each become one row."),
  signals: z.array(identifier).min(1).max(63).describe("The sources that each give the row a 0/1 label."),
  after: duration.describe("How long after an event a signal still counts. The bound is inclusive."),
  before: duration.default("0s").describe("How long before an event a signal already counts. The bound is inclusive."),
});

export type LabelSpec = z.output<typeof labelSchema>;

export function labelRules({ events, signals }: LabelSpec, sources: readonly SourceSpec[]): OperationRules {
  const roles = [
    { path: ["join", "label", "events"], name: events },
    ...signals.map((name, index) => ({ path: ["join", "label", "signals", index], name })),
  ];
  return {
    rowFields: ["labels"],
    records: [events, ...signals],
    keyedBy: [events],
    members: { of: "labels", noun: "label", names: signals },
    findings: [...checkRoles(sources, roles, "Add it to join.label.signals, or remove it.")],
  };
}
