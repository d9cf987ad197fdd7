import { isDeepStrictEqual } from "node:util";
import { toDuration, toMs } from "../../crds/duration.ts";
import { needsOnlyLibrary } from "../../crds/expression.ts";
import type { ManifestPath } from "../../crds/finding.ts";
import { specSchema } from "../../crds/manifest.ts";
import { kafkaPathsOf } from "../../crds/source.ts";
import { compileGraph } from "../../engine/graph/compile.ts";
import type { StateLayout } from "../../engine/graph/edits.ts";
import type { JobGraph } from "../../engine/graph/graph.ts";
import { sourceById } from "../../engine/graph/graph.ts";
import type { Step, Window } from "../../engine/graph/steps.ts";
import { dedupeOf, lastStepOf, stepOf } from "../../engine/graph/steps.ts";
import type { Fields } from "../../lib/base/migrations.ts";

/*
 * Version 1 had no graph. Its assignment held the manifest's spec, and its shards a fingerprint made from that spec's
 * JSON. Its workers parse the one strictly and compare the other as text, so every name here, and their order, is fixed.
 */

/** All that version 1 reads: one unit, and seven digits. */
const DURATION = /^-?[0-9]{1,7}(ms|s|m|h|d)$/;

const SOURCE_FIELDS = [
  ...["name", "topic", "format", "schema", "framing", "subject", "subjectVersion", "encoding"],
  ...["fields", "where", "deleteWhen", "key", "startFrom", "onDataLoss"],
];
const OUTPUT_FIELDS = [
  ...["topic", "partitions", "key", "select", "format", "schema", "framing", "subject", "subjectVersion"],
  ...["autoRegister", "compression", "delivery", "rejects"],
];

/** A released manifest always compiles to what it meant, so a stored spec needs no compiler of its own. */
export function graphOfV1Spec(spec: unknown): JobGraph {
  return compileGraph(specSchema.parse(spec));
}

/** It leaves out what version 1 cannot say: see `fitsV1`. */
export function v1SpecOf(graph: JobGraph): Fields {
  const { sources, steps, time, sample, output } = graph;
  return {
    sources: sources.map(({ lookup, ...source }) => ({
      ...pick(source, SOURCE_FIELDS),
      csv: source.csv && pick(source.csv, ["delimiter", "columns", "decimal", "quotes"]),
      time: source.time && pick(source.time, ["field", "unit", "timezone", "dateOrder"]),
      dedupe: dedupeFields(steps, source.id),
      lookup: lookup && {
        ...pick(lookup, ["url", "as", "concurrency"]),
        timeout: durationOf(lookup.timeoutMs),
        cacheFor: durationOf(lookup.cacheForMs),
      },
    })),
    time: {
      mode: time.mode,
      outOfOrder: durationOf(time.outOfOrderMs),
      idleAfter: durationOf(time.idleAfterMs) ?? "never",
      maxFuture: durationOf(time.maxFutureMs) ?? "never",
    },
    ...operationFields(graph),
    sample: sample < 1 ? sample : undefined,
    output: { ...pick(output, OUTPUT_FIELDS), commitInterval: durationOf(output.commitIntervalMs) },
  };
}

/** Whether the graph comes back from version 1 just as it went, with its ids. */
export function fitsV1(graph: JobGraph): boolean {
  if (stepOf(graph.steps, "samples") || hasEndValues(graph.steps)) return false;
  const spec = specSchema.safeParse(v1SpecOf(graph));
  return (
    spec.success &&
    isDeepStrictEqual(compileGraph(spec.data), graph) &&
    hasOnlyV1Durations(graph) &&
    hasOnlyV1Expressions(graph)
  );
}

/** Today's schema takes `first` and `last`, so the way back does not show them. */
function hasEndValues(steps: readonly Step[]): boolean {
  return stepOf(steps, "aggregate")?.values.some(({ kind }) => kind === "first" || kind === "last") ?? false;
}

function hasOnlyV1Expressions({ sources, output }: JobGraph): boolean {
  const ofSources = sources.flatMap(({ where, deleteWhen, fields = {} }) => [
    where,
    deleteWhen,
    ...Object.values(fields),
  ]);
  return (
    sources.every((source) => kafkaPathsOf(source).length === 0) &&
    ofSources.every((text) => text === undefined || needsOnlyLibrary(text, ["record"])) &&
    Object.values(output.select ?? {}).every((text) => needsOnlyLibrary(text, output.variables))
  );
}

/** Today's schema takes longer ones, so the way back does not show them. In a graph, a duration's name ends in its unit. */
function hasOnlyV1Durations(part: unknown, name = ""): boolean {
  if (typeof part === "number") return !name.endsWith("Ms") || DURATION.test(toDuration(part));
  if (typeof part !== "object" || part === null) return true;
  return Object.entries(part).every(([field, value]) => hasOnlyV1Durations(value, field));
}

/** The fingerprint: each setting that state depends on, by its path, as JSON with durations in milliseconds. */
export function v1StateShapeOf(layout: StateLayout): Record<string, string> {
  const { join, aggregate } = operationFields(layout);
  const shape: Record<string, unknown> = {
    sources: layout.sources.map(({ name }) => name),
    "time.mode": layout.timeMode,
    join,
    aggregate,
    sample: layout.sample,
    "output.key": layout.outputKey,
  };
  for (const [index, { id, topic, key }] of layout.sources.entries()) {
    shape[`sources.${index}.topic`] = topic;
    shape[`sources.${index}.key`] = key;
    shape[`sources.${index}.dedupe`] = dedupeFields(layout.steps, id);
  }
  const inMs = (_name: string, value: unknown): unknown =>
    typeof value === "string" && DURATION.test(value) ? toMs(value) : value;
  return Object.fromEntries(
    Object.entries(shape).map(([field, value]) => [field, JSON.stringify(value ?? null, inMs)]),
  );
}

/** As `stateConflicts`. A fingerprint cannot be turned back into a layout: a field called 24h reads like one called 1d. */
export function v1StateConflicts(stored: Readonly<Record<string, string>>, wanted: StateLayout): ManifestPath[] {
  const changelog = wanted.sources.findIndex((source) => source.changelog);
  if (changelog >= 0) return [["sources", changelog, "changelog"]];
  const unnest = wanted.sources.findIndex((source) => source.unnest);
  if (unnest >= 0) return [["sources", unnest, "unnest"]];
  if (stepOf(wanted.steps, "samples")) return [["join"]];
  const shape = v1StateShapeOf(wanted);
  if (stored.sources !== shape.sources) return [["sources"]];
  const fields = Object.keys(stored).filter((field) => stored[field] !== shape[field]);
  return fields.map((field) => field.split(".").map((step) => (/^\d+$/.test(step) ? Number(step) : step)));
}

function dedupeFields(steps: readonly Step[], source: number): Fields | undefined {
  const dedupe = dedupeOf(steps, source);
  return dedupe && { by: dedupe.by, within: durationOf(dedupe.withinMs) };
}

function operationFields(job: StateLayout | JobGraph): { join?: Fields; aggregate?: Fields } {
  const step = lastStepOf(job.steps);
  const nameOf = (id: number): string => sourceById<{ id: number; name: string }>(job, id).name;
  switch (step.kind) {
    case "label": {
      const [after, before] = [step.afterMs, step.beforeMs].map(durationOf);
      return { join: { label: { events: nameOf(step.events), signals: step.signals.map(nameOf), after, before } } };
    }
    case "interval": {
      const [lower, upper] = [step.lowerMs, step.upperMs].map(durationOf);
      return {
        join: { interval: { left: nameOf(step.left), right: nameOf(step.right), lower, upper, type: step.type } },
      };
    }
    case "asOf": {
      const within = durationOf(step.withinMs);
      return { join: { asOf: { left: nameOf(step.left), right: nameOf(step.right), within, type: step.type } } };
    }
    case "table":
      return {
        join: { table: { many: nameOf(step.many), one: nameOf(step.one), id: step.idFields, type: step.type } },
      };
    case "aggregate": {
      const values = step.values.map(({ name, kind, field, source }) => [
        name,
        { [kind]: field ?? {}, source: source === undefined ? undefined : nameOf(source) },
      ]);
      const [emitEvery, allowedLateness] = [step.emitEveryMs, step.allowedLatenessMs].map(durationOf);
      const window = windowFields(step.window);
      return { aggregate: { window, values: Object.fromEntries(values), top: step.top, emitEvery, allowedLateness } };
    }
    case "samples":
    case "merge":
      return {};
  }
}

function windowFields(window: Window): Fields {
  switch (window.kind) {
    case "tumbling":
      return { tumbling: durationOf(window.lengthMs), timezone: window.timezone };
    case "sliding":
      return { sliding: durationOf(window.lengthMs), every: durationOf(window.everyMs), timezone: window.timezone };
    case "session":
      return { session: durationOf(window.gapMs) };
    case "unbounded":
      return { unbounded: true };
  }
}

function durationOf(ms: number | undefined): string | undefined {
  return ms === undefined ? undefined : toDuration(ms);
}

function pick(object: Fields, names: readonly string[]): Fields {
  return Object.fromEntries(names.map((name) => [name, object[name]]));
}
