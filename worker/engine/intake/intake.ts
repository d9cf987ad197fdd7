import { ByteWriter } from "../../bytes/byte-writer.ts";
import type { Decoder } from "../../formats/decoder.ts";
import { JsonScanner } from "../../formats/json/scanner.ts";
import { MalformedError } from "../../formats/malformed.ts";
import type { Counts, SourceCounts } from "../counts.ts";
import type { Job } from "../job.ts";
import type { Refusal, Reject } from "../reject.ts";
import { BEGINNING } from "../time.ts";
import { EventTime } from "./event-time.ts";
import { type Arrival, type Route, SourceIntake } from "./source-intake.ts";

export const MAX_RECORD_BYTES = 1_000_000;

export interface IntakeSink {
  readonly counts: Counts;
  readonly route: Route;
  reject(reject: Reject): void;
}

/** The routing half of a job, for one topic. Each record is decoded once, and each source counts it once. */
export class Intake {
  private readonly sink: IntakeSink;
  private readonly decode: Decoder | undefined;
  private readonly scanner = new JsonScanner();
  private readonly decoded = new ByteWriter();
  private readonly sources: SourceIntake[] = [];
  private readonly times: EventTime[];

  constructor(job: Job, topic: string, sink: IntakeSink, decode?: Decoder) {
    this.sink = sink;
    this.decode = decode;
    const times = new Map<string, EventTime>();
    for (const [index, source] of job.spec.sources.entries()) {
      if (source.topic !== topic) continue;
      const settings = JSON.stringify(source.time ?? null);
      const time = times.get(settings) ?? new EventTime(source.time, this.scanner);
      times.set(settings, time);
      this.sources.push(new SourceIntake(job, index, this.scanner, time));
    }
    this.times = [...times.values()];
  }

  /** Routes or rejects one record. Returns the event time that it brings to its partition, or BEGINNING. */
  read(bytes: Buffer, start: number, end: number, arrival: Arrival): number {
    const refusal = this.scan(bytes, start, end);
    if (refusal) {
      this.refuse(refusal, start < 0 ? undefined : bytes.subarray(start, end), arrival);
      return BEGINNING;
    }
    const json = this.scanner.bytes;
    let highest = BEGINNING;
    for (const time of this.times) {
      time.read(json, arrival.timestampMs, arrival.latestTime);
      if (time.value > highest) highest = time.value;
    }
    for (const source of this.sources) {
      const counts = this.countsOf(source);
      const outcome = source.take(json, arrival, this.sink.route);
      counts.read++;
      if (outcome === "routed") continue;
      if (outcome === "filtered") {
        counts.filtered++;
      } else {
        counts[outcome.reason === "late" ? "late" : "rejected"]++;
        this.report(outcome, source, json.subarray(this.scanner.root.start, this.scanner.root.end), true, arrival);
      }
    }
    return highest;
  }

  /** Rejects a record that no source can read. Every source counts it, and it is written once. */
  refuse(refusal: Refusal, record: Buffer | undefined, arrival: Arrival): void {
    for (const source of this.sources) {
      this.countsOf(source).read++;
      this.countsOf(source).rejected++;
    }
    this.report(refusal, this.sources[0] as SourceIntake, record, false, arrival);
  }

  /** The top-level names that the manifest reads. */
  fieldNames(): string[] {
    return this.scanner.root.children.map(({ name }) => name);
  }

  warnings(): string[] {
    return this.sources.flatMap((source) => source.warnings());
  }

  private scan(bytes: Buffer, start: number, end: number): Refusal | undefined {
    if (start < 0) return { reason: "malformed", detail: "the record is a tombstone: it has no value." };
    if (end - start > MAX_RECORD_BYTES) return oversized(end - start);
    const { scanner, decoded } = this;
    try {
      if (this.decode) {
        decoded.length = 0;
        this.decode(bytes, start, end, decoded);
        if (decoded.length > MAX_RECORD_BYTES) return oversized(decoded.length);
        scanner.scan(decoded.bytes, 0, decoded.length);
      } else {
        scanner.scan(bytes, start, end);
      }
    } catch (error) {
      if (error instanceof MalformedError) return { reason: "malformed", detail: error.message };
      throw error;
    }
    if (scanner.hasLineBreak) {
      // Rows and rejects hold the record's own bytes, and each must stay one line.
      const line = Buffer.from(scanner.bytes.toString("utf8", scanner.start, scanner.end).replace(/[\r\n][ \t]*/g, ""));
      scanner.scan(line, 0, line.length);
    }
    return undefined;
  }

  private report(
    refusal: Refusal,
    { spec }: SourceIntake,
    record: Buffer | undefined,
    isJson: boolean,
    at: Arrival,
  ): void {
    const { partition, offset } = at;
    this.sink.counts.reasons[refusal.reason]++;
    this.sink.reject({ ...refusal, source: spec.name, topic: spec.topic, partition, offset, record, isJson });
  }

  private countsOf(source: SourceIntake): SourceCounts {
    return this.sink.counts.sources[source.index] as SourceCounts;
  }
}

export function oversized(sizeBytes: number): Refusal {
  return { reason: "oversized", detail: `the record takes ${sizeBytes} bytes, over the limit of ${MAX_RECORD_BYTES}.` };
}
