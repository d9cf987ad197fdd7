import { ByteWriter } from "../../lib/base/bytes/byte-writer.ts";
import { MAX_WATERMARK } from "../../lib/base/event-time.ts";
import { READ_BYTES_PER_TURN } from "../../lib/state/blocks.ts";
import type { RecentIndex } from "../../lib/state/recent-index.ts";
import { HEADER_BYTES, ORDINAL_BYTES, RecordView, UNNESTED, writeHeader } from "../../lib/state/record.ts";
import type { Timeline } from "../../lib/state/timeline.ts";
import type { StepOf } from "../graph/steps.ts";
import { dedupeOf } from "../graph/steps.ts";
import type { Counts, SourceCounts } from "../records/counts.ts";
import { MAX_KEY_BYTES } from "../records/key.ts";
import type { Downstream, Operator, OperatorContext, RecordStepDefinition, Work } from "./operator.ts";
import { WORK_PER_TURN } from "./operator.ts";

export function defineDedupe(step: StepOf<"dedupe">): RecordStepDefinition {
  return {
    horizonMs: Math.max(...step.pools.map(({ withinMs = 0 }) => withinMs)),
    outputWatermark: (watermark) => watermark,
    routingOf(source, downstream) {
      const fields = dedupeOf([step], source.id)?.by;
      if (!fields) return downstream;
      return {
        ...downstream,
        identity: { setting: "dedupe", fields },
        // Behind its watermark, a record's repeats may have been judged without it.
        effectiveTimeOf: (time, watermark) =>
          time < watermark ? undefined : downstream.effectiveTimeOf(time, watermark),
      };
    },
    start: (context) => new Dedupe(step, context),
  };
}

/** What some sources have kept lately, without the JSON. */
interface Pool {
  readonly sources: readonly number[];
  readonly withinMs: number;
  readonly kept: Timeline;
  readonly index: RecentIndex;
}

/**
 * Keeps the earliest of the records that repeat each other, whichever came first.
 * So each record waits until the watermark has passed it, and all are then judged in the order of time.
 */
class Dedupe implements Operator<Downstream> {
  private readonly counts: Counts;
  private readonly waiting: Timeline;
  private readonly pools: Pool[];
  private readonly poolOfSource = new Map<number, Pool>();
  private readonly stub = new ByteWriter(HEADER_BYTES + ORDINAL_BYTES + 2 * MAX_KEY_BYTES);
  private readonly stubView = new RecordView(this.stub.bytes);
  private isIndexed = false;

  constructor({ pools }: StepOf<"dedupe">, { state, counts }: OperatorContext) {
    this.counts = counts;
    this.waiting = state.timeline("waiting");
    this.pools = pools.map(({ sources, withinMs = Number.POSITIVE_INFINITY }) => ({
      sources: sources.map(({ id }) => id),
      withinMs,
      kept: state.timeline(`kept.${sources[0]?.id}`),
      index: state.index("keyAndDedupe", pools.length),
    }));
    for (const pool of this.pools) for (const source of pool.sources) this.poolOfSource.set(source, pool);
  }

  accept(record: RecordView): void {
    this.waiting.append(record);
  }

  timelineOf(): Timeline {
    return this.waiting;
  }

  *run(watermark: number, downstream: Downstream): Work {
    if (!this.isIndexed) yield* this.preload(MAX_WATERMARK);
    this.isIndexed = true;
    for (
      let judged = 0, judgedBytes = 0, record = this.waiting.peek(watermark);
      record;
      record = this.waiting.peek(watermark)
    ) {
      judgedBytes += record.end - record.start;
      if (++judged === WORK_PER_TURN || judgedBytes >= READ_BYTES_PER_TURN) {
        [judged, judgedBytes] = [0, 0];
        yield WORK_PER_TURN;
        yield* downstream.advanceTo(record.effectiveTime);
      }
      if (this.isDuplicate(record)) (this.counts.sources[record.source] as SourceCounts).duplicate++;
      else downstream.accept(record);
      this.waiting.take();
    }
    this.waiting.dropBefore(watermark);
    for (const { withinMs, kept, index } of this.pools) {
      kept.dropBefore(watermark - withinMs);
      index.dropBefore(watermark - withinMs);
    }
  }

  *preload(watermark: number): Work {
    for (const { kept, index } of this.pools) while (index.addNext(kept, watermark)) yield 1;
  }

  private isDuplicate(record: RecordView): boolean {
    const { sources, withinMs, kept, index } = this.poolOfSource.get(record.source) as Pool;
    index.dropBefore(record.effectiveTime - withinMs);
    index.seek(record);
    for (const source of sources) {
      const earlier = index.earliest(source);
      // The elements of one list never repeat each other.
      if (earlier && !(record.flags & UNNESTED && isSamePosition(earlier, record))) return true;
    }
    this.stub.length = 0;
    writeHeader(this.stub, record, 0);
    this.stub.append(record.data, record.keyStart, record.jsonStart);
    index.add(this.stubView.moveTo(0));
    kept.append(this.stubView);
    return false;
  }
}

function isSamePosition(a: RecordView, b: RecordView): boolean {
  return a.sourcePartition === b.sourcePartition && a.offset === b.offset;
}
