import { limitMs, toMs } from "../../crds/duration.ts";
import type { LookupSpec } from "../../crds/lookup.ts";
import type { Spec } from "../../crds/manifest.ts";
import type { AggregateSpec } from "../../crds/operations/aggregate.ts";
import type { MeasureFunction } from "../../crds/operations/functions.ts";
import { functionOf } from "../../crds/operations/functions.ts";
import { isPlainLabelJoin } from "../../crds/operations/label.ts";
import type { WindowSpec } from "../../crds/operations/window.ts";
import { rowVariables } from "../../crds/operations.ts";
import { withFraming } from "../../crds/schema-registry.ts";
import type { SourceSpec } from "../../crds/source.ts";
import { elementNameOf, eventTimeOf } from "../../crds/source.ts";
import type { PlannedStep } from "./column-steps.ts";
import { asFeatureTable, planColumnSteps } from "./column-steps.ts";
import type { JobGraph, Source } from "./graph.ts";
import { graphSchema } from "./graph.ts";
import type { Step, StepSettings, Window } from "./steps.ts";

type IdOf = (sourceName: string) => number;

/**
 * Compiles a spec that `checkSpec` accepts. Given the graph that the job has run so far, sources keep their ids by
 * name and steps by kind, and new ones get ids that the job has never used.
 */
export function compileGraph(spec: Spec, previous?: JobGraph): JobGraph {
  let { nextSourceId = 0, nextStepId = 0 } = previous ?? {};
  const registry = spec.kafka?.schemaRegistry;
  const sources = spec.sources.map((source) => {
    const id = previous?.sources.find(({ name }) => name === source.name)?.id ?? nextSourceId++;
    return compileSource(withFraming(asFeatureTable(source, spec), registry), id);
  });
  const idOf: IdOf = (name) => (sources.find((source) => source.name === name) as Source).id;

  const steps: Step[] = [];
  for (const { settings, reads } of planSteps(spec, idOf)) {
    const isSameKind = ({ kind }: Step): boolean => kind === settings.kind;
    const id = previous?.steps.filter(isSameKind)[steps.filter(isSameKind).length]?.id ?? nextStepId++;
    const upstream = steps.slice(-1).map((step) => ({ step: step.id }));
    steps.push({ ...settings, id, inputs: [...upstream, ...reads.map(({ name }) => ({ source: idOf(name) }))] });
  }

  const { mode, outOfOrder, idleAfter, maxFuture } = spec.time;
  const { commitInterval, ...output } = withFraming(spec.output, registry);
  const graph: JobGraph = {
    version: 2,
    sources,
    steps,
    nextSourceId,
    nextStepId,
    time: { mode, outOfOrderMs: toMs(outOfOrder), idleAfterMs: limitMs(idleAfter), maxFutureMs: limitMs(maxFuture) },
    sample: spec.sample ?? 1,
    output: { ...output, variables: rowVariables(spec), commitIntervalMs: toMs(commitInterval) },
  };
  // Graphs are compared, so a fresh one must equal one that was stored and read.
  return graphSchema.parse(JSON.parse(JSON.stringify(graph)));
}

function planSteps(spec: Spec, idOf: IdOf): PlannedStep[] {
  const { sources, join, aggregate } = spec;
  const deduped = sources.filter(({ dedupe }) => dedupe);
  const first =
    deduped.length > 0 ? [{ settings: compileDedupe(deduped, !join && !aggregate, idOf), reads: deduped }] : [];
  if (join?.label && !isPlainLabelJoin(join.label)) return [...first, ...planColumnSteps(spec, join.label, idOf)];
  const operation = compileOperation(spec, idOf);
  const moving = sources.find(({ name, changelog }) => changelog && name === join?.table?.many);
  const direct = sources.filter((source) => !deduped.includes(source) && source !== moving);
  if (!moving || operation.kind !== "table") return [...first, { settings: operation, reads: direct }];
  return [
    { settings: { kind: "normalize", source: operation.many, idFields: operation.idFields }, reads: [moving] },
    { settings: { ...operation, stage: 1 }, reads: direct },
  ];
}

function compileSource({ dedupe: _, id: idFields, backdate, lookup, time, ...source }: SourceSpec, id: number): Source {
  const { outOfOrder, idleAfter } = time ?? {};
  return {
    ...source,
    id,
    idFields,
    backdate: backdate || undefined,
    unnest: source.unnest && { ...source.unnest, as: elementNameOf(source.unnest) },
    // Kafka's timestamps are whole milliseconds.
    startFrom: source.startFrom.replace(/(\.\d{3})\d+/, "$1"),
    lookup: lookup && compileLookup(lookup),
    time: eventTimeOf({ time }),
    outOfOrderMs: limitMs(outOfOrder),
    idleAfterMs: idleAfter === "never" ? null : limitMs(idleAfter),
  };
}

function compileLookup({ timeout, cacheFor, ...service }: LookupSpec): Source["lookup"] {
  return { ...service, timeoutMs: toMs(timeout), cacheForMs: toMs(cacheFor) };
}

/** Merged sources are one stream, so a record of one repeats those of the others too. */
function compileDedupe(deduped: readonly SourceSpec[], areMerged: boolean, idOf: IdOf): StepSettings {
  const pools = (areMerged ? [deduped] : deduped.map((source) => [source])).map((pool) => ({
    sources: pool.map(({ name, dedupe }) => ({ id: idOf(name), by: dedupe?.by ?? [] })),
    withinMs: limitMs(pool[0]?.dedupe?.within),
  }));
  return { kind: "dedupe", pools };
}

function compileOperation({ join, aggregate }: Spec, idOf: IdOf): StepSettings {
  if (join?.label) {
    const { events, signals = [], after, before } = join.label;
    return {
      kind: "label",
      events: idOf(events),
      signals: signals.map(idOf),
      afterMs: toMs(after),
      beforeMs: toMs(before),
    };
  }
  if (join?.interval) {
    const { left, right, lower, upper, type } = join.interval;
    return { kind: "interval", left: idOf(left), right: idOf(right), lowerMs: toMs(lower), upperMs: toMs(upper), type };
  }
  if (join?.asOf) {
    const { left, right, within, type } = join.asOf;
    return { kind: "asOf", left: idOf(left), right: idOf(right), withinMs: limitMs(within), type };
  }
  if (join?.table) {
    const { many, one, id, type } = join.table;
    return { kind: "table", many: idOf(many), one: idOf(one), idFields: id, type };
  }
  return aggregate ? compileAggregate(aggregate, idOf) : { kind: "merge" };
}

function compileAggregate(
  { window, values, top, emitEvery, allowedLateness }: AggregateSpec,
  idOf: IdOf,
): StepSettings {
  return {
    kind: "aggregate",
    window: compileWindow(window),
    values: Object.entries(values).map(([name, value]) => {
      const source = value.source === undefined ? undefined : idOf(value.source);
      return { name, ...(functionOf(value) as MeasureFunction), source };
    }),
    top,
    emitEveryMs: limitMs(emitEvery),
    allowedLatenessMs: toMs(allowedLateness),
  };
}

function compileWindow({ tumbling, sliding, every, session, timezone }: WindowSpec): Window {
  if (tumbling) return { kind: "tumbling", lengthMs: toMs(tumbling), timezone };
  if (sliding) return { kind: "sliding", lengthMs: toMs(sliding), everyMs: toMs(every), timezone };
  return session ? { kind: "session", gapMs: toMs(session) } : { kind: "unbounded" };
}
