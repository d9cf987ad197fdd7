import type { MeasureKind } from "../../../crds/operations/functions.ts";
import type { RecordView } from "../../../lib/state/record.ts";
import { type JobGraph, keyFieldsOf, sourceById } from "../../graph/graph.ts";
import type { Column, ColumnStep, FeatureColumn, LabelColumn, StepOf } from "../../graph/steps.ts";
import { columnStepsOf, columnsOf } from "../../graph/steps.ts";

/*
 * What passes between the routers and the steps of a job with labels and features. One source record becomes several,
 * and the high half of their ordinals, the slot, tells them apart:
 *
 * - A query is an event on its way to one of its rows, which its slot numbers. Its parts are the event's JSON, each
 *   field that some key needs, and then the values that the steps so far have added.
 * - A tap's record is what the columns of one step need of a source, under one key. Its parts are their operands.
 *   That of a changelog has its JSON in their place.
 */

/** The slots below this are those of queries. */
export const FIRST_TAP_SLOT = 16;
export const EVENT_JSON_PART = 0;

export function slotOf(record: RecordView): number {
  return record.ordinal >>> 16;
}

export function ordinalOf(slot: number, ordinal: number): number {
  return slot * 0x10000 + (ordinal & 0xffff);
}

/** How a field is read. `record` is the whole of it, and `signal` the same where `select` wants it, and else nothing. */
export interface Operand {
  readonly type: "number" | "id" | "json" | "record" | "signal";
  readonly field: string | undefined;
  /** The first column that needs it. */
  readonly of: Column;
}

export interface Tap {
  readonly slot: number;
  readonly step: ColumnStep;
  readonly source: number;
  readonly key: readonly string[];
  /** The positions in the key that pick a key group. */
  readonly groupBy: readonly number[];
  /** With `rivals` it brings the events that compete for a label's credit, and no operands. */
  readonly role: "records" | "rivals";
  readonly operands: Operand[];
  /** Each column, and the place of its operand, if it has one. */
  readonly uses: { readonly column: Column; readonly operand: number | undefined }[];
}

export interface SampleLayout {
  readonly events: number;
  readonly eventKey: readonly string[];
  readonly dueMs: readonly number[];
  readonly negatives: StepOf<"samples">["negatives"];
  readonly steps: readonly ColumnStep[];
  readonly labels: readonly LabelColumn[];
  readonly features: readonly FeatureColumn[];
  readonly taps: readonly Tap[];
  /** The fields of the event that a query holds after its JSON. Each is a part of a key, or empty if it is null. */
  readonly keyFields: readonly string[];
  /** By the column's id, the part of a query that has its value. A label's is followed by its first record. */
  readonly valueParts: readonly number[];
  /** The signals whose records `select` reads. */
  readonly selected: readonly number[];
}

const OPERAND_TYPES: Record<MeasureKind, Operand["type"] | undefined> = {
  count: undefined,
  sum: "number",
  min: "number",
  max: "number",
  avg: "number",
  distinct: "id",
  first: "json",
  last: "json",
};

export function sampleLayoutOf(step: StepOf<"samples">, graph: JobGraph, rowPaths: readonly string[][]): SampleLayout {
  const steps = columnStepsOf(graph.steps);
  const { labels, features } = columnsOf(steps);
  const keyFields = [
    ...new Set(steps.flatMap((one) => [one.shuffleBy, ...columnsIn(one).map(({ key }) => key)].flat())),
  ];
  const valueParts: number[] = [];
  let part = 1 + keyFields.length;
  for (const column of steps.flatMap(columnsIn)) {
    valueParts[column.id] = part;
    part += isLabel(column) ? 2 : 1;
  }
  return {
    events: step.events,
    eventKey: keyFieldsOf(graph, sourceById(graph, step.events)),
    dueMs: step.dueMs,
    negatives: step.negatives,
    steps,
    labels,
    features,
    taps: tapsOf(steps, step.events, graph),
    keyFields,
    valueParts,
    selected: labels.flatMap(({ isSignal, name, source }) =>
      isSignal && rowPaths.some(([root]) => root === name) ? source : [],
    ),
  };
}

export function isLabel(column: Column): column is LabelColumn {
  return "afterMs" in column;
}

/** The parts of a query that hold these fields of the event. */
export function keyPartsOf({ keyFields }: SampleLayout, fields: readonly string[]): number[] {
  return fields.map((field) => 1 + keyFields.indexOf(field));
}

/** How long after a record's time a row can be due that it counts in: at the least, and at the most. */
export function reachOf(column: Column, dueMs: readonly number[]): { fromMs: number; toMs: number } {
  const [firstMs, lastMs] = [dueMs[0] as number, dueMs.at(-1) as number];
  if (isLabel(column)) return { fromMs: Math.max(0, firstMs - column.afterMs), toMs: column.beforeMs + lastMs };
  const fromMs = column.delayMs + firstMs;
  return { fromMs, toMs: fromMs + (column.overMs ?? Number.POSITIVE_INFINITY) };
}

export function columnsIn({ labels, features }: ColumnStep): Column[] {
  return [...labels, ...features];
}

function tapsOf(steps: readonly ColumnStep[], events: number, graph: JobGraph): Tap[] {
  const taps = new Map<string, Tap>();
  const tapFor = (step: ColumnStep, column: Column, role: Tap["role"]): Tap => {
    const [source, key] = role === "rivals" ? [events, column.key] : [column.source, column.sourceKey];
    const groupBy = step.shuffleBy.map((field) => column.key.indexOf(field));
    const name = JSON.stringify([step.id, source, key, groupBy, role]);
    const tap = taps.get(name) ?? {
      slot: FIRST_TAP_SLOT + taps.size,
      step,
      source,
      key,
      groupBy,
      role,
      operands: [],
      uses: [],
    };
    taps.set(name, tap);
    return tap;
  };
  for (const step of steps) {
    for (const column of columnsIn(step)) {
      const { operands, uses } = tapFor(step, column, "records");
      const type = sourceById(graph, column.source).changelog ? undefined : operandTypeOf(column);
      const field = column.function?.field;
      const isSame = (other: Operand): boolean => other.type === type && other.field === field;
      if (type && !operands.some(isSame)) operands.push({ type, field, of: column });
      uses.push({ column, operand: type && operands.findIndex(isSame) });
      if (isLabel(column) && column.credit) tapFor(step, column, "rivals").uses.push({ column, operand: undefined });
    }
  }
  return [...taps.values()];
}

function operandTypeOf(column: Column): Operand["type"] | undefined {
  if (column.function) return OPERAND_TYPES[column.function.kind];
  if (!isLabel(column)) return "record";
  return column.isSignal ? "signal" : undefined;
}
