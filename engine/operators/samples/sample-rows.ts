import { ByteWriter } from "../../../lib/base/bytes/byte-writer.ts";
import { type JobGraph, sourceById } from "../../graph/graph.ts";
import type { Column } from "../../graph/steps.ts";
import type { Rows } from "../../output/rows.ts";
import type { Counts } from "../../records/counts.ts";
import type { Refusal } from "../../records/reject.ts";
import type { OperatorContext } from "../operator.ts";
import type { QuerySink } from "./column-operator.ts";
import { hasRecordJson } from "./label-records.ts";
import { EVENT_JSON_PART, isLabel, type SampleLayout } from "./layout.ts";
import { NegativeSampler } from "./negatives.ts";
import { MAX_SAMPLE_BYTES, type Parts } from "./parts.ts";
import type { Query } from "./query.ts";
import { Revisions } from "./revisions.ts";

const CLOSE_OBJECT = 0x7d;
const NO_FIRST_ROW: Refusal = {
  reason: "late",
  detail:
    "the event's first row was due before the checkpoint that the job started from, so its features are not known.",
};

/** A part of a query, and what stands before it in a row. */
interface RowPart {
  readonly prefix: ByteWriter;
  readonly part: number;
}

/** Writes the row of each query that has all its values. */
export class SampleRows implements QuerySink<Rows> {
  private readonly layout: SampleLayout;
  private readonly counts: Counts;
  private readonly eventPrefix: ByteWriter;
  private readonly labels: RowPart[];
  private readonly features: RowPart[];
  /** The signals' records that `select` reads. */
  private readonly records: RowPart[];
  private readonly negatives: NegativeSampler | undefined;
  private readonly revisions: Revisions | undefined;
  private readonly featuresJson = new ByteWriter();

  constructor(layout: SampleLayout, graph: JobGraph, { state, counts }: OperatorContext) {
    const partsOf = (field: string, columns: readonly Column[]): RowPart[] =>
      columns.map(({ id, name }, index) => ({
        prefix: ByteWriter.of(`${index === 0 ? `,"${field}":{` : ","}"${name}":`),
        part: layout.valueParts[id] as number,
      }));
    this.layout = layout;
    this.counts = counts;
    this.eventPrefix = ByteWriter.of(`,"${sourceById(graph, layout.events).name}":`);
    this.labels = partsOf("labels", layout.labels);
    this.features = partsOf("features", layout.features);
    this.records = layout.labels
      .filter(({ isSignal, source }) => isSignal && layout.selected.includes(source))
      .map(({ id, name }) => ({ prefix: ByteWriter.of(`,"${name}":`), part: layout.valueParts[id] as number }));
    this.negatives = NegativeSampler.of(layout);
    this.revisions = layout.dueMs.length > 1 ? new Revisions(layout, state) : undefined;
  }

  take(query: Query, rows: Rows): undefined {
    const { event, parts, row, isFinal } = query;
    const { revisions, negatives, featuresJson } = this;
    featuresJson.length = 0;
    const isTooLarge = row === 0 && this.findTooLarge(parts, this.layout.features);
    if (row === 0 && !isTooLarge) writeObject(featuresJson, parts, this.features);
    if (row === 0) revisions?.begin(featuresJson.view());
    else if (!revisions?.recall(query)) return this.refuse(query, rows, NO_FIRST_ROW);
    const revision = revisions?.advance(query);
    if (revisions && !revision) return;
    const weight = negatives?.weightOf(query);
    if (weight === 0) return void this.counts.unsampledRows++;
    const features = revisions ? revisions.features : featuresJson.view();
    const lacksFeatures = features.length === 0 && this.features.length > 0;
    const tooLarge = isTooLarge || this.findTooLarge(parts, this.layout.labels);
    if (tooLarge || lacksFeatures) return this.refuse(query, rows, tooLargeRefusal(tooLarge));

    const json = rows.openFor(event);
    if (revision)
      json.text(`,"revision":${revision.number},"final":${isFinal},"changed":${JSON.stringify(revision.changed)}`);
    if (negatives) json.text(`,"weight":${weight},"negativeRate":${negatives.rate}`);
    json.appendAll(this.eventPrefix);
    parts.appendTo(json, EVENT_JSON_PART);
    writeObject(json, parts, this.labels);
    json.copy(features);
    for (const { prefix, part } of this.records) {
      if (!hasRecordJson(parts, part)) continue;
      json.appendAll(prefix);
      parts.appendTo(json, part + 1);
    }
    json.byte(CLOSE_OBJECT);
    rows.close(event);
  }

  release(watermark: number): void {
    this.revisions?.release(watermark);
  }

  private findTooLarge(parts: Parts, columns: readonly Column[]): Column | undefined {
    const { valueParts } = this.layout;
    return columns.find((column) => {
      const part = valueParts[column.id] as number;
      return parts.isTooLarge(part) || (isLabel(column) && parts.isTooLarge(part + 1));
    });
  }

  /** The reject has the event, and none of its values. */
  private refuse({ event, parts }: Query, rows: Rows, refusal: Refusal): undefined {
    const json = rows.openFor(event);
    json.appendAll(this.eventPrefix);
    parts.appendTo(json, EVENT_JSON_PART);
    json.byte(CLOSE_OBJECT);
    rows.refuse(event, refusal);
  }
}

function writeObject(json: ByteWriter, parts: Parts, members: readonly RowPart[]): void {
  for (const { prefix, part } of members) {
    json.appendAll(prefix);
    parts.appendTo(json, part);
  }
  if (members.length > 0) json.byte(CLOSE_OBJECT);
}

function tooLargeRefusal(column: Column | undefined): Refusal {
  const culprit = column ? `its ${isLabel(column) ? "label" : "feature"} "${column.name}"` : "its features";
  const remedy = "Give the sources a `keep`, or lower a `limit`.";
  return { reason: "oversized", detail: `with ${culprit} the event takes over ${MAX_SAMPLE_BYTES} bytes. ${remedy}` };
}
