import { z } from "zod";
import { duration } from "../duration.ts";
import { fieldPath, identifier } from "../names.ts";
import { functionSchema } from "./functions.ts";

export const MAX_LABELS = 64;
export const MAX_FEATURES = 256;
export const MAX_EARLY_ROWS = 8;
/** The hash that samples rows has 32 bits, so it cannot keep to a much smaller share. */
const MIN_NEGATIVE_RATE = 1e-9;

const keyFields = z.array(fieldPath).min(1).max(8).optional();

const columnFields = {
  source: identifier.describe("The source to look at. It may be the events' own, but an event never matches itself."),
  key: keyFields.describe("The fields of the event to match on. By default the events' `key`."),
  sourceKey: keyFields.describe(
    "The source's fields that they match, by position. By default those that the two sources' keys pair them with.",
  ),
  ...functionSchema.shape,
};

const NO_SETTINGS = { error: "must be a mapping that names a source, such as {source: click}" };

const valuedLabelSchema = z.strictObject(
  {
    ...columnFields,
    after: duration.optional().describe("This label's own `after`."),
    before: duration.optional().describe("This label's own `before`."),
    credit: z
      .enum(["all", "last"])
      .optional()
      .describe("With last, a record counts only for the latest event whose window holds it. By default for all."),
  },
  NO_SETTINGS,
);

const featureSchema = z.strictObject(
  {
    ...columnFields,
    over: duration.optional().describe("How far back from the event to look, inclusive. By default all time."),
    delay: duration
      .optional()
      .describe("Look back from so long before the event, as a serving system that lags would."),
  },
  NO_SETTINGS,
);

export const labelSchema = z.strictObject({
  events: identifier.describe("The source whose records each become one row."),
  signals: z.array(identifier).max(63).optional().describe("The sources that each give the row a 0/1 label."),
  after: duration.optional().describe("How long after an event a signal still counts. The bound is inclusive."),
  before: duration.default("0s").describe("How long before an event a signal already counts. The bound is inclusive."),
  labels: z
    .record(identifier, valuedLabelSchema)
    .meta({ maxProperties: MAX_LABELS })
    .optional()
    .describe("Labels by name, each with its own window, key and function. With no function a label is 0 or 1."),
  features: z
    .record(identifier, featureSchema)
    .meta({ maxProperties: MAX_FEATURES })
    .optional()
    .describe("Features by name, as they were just before the event. With no function, the source's latest record."),
  early: z
    .array(duration)
    .min(1)
    .max(MAX_EARLY_ROWS)
    .optional()
    .describe("Also write a row so long after each event, with its labels so far."),
  negatives: z
    .strictObject({
      rate: z
        .number()
        .min(MIN_NEGATIVE_RATE)
        .max(1)
        .describe("The share of negative rows to write. They get the `weight` 1/rate."),
      of: z
        .array(identifier)
        .min(1)
        .max(MAX_LABELS)
        .optional()
        .describe("The labels that make a row positive, once one has a record. By default all."),
    })
    .optional()
    .describe("Write only a sample of the rows that have no label."),
});

export type LabelSpec = z.output<typeof labelSchema>;
export type ValuedLabelSpec = z.output<typeof valuedLabelSchema>;
export type FeatureSpec = z.output<typeof featureSchema>;

/** Whether it has only `signals`, which a simpler and quicker operator joins. */
export function isPlainLabelJoin({ labels = {}, features = {}, early, negatives }: Partial<LabelSpec>): boolean {
  return Object.keys(labels).length + Object.keys(features).length === 0 && !early && !negatives;
}

/** In the order of a row: `signals` as they are listed, and then the others by name. */
export function labelSpecsOf({ signals = [], labels = {} }: LabelSpec): [string, ValuedLabelSpec][] {
  return [...signals.map((name): [string, ValuedLabelSpec] => [name, { source: name }]), ...byName(labels)];
}

export function featureSpecsOf({ features = {} }: LabelSpec): [string, FeatureSpec][] {
  return byName(features);
}

/** Kubernetes sorts a map's keys, and a manifest must give the same rows with it and without. */
function byName<Value>(values: Record<string, Value>): [string, Value][] {
  return Object.entries(values).sort(([a], [b]) => (a < b ? -1 : 1));
}
