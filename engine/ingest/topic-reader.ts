import { kafkaPathsOf } from "../../crds/source.ts";
import { ByteWriter } from "../../lib/base/bytes/byte-writer.ts";
import { MIN_WATERMARK } from "../../lib/base/event-time.ts";
import type { Decoder } from "../../lib/formats/format.ts";
import { JsonScanner } from "../../lib/formats/json/scanner.ts";
import { MAX_RECORD_BYTES, MalformedError } from "../../lib/formats/malformed.ts";
import type { Job } from "../job/job.ts";
import type { Counts, SourceCounts } from "../records/counts.ts";
import type { Delays } from "../records/delays.ts";
import { addDelay } from "../records/delays.ts";
import type { Refusal, Reject } from "../records/reject.ts";
import { oversized } from "../records/reject.ts";
import { EnrichingReader } from "./enriching-reader.ts";
import { EventTime, timeSpecOf } from "./event-time.ts";
import type { StageRoute } from "./fan-out.ts";
import { kafkaRecordOf } from "./kafka-variables.ts";
import type { LookupAnswer } from "./lookup-url.ts";
import { NO_VALUE, type Outcome, type RecordMetadata, SourceReader } from "./source-reader.ts";

export interface IngestSink {
  readonly counts: Counts;
  readonly route: StageRoute;
  reject(reject: Reject): void;
}

/** The routing half of a job, for one topic. Each record is decoded once, and each source counts it once. */
export class TopicReader {
  /** If so, `answers` must hold each URL that `findUrls` gives for a record before that record is read. */
  readonly hasLookups: boolean;
  /** If so, each record's metadata should have `kafka`. */
  readonly readsKafka: boolean;
  readonly answers = new Map<string, LookupAnswer>();
  private readonly sink: IngestSink;
  private readonly decode: Decoder | undefined;
  private readonly takesTombstones: boolean;
  private readonly scanner = new JsonScanner();
  private readonly decoded = new ByteWriter();
  private readonly sources: SourceReader[];
  private readonly plain: SourceReader[] = [];
  private readonly enriched: EnrichingReader[] = [];
  private readonly times: EventTime[];

  constructor(job: Job, topic: string, sink: IngestSink, decode?: Decoder) {
    this.sink = sink;
    this.decode = decode;
    const { route } = sink;
    const times = new Map<string, EventTime>();
    for (const source of job.graph.sources) {
      if (source.topic !== topic) continue;
      const isChanged = source.unnest || source.fields || source.lookup || source.changelog === "debezium";
      if (isChanged || kafkaPathsOf(source).length > 0) {
        this.enriched.push(new EnrichingReader(job, source, this.scanner, route));
        continue;
      }
      const settings = JSON.stringify([source.time, source.changelog]);
      const time =
        times.get(settings) ??
        new EventTime(
          timeSpecOf(job.graph, source),
          this.scanner,
          job.replayVersion > 1,
          source.changelog !== undefined,
        );
      times.set(settings, time);
      this.plain.push(new SourceReader(job, source, this.scanner, time, route));
    }
    this.times = [...times.values()];
    this.sources = [...this.plain, ...this.enriched.map(({ reader }) => reader)].sort(
      (a, b) => a.source.id - b.source.id,
    );
    this.hasLookups = this.sources.some(({ source }) => source.lookup);
    this.takesTombstones = this.sources.some(({ tombstoneKey }) => tombstoneKey);
    this.readsKafka = this.takesTombstones || this.sources.some(({ source }) => kafkaPathsOf(source).length > 0);
  }

  /** Routes or rejects one record. Returns the whole millisecond that it brings to its partition, or MIN_WATERMARK. */
  read(bytes: Buffer, start: number, end: number, metadata: RecordMetadata): number {
    const refusal = this.scan(bytes, start, end);
    if (refusal) {
      this.refuse(refusal, bytes.subarray(start, end), metadata);
      return MIN_WATERMARK;
    }
    const json = this.scanner.bytes;
    let highest = MIN_WATERMARK;
    for (const time of this.times) {
      time.read(json, metadata.timestampMs, metadata.latestTime);
      if (time.value > highest) highest = time.value;
    }
    for (const source of this.plain) this.settle(source, source.take(json, metadata), this.scanner, metadata);
    for (const one of this.enriched) {
      const count = one.open();
      for (let element = 0; element < count; element++) {
        const outcome = one.take(element, metadata, this.answers);
        this.settle(one.reader, outcome, one.origin, metadata);
        if (one.progress > highest) highest = one.progress;
      }
      const ofOldKey = one.takeOldKey(metadata);
      if (ofOldKey) this.settle(one.reader, ofOldKey, this.scanner, metadata);
      this.countsOf(one.reader).derived += ofOldKey ? count : count - 1;
    }
    return Math.floor(highest);
  }

  /** A Kafka record with no value. It moves no watermark. */
  readTombstone(kafkaKey: Buffer | undefined, metadata: RecordMetadata): void {
    if (!this.takesTombstones) {
      this.refuse(NO_VALUE, undefined, metadata);
      return;
    }
    const kafka = metadata.kafka ?? kafkaRecordOf(kafkaKey, metadata);
    for (const source of this.sources) this.settle(source, source.takeTombstone(kafka, metadata), undefined, metadata);
  }

  findUrls(record: Buffer, found: (source: number, url: string) => void): void {
    if (this.scan(record, 0, record.length)) return;
    for (const one of this.enriched) {
      for (let element = 0, count = one.open(); element < count; element++) {
        const url = one.urlOf(element);
        if (url !== undefined) found(one.reader.source.id, url);
      }
    }
  }

  /** Routes what was held back to be summed up. It must come before a watermark or a position that covers it. */
  flush(): void {
    for (const source of this.sources) source.flush();
  }

  /** Rejects a record that no source can read. Every source counts it, and it is written once. */
  refuse(refusal: Refusal, record: Buffer | undefined, metadata: RecordMetadata): void {
    for (const source of this.sources) {
      this.countsOf(source).read++;
      this.countsOf(source).rejected++;
    }
    this.report(refusal, this.sources[0] as SourceReader, record, false, metadata);
  }

  /** The top-level names that the manifest reads. */
  fieldNames(): string[] {
    const names = this.enriched.map((one) => one.names());
    const all = [...this.scanner.root.children.map(({ name }) => name), ...names.flatMap(({ read }) => read)];
    return [...new Set(all)].filter((name) => !names.some(({ added }) => added.includes(name)));
  }

  warnings(): string[] {
    return [...this.sources, ...this.enriched].flatMap((reader) => reader.warnings());
  }

  private scan(bytes: Buffer, start: number, end: number): Refusal | undefined {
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

  private settle(
    source: SourceReader,
    outcome: Outcome,
    record: JsonScanner | undefined,
    metadata: RecordMetadata,
  ): void {
    const counts = this.countsOf(source);
    counts.read++;
    if (outcome === "routed") {
      if (source.countsUsed) counts.used++;
      if (source.isSubMillisecond) counts.subMillisecond++;
      if (source.latenessMs > 0) this.countLateness(source, "behind");
    } else if (typeof outcome === "string") {
      counts.filtered++;
      if (outcome === "lacksField") counts.lacksField++;
      else if (outcome === "unsampled" && source.latenessMs > 0) this.countLateness(source, "behind");
    } else {
      if (outcome.reason === "late") this.countLateness(source, "late");
      else counts.rejected++;
      this.report(outcome, source, record?.bytes.subarray(record.root.start, record.root.end), true, metadata);
    }
  }

  private countLateness(reader: SourceReader, counter: "late" | "behind"): void {
    this.countsOf(reader)[counter]++;
    addDelay(this.sink.counts.lateness[reader.source.id] as Delays, reader.latenessMs);
  }

  private report(
    refusal: Refusal,
    { source }: SourceReader,
    record: Buffer | undefined,
    isJson: boolean,
    at: RecordMetadata,
  ): void {
    const { partition, offset } = at;
    this.sink.counts.reasons[refusal.reason]++;
    this.sink.reject({ ...refusal, source: source.name, topic: source.topic, partition, offset, record, isJson });
  }

  private countsOf({ source }: SourceReader): SourceCounts {
    return this.sink.counts.sources[source.id] as SourceCounts;
  }
}
