import { TIME_STEP_MS } from "../../../lib/base/event-time.ts";
import type { RecordView } from "../../../lib/state/record.ts";
import type { Timeline } from "../../../lib/state/timeline.ts";
import type { JobGraph } from "../../graph/graph.ts";
import { type ColumnStep, dedupeOf } from "../../graph/steps.ts";
import type { Counts } from "../../records/counts.ts";
import { VersionTimes } from "../as-of/version-times.ts";
import type { Operator, OperatorContext, RecordPosition, Work } from "../operator.ts";
import type { ColumnState } from "./column.ts";
import { Feature } from "./features.ts";
import { LastTouchLabel } from "./last-touch-label.ts";
import { columnsIn, FIRST_TAP_SLOT, type SampleLayout, slotOf, type Tap } from "./layout.ts";
import { NegativeSampler } from "./negatives.ts";
import { Parts } from "./parts.ts";
import type { Query } from "./query.ts";
import { ColumnTimers, NO_BYTES } from "./timers.ts";
import { WindowLabel } from "./window-label.ts";

/** Where a step's queries go once they have its values. */
export interface QuerySink<Output> {
  /** It may return work that must be done before the next query. */
  take(query: Query, output: Output): Work | undefined;
  /** Every query that was due before the watermark has been taken. */
  release?(watermark: number): void;
}

/** Goes through a step's records, timers and queries in one order of time, and has its columns answer each query. */
export class ColumnOperator<Output> implements Operator<Output> {
  private readonly layout: SampleLayout;
  private readonly sink: QuerySink<Output>;
  private readonly counts: Counts;
  /** By row. Each holds events at their own times, and is read that row's delay behind the watermark. */
  private readonly queries: Timeline[];
  private readonly records: Timeline;
  private readonly timers: ColumnTimers;
  private readonly versions: VersionTimes;
  private readonly labels: ColumnState[];
  private readonly features: ColumnState[];
  /** By the column's id, and by slot. */
  private readonly columns: ColumnState[] = [];
  private readonly taps: (Tap | undefined)[] = [];
  private readonly changelogs: ReadonlySet<number>;
  /** The first step is sent each event once, and keeps it for its later rows. */
  private readonly isFirst: boolean;
  private readonly takesBlocks: boolean;
  /** Set in the step that knows all the labels, where an event has just one row. */
  private readonly negatives: NegativeSampler | undefined;
  private readonly parts = new Parts();

  constructor(
    step: ColumnStep,
    layout: SampleLayout,
    graph: JobGraph,
    sink: QuerySink<Output>,
    { state, counts }: OperatorContext,
  ) {
    const { steps, events, dueMs } = layout;
    this.layout = layout;
    this.sink = sink;
    this.counts = counts;
    this.queries = dueMs.map((_, row) => state.timeline(`events.${row}`));
    this.records = state.timeline("records");
    this.timers = new ColumnTimers(state.timeline("timers"));
    this.versions = new VersionTimes(state.table("arrived"), this.records);
    this.changelogs = new Set(graph.sources.flatMap(({ id, changelog }) => (changelog ? id : [])));
    const context = { layout, table: state.table("columns"), timers: this.timers, counts };
    this.labels = step.labels.map((label) => new (label.credit ? LastTouchLabel : WindowLabel)(label, context));
    this.features = step.features.map((feature) => new Feature(feature, this.changelogs.has(feature.source), context));
    const states = [...this.labels, ...this.features];
    for (const [index, { id }] of columnsIn(step).entries()) this.columns[id] = states[index] as ColumnState;
    for (const tap of layout.taps) if (tap.step === step) this.taps[tap.slot] = tap;
    this.isFirst = step === steps[0];
    // What `dedupe` sends a later step comes through this one's partitions.
    const mayComeHere = (tap: Tap): boolean => tap.step === step || dedupeOf(graph.steps, events) !== undefined;
    this.takesBlocks =
      (this.isFirst || dueMs.length === 1) && !layout.taps.some((tap) => tap.source === events && mayComeHere(tap));
    const knowsAllLabels = step === steps.findLast(({ labels }) => labels.length > 0);
    this.negatives = knowsAllLabels && dueMs.length === 1 ? NegativeSampler.of(layout) : undefined;
  }

  takes(record: RecordView): boolean {
    const slot = slotOf(record);
    return slot < FIRST_TAP_SLOT || this.taps[slot] !== undefined;
  }

  accept(record: RecordView): void {
    const slot = slotOf(record);
    if (slot < FIRST_TAP_SLOT) (this.queries[slot] as Timeline).append(record);
    else if (this.changelogs.has(record.source)) this.versions.add(record);
    else this.records.append(record);
  }

  timelineOf(source: number): Timeline | undefined {
    return this.takesBlocks && source === this.layout.events ? this.queries[0] : undefined;
  }

  forget(comesAgain: (record: RecordPosition) => boolean): void {
    this.versions.expectRepeats(comesAgain);
  }

  *run(watermark: number, output: Output): Work {
    const { queries, records, timers } = this;
    const { dueMs } = this.layout;
    for (;;) {
      const row = this.nextRow(watermark);
      const event = queries[row]?.peek(watermark - (dueMs[row] as number));
      const before = event ? event.effectiveTime + (dueMs[row] as number) + TIME_STEP_MS : watermark;
      while (this.takeNext(before)) yield 1;
      if (!event) break;
      const query = { event, row, isFinal: row === dueMs.length - 1, parts: this.parts.load(event) };
      for (const label of this.labels) {
        const work = label.answer(query);
        if (work) yield* work;
      }
      if (this.negatives?.weightOf(query) === 0) {
        this.counts.unsampledRows++;
      } else {
        for (const feature of this.features) feature.answer(query);
        const work = this.sink.take(query, output);
        if (work) yield* work;
      }
      if (this.isFirst) queries[row + 1]?.append(event);
      queries[row]?.take();
      yield 1;
    }
    for (const [row, timeline] of queries.entries()) timeline.dropBefore(watermark - (dueMs[row] as number));
    records.dropBefore(watermark);
    timers.timeline.dropBefore(watermark);
    this.sink.release?.(watermark);
  }

  /** The row whose next query is due first, or -1 if none is due before the watermark. */
  private nextRow(watermark: number): number {
    const { queries } = this;
    const { dueMs } = this.layout;
    let [next, before] = [-1, watermark];
    for (let row = 0; row < queries.length; row++) {
      const event = queries[row]?.peek(before - (dueMs[row] as number));
      if (event) [next, before] = [row, event.effectiveTime + (dueMs[row] as number)];
    }
    return next;
  }

  /** Takes one record or fires one timer, if any comes before that time. Of one instant, records go first. */
  private takeNext(before: number): boolean {
    const { records, timers } = this;
    const record = records.peek(before);
    const timer = timers.timeline.peek(record?.effectiveTime ?? before);
    if (timer) {
      timers.fire(timer);
      timers.timeline.take();
    } else if (record) {
      this.show(record, this.taps[slotOf(record)] as Tap);
      records.take();
    }
    return timer !== undefined || record !== undefined;
  }

  private show(record: RecordView, { role, operands, uses }: Tap): void {
    if (operands.length > 0) this.parts.load(record);
    for (const { column, operand } of uses) {
      const state = this.columns[column.id] as ColumnState;
      if (role === "rivals") state.takeRival?.(record);
      else state.take(record, operand === undefined ? NO_BYTES : this.parts.view(operand));
    }
  }
}
