import { TIME_STEP_MS } from "../../../lib/base/event-time.ts";
import { compareOrder, type RecordView, SortKey } from "../../../lib/state/record.ts";
import type { StepState } from "../../../lib/state/state.ts";
import type { Timeline } from "../../../lib/state/timeline.ts";
import { emptyLabelOf } from "./label-records.ts";
import { ordinalOf, type SampleLayout } from "./layout.ts";
import { Parts } from "./parts.ts";
import { type Query, QueryWriter } from "./query.ts";

export interface RowRevision {
  /** From 1. */
  readonly number: number;
  /** The names of the labels that differ from the row before. */
  readonly changed: readonly string[];
}

/**
 * What an event's next row must know of those before it: how many there were, their features and their last labels.
 * Queries come in the order of their events for each row, so these notes wait in timelines and are read in step.
 */
export class Revisions {
  private readonly layout: SampleLayout;
  /** By the row that reads them, less one. A note's parts are the revision, the labels, and the features' JSON. */
  private readonly notes: Timeline[];
  private readonly emptyLabels: Buffer[];
  private readonly writer = new QueryWriter();
  private readonly wanted = new SortKey();
  private readonly last = new Parts();
  private readonly next = new Parts();

  constructor(layout: SampleLayout, state: StepState) {
    this.layout = layout;
    this.notes = layout.dueMs.slice(1).map((_, index) => state.timeline(`revisions.${index + 1}`));
    this.emptyLabels = layout.labels.map(emptyLabelOf);
  }

  /** As the event's first row had them. Valid after `recall`. */
  get features(): Buffer {
    return this.last.view(this.last.count - 1);
  }

  /** Starts an event's first row. */
  begin(features: Buffer): void {
    const { last } = this;
    last.clear().add(Buffer.of(0));
    for (const value of this.emptyLabels) last.add(value);
    last.add(features);
  }

  /** Starts a later one. False if the event has had no first row, which only `restoreFrom` can bring about. */
  recall({ event, row }: Query): boolean {
    const timeline = this.notes[row - 1] as Timeline;
    const before = event.effectiveTime + TIME_STEP_MS;
    const wanted = this.wanted.moveTo(event);
    wanted.ordinal = ordinalOf(0, event.ordinal);
    let note: RecordView | undefined = timeline.peek(before);
    for (; note && compareOrder(note, wanted) < 0; note = timeline.peek(before)) timeline.take();
    if (!note || compareOrder(note, wanted) > 0) return false;
    this.last.load(note);
    timeline.take();
    return true;
  }

  /** The revision that the query makes, unless it is no news. */
  advance(query: Query): RowRevision | undefined {
    const { event, row, isFinal, parts } = query;
    const { last, next } = this;
    const { labels, valueParts } = this.layout;
    const values = labels.map(({ id }) => parts.view(valueParts[id] as number));
    const changed = labels.flatMap(({ name }, index) => (values[index]?.equals(last.view(1 + index)) ? [] : name));
    const isWritten = row === 0 || isFinal || changed.length > 0;
    const number = (last.firstByte(0) as number) + Number(isWritten);
    if (!isFinal) {
      next.clear().add(Buffer.of(number));
      for (const value of [...values, this.features]) next.add(value);
      this.notes[row]?.append(this.writer.write(event, 0, event.group, next));
    }
    return isWritten ? { number, changed } : undefined;
  }

  release(watermark: number): void {
    for (const [index, timeline] of this.notes.entries())
      timeline.dropBefore(watermark - (this.layout.dueMs[index + 1] as number));
  }
}
