import { splitPath } from "../../../crds/names.ts";
import type { RowShape } from "../../../lib/formats/format.ts";
import { RecordView } from "../../../lib/state/record.ts";
import { sourceFieldsOf } from "../../graph/column-steps.ts";
import { type JobGraph, keyFieldsOf, type Source, sourceById } from "../../graph/graph.ts";
import { type Column, type ColumnStep, type StepOf, stageOf } from "../../graph/steps.ts";
import type { SourceCounts } from "../../records/counts.ts";
import { recordField } from "../join-side.ts";
import type {
  Downstream,
  RecordStepDefinition,
  RowField,
  RowStepDefinition,
  SourceRouting,
  Work,
} from "../operator.ts";
import { ColumnOperator, type QuerySink } from "./column-operator.ts";
import { FIRST_TAP_SLOT, isLabel, type SampleLayout, slotOf } from "./layout.ts";
import { type Query, QueryPartitioner, QueryWriter } from "./query.ts";
import { SampleRows } from "./sample-rows.ts";

/** A later step in the same joiner is run this often, so that the queries need not be stored on their way to it. */
const HANDED_BYTES = 64 * 1024;

/** Its queries take effect when their rows are due, so it holds none back from the next step. */
export function defineEnrich(step: StepOf<"enrich">, layout: SampleLayout, graph: JobGraph): RecordStepDefinition {
  return {
    horizonMs: 0,
    outputWatermark: (watermark) => watermark,
    routingOf: (_, downstream) => downstream,
    start: (context) => new ColumnOperator(step, layout, graph, new NextStep(step, layout), context),
  };
}

export function defineSamples(step: StepOf<"samples">, layout: SampleLayout, graph: JobGraph): RowStepDefinition {
  const finalMs = step.dueMs.at(-1) as number;
  return {
    rowFields: rowFieldsOf(layout, graph),
    ...(step.dueMs.length === 1 && !step.negatives && { rowPerRecordOf: step.events }),
    ...(layout.eventKey.length === 0 && { outputKey: [["id"]] }),
    horizonMs: finalMs + Math.max(0, ...layout.labels.map(({ beforeMs }) => beforeMs)),
    outputWatermark: (watermark) => watermark - finalMs,
    routingOf: (source) => routingOf(source, layout, graph),
    start: (context) => new ColumnOperator(step, layout, graph, new SampleRows(layout, graph, context), context),
  };
}

/** What a source's record becomes passes `dedupe` in one bundle, since the copies may be for other joiners. */
export function unbundling(dedupe: RecordStepDefinition, { events }: SampleLayout): RecordStepDefinition {
  return {
    ...dedupe,
    start(context) {
      const operator = dedupe.start(context);
      let copy = new RecordView(Buffer.alloc(0));
      const open = (bundle: RecordView, downstream: Downstream): void => {
        if (copy.bytes !== bundle.bytes) copy = new RecordView(bundle.bytes);
        let isUsed = bundle.source !== events;
        for (let at = bundle.jsonStart; at < bundle.end; at = copy.end) {
          downstream.accept(copy.moveTo(at));
          isUsed ||= slotOf(copy) < FIRST_TAP_SLOT;
        }
        // An event that `sample` leaves out has no query.
        (context.counts.sources[bundle.source] as SourceCounts)[isUsed ? "used" : "filtered"]++;
      };
      return {
        accept: (record) => operator.accept(record),
        timelineOf: (source) => operator.timelineOf?.(source),
        preload: (watermark) => operator.preload?.(watermark) as Work,
        run: (watermark, downstream) =>
          operator.run(watermark, { ...downstream, accept: (bundle) => open(bundle, downstream) }),
      };
    },
  };
}

class NextStep implements QuerySink<Downstream> {
  private readonly dueMs: readonly number[];
  private readonly partitioner: QueryPartitioner;
  private readonly writer = new QueryWriter();
  private handedBytes = 0;

  constructor(step: ColumnStep, layout: SampleLayout) {
    this.dueMs = layout.dueMs;
    this.partitioner = new QueryPartitioner(layout, layout.steps[layout.steps.indexOf(step) + 1] as ColumnStep);
  }

  take({ event, row, parts }: Query, downstream: Downstream): Work | undefined {
    downstream.accept(this.writer.write(event, row, this.partitioner.groupOf(parts, event), parts));
    this.handedBytes += parts.data.length;
    if (this.handedBytes < HANDED_BYTES) return undefined;
    this.handedBytes = 0;
    return downstream.advanceTo(event.effectiveTime + (this.dueMs[row] as number));
  }
}

/** Lateness is judged for each of a record's uses. A bundle goes where the first step wants its copies, if it can. */
function routingOf(source: Source, { steps, taps, events }: SampleLayout, graph: JobGraph): SourceRouting {
  const first = steps[0] as ColumnStep;
  const use = taps.find((tap) => tap.step === first && tap.source === source.id)?.uses[0]?.column;
  const fields = source.id === events ? first.shuffleBy : use && sourceFieldsOf(use, first.shuffleBy);
  const key = keyFieldsOf(graph, source);
  return {
    effectiveTimeOf: (time) => time,
    groupBy:
      stageOf(first) === 0 && fields?.every((field) => key.includes(field))
        ? fields.map((field) => key.indexOf(field))
        : [...key.keys()],
    isChangelog: source.changelog !== undefined,
  };
}

function rowFieldsOf({ events, dueMs, negatives, labels, features }: SampleLayout, graph: JobGraph): RowField[] {
  const group = (name: string, columns: readonly Column[]): RowField[] => {
    const fields = columns.map((column) => ({
      name: column.name,
      shape: shapeOf(column, sourceById(graph, column.source).name),
    }));
    return columns.length > 0 ? [{ name, shape: { kind: "record", fields } }] : [];
  };
  const early: RowField[] = [
    { name: "revision", shape: { kind: "long" } },
    { name: "final", shape: { kind: "boolean" } },
    { name: "changed", shape: { kind: "array", items: { kind: "string" } } },
  ];
  const weights = ["weight", "negativeRate"].map((name): RowField => ({ name, shape: { kind: "double" } }));
  return [
    ...(dueMs.length > 1 ? early : []),
    ...(negatives ? weights : []),
    recordField(sourceById(graph, events).name),
    ...group("labels", labels),
    ...group("features", features),
  ];
}

function shapeOf(column: Column, source: string): RowShape {
  if (!column.function) return isLabel(column) ? { kind: "int" } : recordField(source, true).shape;
  const { kind, field = "", limit } = column.function;
  if (kind === "count" || kind === "distinct") return { kind: "long" };
  if (kind === "avg") return { kind: "nullable", shape: { kind: "double" } };
  const path = splitPath(field);
  if (kind === "sum") return { kind: "number", sources: [source], path };
  const shape: RowShape =
    kind === "min" || kind === "max" ? { kind: "number", sources: [source], path } : { kind: "source", source, path };
  return limit === undefined ? { kind: "nullable", shape } : { kind: "array", items: shape };
}
