import { toDuration, toMs } from "../duration.ts";
import { type Finding, type ManifestPath, quoteAll } from "../finding.ts";
import { checkFieldPath, type SourceSpec } from "../source.ts";
import { type ColumnSpec, eventKeyOf, joinKeyOf, sourceKeyOf } from "./column-keys.ts";
import { checkFunction, type FunctionSpec, functionOf } from "./functions.ts";
import { featureSpecsOf, isPlainLabelJoin, type LabelSpec, labelSpecsOf, MAX_FEATURES, MAX_LABELS } from "./label.ts";
import { checkRoles, type OperationRules, unknownSource } from "./rules.ts";

const JOIN = ["join", "label"];
/** Each may take a stage of its own, with its partitions and its share of the memory. */
export const MAX_COLUMN_KEYS = 16;
/** kubectl reads these as true or false, and would rename the label or the feature. */
export const BOOLEAN_NAMES = /^(y|n|yes|no|on|off|true|false)$/i;
const BOOLEAN_NAME = "has a name that kubectl reads as true or false. Choose another.";

interface PlacedColumn {
  readonly path: ManifestPath;
  readonly column: ColumnSpec & FunctionSpec;
  /** It is one of `signals`, which have no settings to point at. */
  readonly isSignal: boolean;
}

export function labelRules(join: LabelSpec, sources: readonly SourceSpec[]): OperationRules {
  const { events, signals = [], early, negatives } = join;
  const [labels, features] = [labelSpecsOf(join), featureSpecsOf(join)];
  return {
    rowFields: [
      ...(early ? ["revision", "final", "changed"] : []),
      ...(negatives ? ["weight", "negativeRate"] : []),
      ...(labels.length > 0 ? ["labels"] : []),
      ...(features.length > 0 ? ["features"] : []),
    ],
    records: [events, ...signals],
    keyedBy: [events],
    members: [
      { of: "labels", noun: "label", names: labels.map(([name]) => name) },
      { of: "features", noun: "feature", names: features.map(([name]) => name) },
    ].filter(({ names }) => names.length > 0),
    findings: [
      ...checkWindows(join),
      ...(isPlainLabelJoin(join) ? checkPlain(join, sources) : checkColumns(join, sources)),
    ],
  };
}

function checkPlain({ events, signals = [] }: LabelSpec, sources: readonly SourceSpec[]): Iterable<Finding> {
  const roles = [
    { path: [...JOIN, "events"], name: events },
    ...signals.map((name, index) => ({ path: [...JOIN, "signals", index], name })),
  ];
  return checkRoles(sources, roles, "Add it to join.label.signals, or remove it.");
}

function* checkWindows(join: LabelSpec): Iterable<Finding> {
  const labels = labelSpecsOf(join);
  if (labels.length + featureSpecsOf(join).length === 0) {
    yield { path: JOIN, message: "has no label and no feature. Give it `signals`, `labels` or `features`." };
    return;
  }
  const open = labels.find(([, { after }]) => (after ?? join.after) === undefined);
  if (open) {
    yield {
      path: [...JOIN, "after"],
      message: `is missing. Say how long after an event "${open[0]}" still counts, as in 10m.`,
    };
    return;
  }
  for (const field of ["early", "negatives"] as const) {
    if (join[field] && labels.length === 0)
      yield { path: [...JOIN, field], message: "is only for a join with labels. Add one, or remove it." };
  }
  if (labels.length === 0) return;
  const longestMs = Math.max(...labels.map(([, { after }]) => toMs(after ?? join.after)));
  const earlyMs = (join.early ?? []).map(toMs);
  for (const [index, ms] of earlyMs.entries()) {
    const path = [...JOIN, "early", index];
    if (earlyMs.indexOf(ms) < index) yield { path, message: "repeats an earlier time. Remove it." };
    if (ms >= longestMs) {
      yield {
        path,
        message: `is not before the final row, which comes after ${toDuration(longestMs)}. Make it shorter, or remove it.`,
      };
    }
  }
}

function* checkColumns(join: LabelSpec, sources: readonly SourceSpec[]): Iterable<Finding> {
  const columns = placedColumnsOf(join);
  const unknown = [
    { path: [...JOIN, "events"], name: join.events },
    ...columns.map(({ path, column, isSignal }) => ({
      path: isSignal ? path : [...path, "source"],
      name: column.source,
    })),
  ].flatMap((role) => unknownSource(sources, role));
  yield* [...checkNames(join), ...checkFunctions(join, sources), ...unknown];
  if (unknown.length > 0) return;
  const named = (name: string): SourceSpec => sources.find((source) => source.name === name) as SourceSpec;
  const events = named(join.events);
  for (const placed of columns) {
    yield* checkKeys(placed, events, named(placed.column.source), columns);
    yield* checkFields(placed, events, named(placed.column.source));
  }
  for (const [index, { name }] of sources.entries()) {
    if (name === join.events || columns.some(({ column }) => column.source === name)) continue;
    yield {
      path: ["sources", index],
      message: "is not part of the join. Name it in a label or a feature, or remove it.",
    };
  }
  const keys = new Set(columns.map(({ column }) => JSON.stringify(eventKeyOf(column, events).toSorted())));
  if (keys.size > MAX_COLUMN_KEYS) {
    const remedy = "Move some to a second job that reads this one's rows.";
    yield {
      path: JOIN,
      message: `matches on ${keys.size} different keys, over the limit of ${MAX_COLUMN_KEYS}. ${remedy}`,
    };
  }
}

function placedColumnsOf({ signals = [], labels = {}, features = {} }: LabelSpec): PlacedColumn[] {
  return [
    ...signals.map((source, index) => ({ path: [...JOIN, "signals", index], column: { source }, isSignal: true })),
    ...Object.entries({ labels, features }).flatMap(([field, columns]) =>
      Object.entries<ColumnSpec>(columns).map(([name, column]) => ({
        path: [...JOIN, field, name],
        column,
        isSignal: false,
      })),
    ),
  ];
}

function* checkNames(join: LabelSpec): Iterable<Finding> {
  const { events, signals = [], labels = {}, features = {}, negatives } = join;
  const labelNames = labelSpecsOf(join).map(([name]) => name);
  for (const [index, name] of signals.entries()) {
    const path = [...JOIN, "signals", index];
    if (name === events) yield { path, message: `is the events' own source. Give that label a name in \`labels\`.` };
    else if (labelNames.lastIndexOf(name) > index)
      yield { path, message: `repeats the label "${name}". Remove one of them.` };
    else if (BOOLEAN_NAMES.test(name)) yield { path, message: BOOLEAN_NAME };
  }
  for (const [field, columns, count, limit] of [
    ["labels", labels, labelNames.length, MAX_LABELS],
    ["features", features, Object.keys(features).length, MAX_FEATURES],
  ] as const) {
    if (count > limit) {
      const message = `has ${count} ${field}, over the limit of ${limit}. Move some to a second job that reads this one's rows.`;
      yield { path: [...JOIN, field], message };
    }
    for (const name of Object.keys(columns).filter((one) => BOOLEAN_NAMES.test(one))) {
      yield {
        path: [...JOIN, field, name],
        message: BOOLEAN_NAME,
      };
    }
  }
  for (const [index, name] of (negatives?.of ?? []).entries()) {
    if (labelNames.length === 0 || labelNames.includes(name)) continue;
    const message = `is "${name}", but no label has that name. Use one of ${quoteAll(labelNames)}.`;
    yield { path: [...JOIN, "negatives", "of", index], message };
  }
}

function* checkFunctions({ labels = {}, features = {} }: LabelSpec, sources: readonly SourceSpec[]): Iterable<Finding> {
  for (const [name, label] of Object.entries(labels)) yield* checkFunction([...JOIN, "labels", name], label, false);
  for (const [name, feature] of Object.entries(features)) {
    const path = [...JOIN, "features", name];
    const given = functionOf(feature);
    yield* checkFunction(path, feature, false);
    if (given && sources.some((source) => source.name === feature.source && source.changelog)) {
      const remedy = "Remove it, or give the topic a second source with no `changelog`.";
      yield {
        path: [...path, given.kind],
        message: `cannot go with a changelog, which gives the version that holds. ${remedy}`,
      };
    }
    if (toMs(feature.over) === 0) {
      yield {
        path: [...path, "over"],
        message: "is zero, so no record is in it. Use a time such as 1h, or remove it.",
      };
    }
  }
}

function* checkFields({ path, column }: PlacedColumn, events: SourceSpec, source: SourceSpec): Iterable<Finding> {
  const { key = [], sourceKey = [] } = column;
  const given = functionOf(column);
  yield* key.flatMap((field, index) => checkFieldPath(events, [...path, "key", index], field));
  yield* sourceKey.flatMap((field, index) => checkFieldPath(source, [...path, "sourceKey", index], field));
  if (given) yield* checkFieldPath(source, [...path, given.kind], given.field);
}

function* checkKeys(
  { path, column, isSignal }: PlacedColumn,
  events: SourceSpec,
  source: SourceSpec,
  all: readonly PlacedColumn[],
): Iterable<Finding> {
  const [key, sourceKey] = [eventKeyOf(column, events), sourceKeyOf(column, events, source)];
  const at = (field: string, message: string): Finding =>
    isSignal
      ? {
          path,
          message: `needs a key as long as that of "${events.name}". Give both one, or move it to \`labels\`, with a \`${field}\`.`,
        }
      : { path: [...path, field], message };
  if (key.length === 0) {
    yield at(
      "key",
      `is missing, and source "${events.name}" has no \`key\` either. List the event's fields to match on.`,
    );
  } else if (new Set(key).size < key.length) {
    yield at("key", "names a field twice. Remove one.");
  } else if (!sourceKey) {
    yield at(
      "sourceKey",
      `is missing, and the sources' keys do not tell it. List the fields of "${source.name}" that match ${quoteAll(key)}.`,
    );
  } else if (sourceKey.length !== key.length) {
    const sides = `matches ${quoteAll(key)} of the event with ${quoteAll(sourceKey)} of "${source.name}"`;
    yield at(column.sourceKey ? "sourceKey" : "key", `${sides}. Keys match by position: give both as many fields.`);
  } else if (source.changelog) {
    const first = all.find((other) => other.column.source === source.name && other.column.sourceKey);
    const own = joinKeyOf(source).length > 0 ? joinKeyOf(source) : (first?.column.sourceKey ?? sourceKey);
    if (own.length === sourceKey.length && own.every((field) => sourceKey.includes(field))) return;
    yield at("sourceKey", `is not ${quoteAll(own)}, by which the changelog's versions replace each other. Use that.`);
  }
}
