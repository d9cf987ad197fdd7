import { splitPath } from "../../crds/names.ts";
import { ANY_RECORD } from "../../crds/operations/merge.ts";
import { kafkaPathsIn } from "../../crds/source.ts";
import { mixHash } from "../../lib/base/bytes/hash.ts";
import { formatTime, MIN_WATERMARK } from "../../lib/base/event-time.ts";
import type { Field, JsonScanner } from "../../lib/formats/json/scanner.ts";
import { KEY_GROUPS } from "../../lib/state/key-groups.ts";
import { ID_SIZE_BYTES, KEYLESS, sourcePartitionOf, TOMBSTONE, UNNESTED, writeHeader } from "../../lib/state/record.ts";
import { Predicate } from "../expressions/predicate.ts";
import type { Source } from "../graph/graph.ts";
import { keyFieldsOf } from "../graph/graph.ts";
import type { Step } from "../graph/steps.ts";
import { lastStepOf, stageOf, stepsPassedBy } from "../graph/steps.ts";
import type { Job } from "../job/job.ts";
import { routingOf } from "../job/job.ts";
import type { PreAggregator, Route, SourceRouting } from "../operators/operator.ts";
import { UNTIMED } from "../operators/operator.ts";
import { groupOf, takesKey } from "../records/key.ts";
import type { Refusal } from "../records/reject.ts";
import type { EventTime } from "./event-time.ts";
import type { StageRoute } from "./fan-out.ts";
import { FanOut } from "./fan-out.ts";
import { showKafkaKey } from "./kafka-key.ts";
import type { KafkaRecord } from "./kafka-variables.ts";
import { kafkaKeyOf } from "./kafka-variables.ts";
import { KeptFields } from "./kept-fields.ts";
import { checkKeySize, KeyReader } from "./key-reader.ts";
import { TombstoneKey } from "./tombstone-key.ts";

/** Where a record comes from, and what it is judged against. Callers reuse one object. */
export interface RecordMetadata {
  partition: number;
  offset: number;
  /** Kafka's, or the clock's in processing time. -1 when there is none, as in a file. */
  timestampMs: number;
  /** The watermark of the record's own partition, just before it. */
  watermark: number;
  /** The clock plus `maxFuture`. */
  latestTime: number;
  /** Given where the reader `readsKafka`, and the record has a key and headers to read. */
  kafka?: KafkaRecord | undefined;
}

/** An event that is `unsampled` is filtered, but was routed for the labels and features of others. */
export type Outcome = "routed" | "filtered" | "unsampled" | "lacksField" | Refusal;

export const NO_VALUE: Refusal = { reason: "malformed", detail: "the record is a tombstone: it has no value." };

const YEAR_1971 = Date.UTC(1971, 0);
/** One record in so many is held against its Kafka key, to learn whether a tombstone's key can be believed. */
const RECORDS_PER_KEY_CHECK = 256;

/** One source's view of its topic: it filters a scanned record, finds its key, and routes it or says why not. */
export class SourceReader {
  readonly source: Source;
  readonly routing: SourceRouting;
  /** How far behind its watermark the last record was, if it is late or has missed a window. Otherwise 0. */
  latenessMs = 0;
  /** The index in its list of the record that is being read, where the source has `unnest`. */
  element = 0;
  /** Whether a record that is routed counts as used at once, and not when a joiner takes it. */
  readonly countsUsed: boolean;
  /** Set where a tombstone is a delete. */
  readonly tombstoneKey: TombstoneKey | undefined;
  private readonly route: Route;
  private readonly groupBy: readonly number[];
  private readonly scanner: JsonScanner;
  private readonly time: EventTime;
  private readonly where: Predicate | undefined;
  private readonly deleteWhen: Predicate | undefined;
  private readonly key: KeyReader;
  private readonly id: KeyReader | undefined;
  private readonly preAggregator: PreAggregator | undefined;
  private readonly fanOut: FanOut | undefined;
  private readonly kept: KeptFields | undefined;
  private readonly flags: number;
  /** Every field that the manifest reads from this source, by path. */
  private readonly named = new Map<string, Field>();
  private readonly isAsOf: boolean;
  private readonly goesAnywhere: boolean;
  private readonly sample: number;
  private readonly header = {
    effectiveTime: 0.5,
    time: 0.5,
    sourcePartition: 0,
    offset: 0.5,
    ordinal: 0,
    group: 0,
    flags: 0,
    keyBytes: 0,
    dedupeBytes: 0,
    idKey: "",
  };
  private readonly tombstoneFlags: number;
  private highestTime = MIN_WATERMARK;
  private recordsToKeyCheck = 0;
  /** What the Kafka key of the record that was checked last says of the fields that identify that record. */
  private kafkaKeyHas: "same" | "other" | "none" = "same";

  constructor(job: Job, source: Source, scanner: JsonScanner, time: EventTime, route: StageRoute) {
    const routing = routingOf(job, source);
    const [key, identity] = [routing.key ?? keyFieldsOf(job.graph, source), routing.identity?.fields ?? []];
    const roles = { identity: routing.identity?.setting ?? "id", keepsKeyless: routing.keepsKeyless ?? false };
    this.source = source;
    this.routing = routing;
    const stage = stageOf(stepsPassedBy(job.graph.steps, source.id)[0] as Step);
    this.route = (group) => route(group, stage);
    this.groupBy = routing.groupBy ?? (routing.key ? [...routing.key.keys()] : job.groupBy);
    this.scanner = scanner;
    this.time = time;
    const { where } = source;
    this.where =
      where === undefined || kafkaPathsIn(where).length > 0 ? undefined : new Predicate("where", where, scanner);
    this.deleteWhen =
      source.deleteWhen === undefined ? undefined : new Predicate("deleteWhen", source.deleteWhen, scanner);
    this.key = new KeyReader(key, identity, roles, scanner);
    this.id = source.idFields && new KeyReader([], source.idFields, { identity: "id", keepsKeyless: false }, scanner);
    this.preAggregator = routing.preAggregate?.(scanner);
    this.goesAnywhere = job.rowStep.partitioning === "anywhere";
    this.fanOut = job.samples && new FanOut(job.graph, job.samples, source, scanner, route);
    this.countsUsed = this.fanOut?.isDirect ?? false;
    this.kept = source.keep && new KeptFields(source.keep, scanner);
    this.flags = source.unnest ? UNNESTED : 0;
    this.sample = this.fanOut?.isSampledByKey === false ? 1 : job.graph.sample;
    this.isAsOf = lastStepOf(job.graph.steps).kind === "asOf";
    // The joiners of replay version 1 know no delete in `asOf`, and order a table's by time alone.
    const takesTombstones = routing.isChangelog && (job.replayVersion > 1 || !this.isAsOf);
    this.tombstoneKey = takesTombstones ? new TombstoneKey(source, [...key, ...identity]) : undefined;
    this.tombstoneFlags = job.replayVersion > 1 ? TOMBSTONE : 0;
    const isJoin = !["merge", "aggregate"].includes(lastStepOf(job.graph.steps).kind);
    const inRow = job.rowPaths.filter(([root]) => root === source.name || (root === ANY_RECORD && !isJoin));
    this.expect([...key, ...source.key, ...identity, ...(source.idFields ?? [])].map(splitPath));
    this.expect([...time.paths, ...(this.where?.paths ?? []), ...inRow.map((path) => path.slice(1))]);
    this.expect([this.preAggregator, this.fanOut, this.kept].flatMap((reader) => reader?.paths ?? []));
  }

  /** Of the last record that was routed. */
  get isSubMillisecond(): boolean {
    return !Number.isInteger(this.header.time);
  }

  /** Has `warnings` tell if no record has these fields. */
  expect(paths: readonly string[][]): void {
    for (const path of paths) this.named.set(path.join("."), this.scanner.field(path));
  }

  take(json: Buffer, metadata: RecordMetadata): Outcome {
    const outcome = this.filter(json);
    return outcome === undefined ? this.send(json, metadata) : this.leaveOut(outcome, json, metadata);
  }

  /** In a changelog, a version that fails `where` still ends the one before it. */
  leaveOut(outcome: Outcome, json: Buffer, metadata: RecordMetadata): Outcome {
    if (!this.source.changelog || typeof outcome === "object" || this.key.read(json)) return outcome;
    return this.send(json, metadata, true);
  }

  /** Undefined if the record passes `where`. */
  filter(json: Buffer): Outcome | undefined {
    const passed = this.where ? this.where.test(json) : true;
    return passed === true ? undefined : passed || (this.where?.lackedField ? "lacksField" : "filtered");
  }

  send(json: Buffer, metadata: RecordMetadata, isLeftOut = false): Outcome {
    const { header, key } = this;
    if (this.tombstoneKey) this.checkKafkaKey(this.tombstoneKey, json, metadata);
    header.time = this.time.value;
    const refusal =
      this.time.refusal ?? key.read(json) ?? (this.id && this.readId(this.id, json)) ?? this.place(metadata);
    if (refusal) return refusal;
    if (this.preAggregator) return this.preAggregator.add(json, header, key.parts.bytes, this.route) ?? "routed";
    const isDelete = isLeftOut || (this.deleteWhen ? this.deleteWhen.test(json) : false);
    if (typeof isDelete === "object") return isDelete;
    if (this.routing.dropsJson || isDelete) return this.write(this.scanner, 0, 0, metadata);
    if (!this.kept) return this.write(this.scanner, this.scanner.root.start, this.scanner.root.end, metadata);
    const kept = this.kept.copy();
    return this.write(kept, 0, kept.length, metadata);
  }

  /** The fields that identify the scanned record, with a character for each byte. Undefined if it lacks one. */
  identityOf(json: Buffer): string | undefined {
    return this.key.read(json) ? undefined : this.key.parts.view().toString("latin1");
  }

  /** Routes a delete of the scanned record, at the metadata's timestamp. */
  takeDelete(json: Buffer, metadata: RecordMetadata, ordinal = 0): Outcome {
    return this.key.read(json) ?? this.routeDelete(metadata, 0, ordinal);
  }

  /** Routes a tombstone as a delete, at its Kafka timestamp. */
  takeTombstone(kafka: KafkaRecord, metadata: RecordMetadata): Outcome {
    const { tombstoneKey } = this;
    if (!tombstoneKey) return NO_VALUE;
    const found = tombstoneKey.read(kafka, metadata);
    if (!found || this.kafkaKeyHas === "other") return unusableKey(kafka, tombstoneKey.paths, found !== undefined);
    // Debezium's follows a delete, and has the connector's time. That would hold back the row's next version.
    const timed = this.source.changelog === "debezium" ? { ...metadata, timestampMs: -1 } : metadata;
    const refusal = this.key.readFound(found, tombstoneKey);
    if (refusal) return refusal.reason === "no-key" ? unusableKey(kafka, tombstoneKey.paths, false) : refusal;
    return this.routeDelete(timed, this.tombstoneFlags, 0);
  }

  flush(): void {
    this.preAggregator?.flush(this.route);
  }

  /** Likely mistakes in the manifest, going by the records so far. */
  warnings(): string[] {
    const { name, time, topic } = this.source;
    if (!this.scanner.root.everFound) return [];
    const warnings = [...this.named]
      .filter(([, field]) => !field.everFound)
      .map(
        ([path]) =>
          `source "${name}" reads the field ${JSON.stringify(path)}, which no record of "${topic}" has. Check its spelling.`,
      );
    if (time && this.highestTime >= 0 && this.highestTime < YEAR_1971) {
      warnings.push(`source "${name}" has all its times in 1970. ${this.time.remedyFor1970(this.highestTime)}`);
    }
    if (this.time.hasCutNanoseconds && this.isAsOf) {
      warnings.push(
        `source "${name}" has times in nanoseconds. They are compared to the microsecond, and within one by position.`,
      );
    }
    if (this.kafkaKeyHas !== "same" && this.source.changelog === "debezium") {
      warnings.push(
        `source "${name}" is identified by ${this.tombstoneKey?.paths.join(" and ")}, which is not its Kafka key, so updates and deletes can miss their row. Use the table's primary key.`,
      );
    }
    const ofConditions = [this.where, this.deleteWhen].flatMap((condition) => condition?.warnings ?? []);
    return [...warnings, ...ofConditions.map((text) => `source "${name}", ${text}`)];
  }

  private checkKafkaKey(tombstoneKey: TombstoneKey, json: Buffer, metadata: RecordMetadata): void {
    const { kafka } = metadata;
    if (!kafka || kafka.keyStart < 0 || --this.recordsToKeyCheck > 0) return;
    const own = this.identityOf(json);
    if (own === undefined || this.key.isKeyless) return;
    this.recordsToKeyCheck = RECORDS_PER_KEY_CHECK;
    const found = tombstoneKey.read(kafka, metadata);
    if (!found || this.key.readFound(found, tombstoneKey)) this.kafkaKeyHas = "none";
    else this.kafkaKeyHas = this.key.parts.view().toString("latin1") === own ? "same" : "other";
  }

  private routeDelete(metadata: RecordMetadata, flags: number, ordinal: number): Outcome {
    const { header } = this;
    const isUntimed = metadata.timestampMs < 0 && this.source.changelog !== undefined;
    header.time = isUntimed ? UNTIMED : metadata.timestampMs;
    header.idKey = "";
    const refusal = (isUntimed ? undefined : this.time.checkTimestamp(metadata)) ?? this.place(metadata);
    if (refusal) return refusal;
    header.flags |= flags;
    header.ordinal = ordinal;
    return this.write(this.scanner, 0, 0, metadata);
  }

  /** The key and the id share the key's limit. */
  private readId(id: KeyReader, json: Buffer): Refusal | undefined {
    const refusal = id.read(json);
    if (refusal) return refusal;
    this.header.idKey = id.parts.bytes.toString("latin1", 0, id.parts.length);
    return checkKeySize("key and id", this.key.keyBytes + ID_SIZE_BYTES + id.parts.length);
  }

  /** Fills in the header around its time and the key that was read last, unless the record is late or not sampled. */
  private place(metadata: RecordMetadata): Outcome | undefined {
    const { header, key, sample } = this;
    const { time } = header;
    if (sample < 1 && !takesKey(key.parts.bytes, key.keyBytes, sample)) return "filtered";
    if (time > this.highestTime) this.highestTime = time;
    const effectiveTime = this.routing.effectiveTimeOf(time, metadata.watermark);
    const hasMissed =
      effectiveTime === undefined ||
      (effectiveTime > time && this.routing.missesWindow?.(time, metadata.watermark) !== false);
    this.latenessMs = hasMissed ? metadata.watermark - time : 0;
    if (effectiveTime === undefined) return lateRefusal(time, metadata.watermark);
    header.effectiveTime = effectiveTime;
    header.sourcePartition = sourcePartitionOf(this.source.id, metadata.partition);
    header.offset = metadata.offset;
    header.group = this.goesAnywhere
      ? mixHash(header.sourcePartition) % KEY_GROUPS
      : groupOf(key.parts.bytes, this.groupBy);
    header.ordinal = this.element;
    header.flags = key.isKeyless ? this.flags | KEYLESS : this.flags;
    header.keyBytes = key.keyBytes;
    header.dedupeBytes = key.parts.length - key.keyBytes;
    return undefined;
  }

  /** The range is that of the record's JSON, as far as it is passed on. */
  private write(
    from: { bytes: Buffer; data: DataView },
    start: number,
    end: number,
    metadata: RecordMetadata,
  ): Outcome {
    const { header, key } = this;
    if (this.fanOut) return this.spread(this.fanOut, from.bytes.subarray(start, end), metadata.watermark);
    const out = this.route(header.group);
    writeHeader(out, header, end - start);
    out.appendAll(key.parts);
    out.append(from.data, start, end);
    return "routed";
  }

  private spread(fanOut: FanOut, json: Buffer, watermark: number): Outcome {
    const { header, key } = this;
    const outcome = fanOut.send({ header, key: key.parts, json, watermark });
    this.latenessMs = fanOut.latenessMs;
    return outcome === "late" ? lateRefusal(header.time, watermark) : outcome;
  }
}

function unusableKey(kafka: KafkaRecord, paths: readonly string[], isOfOtherFields: boolean): Refusal {
  const [key, fields] = [kafkaKeyOf(kafka), paths.join(" and ")];
  const fault = isOfOtherFields
    ? `cannot stand for ${fields}, since other records' keys do not`
    : `does not hold ${fields}`;
  const remedy =
    "Key the topic by that, set `keyFormat`, or send deletes as records that meet `deleteWhen`. With `changelog`, the key of a table's `many` needs only its `id`.";
  const subject = key ? `the tombstone's Kafka key ${showKafkaKey(key)}` : "the tombstone's Kafka key is null, and";
  return { reason: "no-key", detail: `${subject} ${fault}. ${remedy}` };
}

function lateRefusal(time: number, watermark: number): Refusal {
  const times = `its time is ${formatTime(time)}, and its partition's watermark was already ${formatTime(watermark)}`;
  return { reason: "late", detail: `${times}. Raise time.outOfOrder to wait longer.` };
}
