import { limitMs, toMs } from "../../crds/duration.ts";
import type { Spec } from "../../crds/manifest.ts";
import { type ColumnSpec, eventKeyOf, joinKeyOf, sourceKeyOf } from "../../crds/operations/column-keys.ts";
import { type FunctionSpec, functionOf } from "../../crds/operations/functions.ts";
import { featureSpecsOf, type LabelSpec, labelSpecsOf } from "../../crds/operations/label.ts";
import type { SourceSpec } from "../../crds/source.ts";
import type { Column, FeatureColumn, LabelColumn, StepSettings } from "./steps.ts";

/*
 * Labels and features each have a key, and a joiner holds only its share of one key's values. So an event passes one
 * step for each key that it must be shuffled by, and gathers that step's columns there.
 */

export interface PlannedStep {
  readonly settings: StepSettings;
  /** The sources that come to it straight from their routers. */
  readonly reads: readonly SourceSpec[];
}

type IdOf = (sourceName: string) => number;

/** A table may be silent for days, and rows would wait for the job's `idleAfter` after each of its changes. */
const TABLE_IDLE_AFTER = "2s";

/** Fills in what a changelog that features read takes from them. Any other source is left as it is. */
export function asFeatureTable(source: SourceSpec, { join, time }: Spec): SourceSpec {
  if (!join?.label || !source.changelog) return source;
  const isHastened = time.idleAfter !== "never" && toMs(time.idleAfter) > toMs(TABLE_IDLE_AFTER);
  const use = featureSpecsOf(join.label).find(([, feature]) => feature.source === source.name);
  return {
    ...source,
    key: source.key.length > 0 ? source.key : (use?.[1].sourceKey ?? []),
    time: { ...source.time, idleAfter: source.time?.idleAfter ?? (isHastened ? TABLE_IDLE_AFTER : undefined) },
  };
}

/** The steps that follow `dedupe`, if there is one. */
export function planColumnSteps(spec: Spec, join: LabelSpec, idOf: IdOf): PlannedStep[] {
  const sources = spec.sources.map((source) => asFeatureTable(source, spec));
  const events = sources.find(({ name }) => name === join.events) as SourceSpec;
  const { labels, features } = compileColumns(join, sources, idOf);
  const keys = shuffleKeysOf(labels, features, orderedFieldsOf(events, spec.output.key));
  const placeOf = (column: Column): number => keys.findIndex((key) => hasAll(column.key, key));
  const columnsAt = (place: number): Column[] => [...labels, ...features].filter((column) => placeOf(column) === place);
  const staysInPlace = (source: SourceSpec): boolean => {
    const own = columnsAt(0).filter((column) => column.source === idOf(source.name));
    const uses = [...own, ...(source === events ? [{ key: keys[0] ?? [], sourceKey: keys[0] ?? [] }] : [])];
    const routes = uses.map((use) => sourceFieldsOf(use, keys[0] ?? []));
    return routes.every((route) => hasAll(joinKeyOf(source), route) && String(route) === String(routes[0]));
  };
  // `dedupe` shares the first step's stage where a record's repeats all go to the joiner that the step wants them in.
  const firstStage = sources.every((source) => !source.dedupe || staysInPlace(source)) ? 0 : 1;

  return keys.map((shuffleBy, place) => {
    const own = {
      stage: firstStage + place || undefined,
      shuffleBy,
      labels: labels.filter((column) => placeOf(column) === place),
      features: features.filter((column) => placeOf(column) === place),
    };
    const isRead = (source: SourceSpec): boolean =>
      (place === 0 && source === events) || columnsAt(place).some((column) => column.source === idOf(source.name));
    const settings: StepSettings =
      place < keys.length - 1
        ? { ...own, kind: "enrich" }
        : { ...own, kind: "samples", events: idOf(join.events), ...rowSettingsOf(join, labels) };
    return { settings, reads: sources.filter((source) => !source.dedupe && isRead(source)) };
  });
}

/** The source's fields that a column matches with these fields of the event. */
export function sourceFieldsOf(
  { key, sourceKey }: Pick<Column, "key" | "sourceKey">,
  fields: readonly string[],
): string[] {
  return fields.map((field) => sourceKey[key.indexOf(field)] as string);
}

function compileColumns(
  join: LabelSpec,
  sources: readonly SourceSpec[],
  idOf: IdOf,
): { labels: LabelColumn[]; features: FeatureColumn[] } {
  const named = (name: string): SourceSpec => sources.find((source) => source.name === name) as SourceSpec;
  const compile = (id: number, name: string, column: ColumnSpec & FunctionSpec): Omit<FeatureColumn, "delayMs"> => {
    const [events, source] = [named(join.events), named(column.source)];
    const given = { key: eventKeyOf(column, events), sourceKey: sourceKeyOf(column, events, source) as string[] };
    // A tombstone has only the changelog's own key, in its own order.
    const sourceKey = source.changelog ? source.key : given.sourceKey;
    const key = source.changelog
      ? sourceFieldsOf({ key: given.sourceKey, sourceKey: given.key }, sourceKey)
      : given.key;
    return { id, name, source: idOf(source.name), key, sourceKey, function: functionOf(column) };
  };
  const labels = labelSpecsOf(join).map(
    ([name, label], index): LabelColumn => ({
      ...compile(index, name, label),
      afterMs: toMs(label.after ?? join.after),
      beforeMs: toMs(label.before ?? join.before),
      credit: label.credit === "last" ? "last" : undefined,
      isSignal: join.signals?.includes(name) || undefined,
    }),
  );
  const features = featureSpecsOf(join).map(([name, feature], index) => ({
    ...compile(labels.length + index, name, feature),
    overMs: limitMs(feature.over),
    delayMs: toMs(feature.delay ?? "0s"),
  }));
  return { labels, features };
}

function rowSettingsOf(
  { early = [], negatives }: LabelSpec,
  labels: readonly LabelColumn[],
): { dueMs: number[]; negatives: { rate: number; of: number[] } | undefined } {
  const deciding = labels.filter(({ name }) => negatives?.of?.includes(name) ?? true);
  return {
    dueMs: [...early.map(toMs).sort((a, b) => a - b), Math.max(0, ...labels.map(({ afterMs }) => afterMs))],
    negatives: negatives && { rate: negatives.rate, of: deciding.map(({ id }) => id) },
  };
}

/** The rows that agree in these fields must come in time order, and so from one joiner. */
function orderedFieldsOf(events: SourceSpec, outputKey: readonly string[] = []): string[] {
  const key = joinKeyOf(events);
  const named = key.filter((field) => outputKey.includes(`${events.name}.${field}`));
  return named.length > 0 ? named : key;
}

/**
 * One key for each step. A column runs in the first step whose key its own contains, so only the shortest keys need a
 * step. Those of labels come first, since a negative that is not sampled then needs no features.
 */
function shuffleKeysOf(labels: readonly Column[], features: readonly Column[], ordered: readonly string[]): string[][] {
  const all = [...labels, ...features].map(({ key }) => key);
  const rankOf = (key: readonly string[]): number => {
    const label = labels.find((one) => hasAll(one.key, key));
    return label ? label.key.indexOf(key[0] as string) : Number.MAX_SAFE_INTEGER;
  };
  const keys = all
    .filter((key, index) =>
      all.every((other, at) => !hasAll(key, other) || (other.length === key.length && at >= index)),
    )
    .sort((a, b) => rankOf(a) - rankOf(b));
  if (ordered.length === 0) return keys;
  const last =
    keys.findLast((key) => hasAll(ordered, key)) ??
    keys.findLast((key) => key.some((field) => ordered.includes(field)));
  const final = last ? last.filter((field) => ordered.includes(field)) : [...ordered];
  return [...keys.filter((key) => !hasAll(key, final)), final];
}

function hasAll(fields: readonly string[], wanted: readonly string[]): boolean {
  return wanted.every((field) => fields.includes(field));
}
