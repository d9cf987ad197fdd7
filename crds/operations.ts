import { z } from "zod";
import { duration } from "./duration.ts";
import { identifier } from "./names.ts";

const labelSchema = z.strictObject({
  events: identifier.describe("The source whose records each become one row."),
  signals: z.array(identifier).min(1).max(63).describe("The sources that each give the row a 0/1 label."),
  after: duration.describe("How long after an event a signal still counts. The bound is inclusive."),
  before: duration.default("0s").describe("How long before an event a signal already counts. The bound is inclusive."),
});

export const joinSchema = z.strictObject({
  label: labelSchema.describe("Label each event by the signals that have its key and are near it in time."),
});

export type LabelSpec = z.output<typeof labelSchema>;
export type JoinSpec = z.output<typeof joinSchema>;

/** The fields that a row has beside its sources' records. */
export const ROW_FIELDS = ["id", "time", "labels"];

/** What `output.select` can read. */
export function rowVariables({ label }: JoinSpec): string[] {
  return [label.events, ...label.signals, ...ROW_FIELDS];
}
