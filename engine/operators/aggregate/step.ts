import { splitPath } from "../../../crds/names.ts";
import { MIN_WATERMARK } from "../../../lib/base/event-time.ts";
import type { RowShape } from "../../../lib/formats/format.ts";
import { HOUR_MS } from "../../../lib/formats/time/calendar.ts";
import type { JobGraph } from "../../graph/graph.ts";
import type { StepOf, Window } from "../../graph/steps.ts";
import { readsDirectly } from "../../graph/steps.ts";
import type { RowField, RowStepDefinition } from "../operator.ts";
import { isEndKind, type Measure } from "./accumulators.ts";
import { Aggregation } from "./aggregation.ts";
import { FixedWindows } from "./fixed-windows.ts";
import { MeasureReader } from "./measure-reader.ts";
import { Combiner, OneByOne } from "./pre-aggregators.ts";
import { Sessions } from "./sessions.ts";
import { slideMsOf, Windows } from "./windows.ts";

type AggregateStep = StepOf<"aggregate">;

export function defineAggregate(step: AggregateStep, graph: JobGraph, replayVersion: number): RowStepDefinition {
  const { window, top, emitEveryMs = Number.POSITIVE_INFINITY, allowedLatenessMs } = step;
  const measures = step.values.map(({ name, kind, field, limit, source }) => ({
    name,
    kind,
    limit,
    path: splitPath(field ?? ""),
    source,
    roundsSum: replayVersion === 1,
  }));
  const ranking = top && { by: measures.findIndex(({ name }) => name === top.by), limit: top.limit };
  const settings = { measures, emitEveryMs, top: ranking };
  const windows = window.kind === "session" ? undefined : new Windows(window, allowedLatenessMs);
  return {
    rowFields: rowFieldsOf(step, measures, graph),
    isUnordered: step.emitEveryMs !== undefined || window.kind === "unbounded",
    ...(top && { partitioning: "together", outputKey: [] }),
    horizonMs: Math.max(longestWindowMs(window) + allowedLatenessMs, step.emitEveryMs ?? 0),
    // A row's time is its window's end. That of an unbounded window is its latest record's, which is never late.
    outputWatermark: (watermark) => (window.kind === "unbounded" ? MIN_WATERMARK : watermark - allowedLatenessMs),
    routingOf: ({ id }) => ({
      effectiveTimeOf(time, watermark) {
        if (time >= watermark) return time;
        return windows && watermark < windows.close(windows.lastHolding(time)) ? watermark : undefined;
      },
      missesWindow: (time, watermark) =>
        windows !== undefined && windows.close(windows.firstHolding(time)) <= watermark,
      preAggregate(scanner) {
        const reader = new MeasureReader(measures, id, scanner);
        // Sessions and `dedupe` need each record's own time.
        return windows && readsDirectly(step, id) ? new Combiner(reader, windows, emitEveryMs) : new OneByOne(reader);
      },
    }),
    start: ({ state }) =>
      new Aggregation(measures, state, (schedule) =>
        window.kind === "session"
          ? new Sessions(settings, window.gapMs, state, schedule)
          : new FixedWindows(settings, windows as Windows, state, schedule),
      ),
  };
}

/** For a session, how long it outlasts its last record. */
function longestWindowMs(window: Window): number {
  if (window.kind === "unbounded") return 0;
  if (window.kind === "session") return window.gapMs;
  // A window that follows the clocks grows when they go back.
  return window.lengthMs + (window.timezone && slideMsOf(window) > HOUR_MS ? 2 * HOUR_MS : 0);
}

function rowFieldsOf(
  { window, top, emitEveryMs }: AggregateStep,
  measures: readonly Measure[],
  graph: JobGraph,
): readonly RowField[] {
  const record = (fields: Record<string, RowShape>): Extract<RowShape, { kind: "record" }> => ({
    kind: "record",
    fields: Object.entries(fields).map(([name, shape]) => ({ name, shape })),
  });
  const bound: RowShape =
    window.kind === "unbounded" ? { kind: "nullable", shape: { kind: "long" } } : { kind: "long" };
  const values = record(Object.fromEntries(measures.map((measure) => [measure.name, shapeOf(measure, graph)])));
  const result: Record<string, RowShape> = { key: { kind: "array", items: { kind: "string" } }, values };
  return record({
    ...(emitEveryMs !== undefined && { revision: { kind: "long" } }),
    window: record({ start: bound, end: bound }),
    ...(top ? { top: { kind: "array", items: record(result) } } : result),
    final: { kind: "boolean" },
  }).fields;
}

function shapeOf({ kind, path, limit, source }: Measure, graph: JobGraph): RowShape {
  if (kind === "count" || kind === "distinct") return { kind: "long" };
  const sources = graph.sources.filter(({ id }) => (source ?? id) === id).map(({ name }) => name);
  if (isEndKind(kind)) {
    const shape: RowShape = {
      kind: "source",
      source: sources[0] as string,
      path,
      otherSources: sources.slice(1),
    };
    return limit === undefined ? { kind: "nullable", shape } : { kind: "array", items: shape };
  }
  return { kind: "nullable", shape: kind === "avg" ? { kind: "double" } : { kind: "number", sources, path } };
}
