import { compileSelector, pathsOf } from "../../crds/expression.ts";
import { kafkaPathsIn, SOURCE_VARIABLES } from "../../crds/source.ts";
import { ByteWriter } from "../../lib/base/bytes/byte-writer.ts";
import { Field, JsonScanner } from "../../lib/formats/json/scanner.ts";
import { MalformedError } from "../../lib/formats/malformed.ts";
import { BoundExpression, EvaluationFailure, toJson } from "../expressions/bound-expression.ts";
import type { Source } from "../graph/graph.ts";
import type { Job } from "../job/job.ts";
import type { Refusal } from "../records/reject.ts";
import { checkSize } from "../records/reject.ts";
import type { RowChange } from "./debezium.ts";
import { DebeziumReader } from "./debezium.ts";
import { EventTime, timeSpecOf } from "./event-time.ts";
import type { StageRoute } from "./fan-out.ts";
import type { ScopedExpression } from "./kafka-variables.ts";
import { KafkaScope, kafkaRecordOf } from "./kafka-variables.ts";
import { type LookupAnswer, LookupUrl } from "./lookup-url.ts";
import { type Outcome, type RecordMetadata, SourceReader } from "./source-reader.ts";
import { Unnester } from "./unnest.ts";

/** A field to add, and where the scanned record has one of that name already. */
interface Addition {
  readonly old: Field;
  readonly json: string;
}

/**
 * A source that changes its records: it unwraps Debezium's or unnests a list, adds `fields`, and after `where` its `lookup`.
 * It scans its own copy of each record, so other sources of the topic see none of that.
 */
export class EnrichingReader {
  readonly reader: SourceReader;
  /** The time that the last record brings to its partition, or NaN. */
  progress = Number.NaN;
  /** Holds the last record as a reject shows it: the topic's own, or one element's. */
  origin: JsonScanner;
  private readonly ofTopic: JsonScanner;
  private readonly unnester: Unnester | undefined;
  /** What `unnest` made of the topic's last record: so many elements, or why none. */
  private elements: number | Refusal = 0;
  private readonly time: EventTime;
  private readonly followsClock: boolean;
  private readonly debezium: DebeziumReader | undefined;
  /** The last record's, until `takeOldKey`. */
  private change: RowChange | undefined;
  /** Holds the record before anything is added: the topic's own, an element's, or the row of a Debezium event. */
  private readonly original: JsonScanner;
  private readonly own: JsonScanner;
  private readonly fields: { old: Field; from: Field | BoundExpression | ScopedExpression }[];
  /** Set where `fields` read `kafka`, and where `where` does. */
  private readonly scope: KafkaScope | undefined;
  private readonly where: { scope: KafkaScope; evaluate: ScopedExpression } | undefined;
  private readonly lookup: { url: LookupUrl; old: Field } | undefined;
  private readonly computed = new ByteWriter();
  private readonly answered = new ByteWriter();

  constructor(job: Job, source: Source, ofTopic: JsonScanner, route: StageRoute) {
    const { fields = {}, lookup, where = "", changelog } = source;
    this.followsClock = job.graph.time.mode === "processing";
    this.debezium = changelog === "debezium" ? new DebeziumReader(ofTopic) : undefined;
    this.unnester = source.unnest && new Unnester(source.unnest, ofTopic);
    this.ofTopic = ofTopic;
    this.origin = ofTopic;
    const original = this.debezium || this.unnester ? new JsonScanner() : ofTopic;
    // An element that gains no field need not be copied and scanned again.
    this.own = this.unnester && !source.fields && !lookup ? original : new JsonScanner();
    this.scope = kafkaPathsIn(...Object.values(fields)).length > 0 ? new KafkaScope(source) : undefined;
    const scope = kafkaPathsIn(where).length > 0 ? new KafkaScope(source) : undefined;
    this.where = scope && { scope, evaluate: scope.bind(where) };
    this.original = original;
    this.time = new EventTime(timeSpecOf(job.graph, source), this.own, job.replayVersion > 1, changelog !== undefined);
    this.reader = new SourceReader(job, source, this.own, this.time, route);
    this.fields = Object.entries(fields).map(([name, text]) => {
      const selector = compileSelector(text, SOURCE_VARIABLES);
      const inRecord = (path: readonly string[]): string[] => path.slice(1);
      this.reader.expect(
        pathsOf(selector)
          .filter(([root]) => root === "record")
          .map(inRecord),
      );
      if (this.scope && kafkaPathsIn(text).length > 0)
        return { old: original.field([name]), from: this.scope.bind(text) };
      const from =
        "path" in selector
          ? original.field(inRecord(selector.path))
          : new BoundExpression(selector, original, inRecord);
      return { old: original.field([name]), from };
    });
    this.lookup = lookup && { url: new LookupUrl(lookup.url, this.own), old: this.own.field([lookup.as]) };
    this.reader.expect(this.lookup?.url.paths ?? []);
  }

  /** The top-level names that it reads, and those that it adds. */
  names(): { read: string[]; added: string[] } {
    const added = [...this.fields, ...(this.lookup ? [this.lookup] : [])].map(({ old }) => old.name);
    const read = this.own.root.children.map(({ name }) => name);
    const { names } = this.unnester ?? {};
    return names
      ? { read: [...read, names.read], added: [...added, ...names.added.filter((name) => name !== names.read)] }
      : { read, added };
  }

  /** Starts on the topic's scanned record, and tells how many records the source makes of it. */
  open(): number {
    if (!this.unnester) return 1;
    this.elements = this.unnester.open();
    return typeof this.elements === "number" ? Math.max(1, this.elements) : 1;
  }

  /** The URL whose answer `take` will need for this record, if any. */
  urlOf(element: number): string | undefined {
    if (!this.lookup || (this.unnester && !this.scanElement(this.unnester, element))) return undefined;
    const change = this.debezium?.read(this.ofTopic.bytes);
    if (change && !("after" in change && change.after)) return undefined;
    if (change?.after) this.scanRow(change.after);
    return this.prepare(undefined) ? undefined : this.lookup.url.of(this.own.bytes);
  }

  take(element: number, metadata: RecordMetadata, answers: ReadonlyMap<string, LookupAnswer>): Outcome {
    const json = this.ofTopic.bytes;
    this.progress = Number.NaN;
    if (this.unnester && !this.scanElement(this.unnester, element)) return this.passOver(metadata);
    if (!this.debezium) return this.takeRow(metadata, answers);
    if (this.debezium.isTombstone(json))
      return this.reader.takeTombstone(metadata.kafka ?? kafkaRecordOf(undefined, metadata), metadata);
    const change = this.debezium.read(json);
    if ("reason" in change) return change;
    const timed = this.timed(metadata, change);
    this.scanRow(change.after ?? (change.before as string));
    if (change.after === undefined) {
      // Its other columns may be null or made up, so `where` and a field that fails say nothing about it.
      this.addFields(timed);
      const outcome = this.reader.takeDelete(this.own.bytes, timed);
      if (outcome === "routed" && this.time.paths.length === 0) this.progress = timed.timestampMs;
      return outcome;
    }
    this.change = change;
    const outcome = this.takeRow(timed, answers);
    // A snapshot is read in no order, and its time is when that began. So none of it may be behind a watermark.
    if (change.isSnapshot && !this.followsClock) this.progress = Number.NaN;
    return outcome;
  }

  /** If the update that was just taken moved its row to another key, routes a delete of the old one. */
  takeOldKey(metadata: RecordMetadata): Outcome | undefined {
    const { change, reader, own } = this;
    this.change = undefined;
    if (change?.before === undefined) return undefined;
    const identity = reader.identityOf(own.bytes);
    this.scanRow(change.before);
    this.addFields(metadata);
    const old = reader.identityOf(own.bytes);
    return old === undefined || old === identity
      ? undefined
      : reader.takeDelete(own.bytes, this.timed(metadata, change), 1);
  }

  warnings(): string[] {
    const { name, topic, unnest } = this.reader.source;
    const missed = [...(this.debezium?.warnings ?? [])].map((text) => `source "${name}" has missed a change: ${text}`);
    const ofFields = this.fields.flatMap(({ old, from }) =>
      from instanceof BoundExpression
        ? [...from.warnings].map((text) => `source "${name}", \`fields.${old.name}\`: ${text}`)
        : [],
    );
    const lacksList = this.ofTopic.root.everFound && this.unnester?.list.everFound === false;
    const ofList = `source "${name}" unnests the field ${JSON.stringify(unnest?.field)}, which no record of "${topic}" has. Check its spelling.`;
    return [...missed, ...ofFields, ...(lacksList ? [ofList] : [])];
  }

  /** False if the record has no elements. */
  private scanElement(unnester: Unnester, element: number): boolean {
    if (typeof this.elements !== "number" || this.elements === 0) return false;
    const { bytes, length } = unnester.element(element);
    this.original.scan(bytes, 0, length);
    [this.origin, this.reader.element] = [this.original, element];
    return true;
  }

  /** A record with no elements still has a time for its partition, and `where` may say that it is not this source's. */
  private passOver(metadata: RecordMetadata): Outcome {
    const { bytes, root } = this.ofTopic;
    this.origin = this.ofTopic;
    this.original.scan(bytes, root.start, root.end);
    const outcome = this.prepare(metadata);
    this.time.read(this.own.bytes, metadata.timestampMs, metadata.latestTime);
    this.progress = this.time.value;
    return typeof this.elements === "number" || outcome === "filtered" ? "filtered" : this.elements;
  }

  private timed(metadata: RecordMetadata, { timeMs }: RowChange): RecordMetadata {
    return timeMs === undefined || this.followsClock ? metadata : { ...metadata, timestampMs: timeMs };
  }

  private scanRow(row: string): void {
    const bytes = Buffer.from(row);
    this.original.scan(bytes, 0, bytes.length);
  }

  private takeRow(metadata: RecordMetadata, answers: ReadonlyMap<string, LookupAnswer>): Outcome {
    const outcome = this.prepare(metadata);
    this.time.read(this.own.bytes, metadata.timestampMs, metadata.latestTime);
    this.progress = this.time.value;
    if (outcome) return this.reader.leaveOut(outcome, this.own.bytes, metadata);
    return this.answer(answers) ?? this.reader.send(this.own.bytes, metadata);
  }

  /**
   * A field that cannot be computed is null to `where`, and rejects only a record that passes it.
   * Ahead of a lookup there is no metadata, which is why such a source cannot read `kafka`.
   */
  private prepare(metadata: RecordMetadata | undefined): Outcome | undefined {
    const { refusal, failure } = this.addFields(metadata);
    return refusal ?? this.reader.filter(this.own.bytes) ?? (metadata && this.filterByKafka(metadata)) ?? failure;
  }

  private addFields(metadata: RecordMetadata | undefined): Record<"refusal" | "failure", Refusal | undefined> {
    if (this.own === this.original) return { refusal: undefined, failure: undefined };
    const json = this.original.bytes;
    let failure = metadata && this.scope?.load(textOf(this.original), metadata.kafka, metadata);
    const additions = this.fields.map(({ old, from }) => {
      if (from instanceof Field)
        return { old, json: from.start < 0 ? "null" : json.toString("utf8", from.start, from.end) };
      const isScoped = typeof from === "function";
      const value = isScoped ? from() : from.evaluate(json);
      if (!(value instanceof EvaluationFailure)) return { old, json: isScoped ? (value as string) : toJson(value) };
      failure ??= { reason: "expression", detail: `fields.${old.name} failed: ${value.summary}.` };
      return { old, json: "null" };
    });
    return { refusal: this.rewrite(this.original, additions, this.computed), failure };
  }

  private filterByKafka(metadata: RecordMetadata): Outcome | undefined {
    if (!this.where) return undefined;
    const refusal = this.where.scope.load(textOf(this.own), metadata.kafka, metadata);
    const result = this.where.evaluate();
    if (refusal || result === "true") return refusal;
    if (result === "false" || result === "null") return result === "null" ? "lacksField" : "filtered";
    const cause = typeof result === "string" ? "it gave neither true nor false" : result.summary;
    return { reason: "expression", detail: `\`where\` failed: ${cause}.` };
  }

  private answer(answers: ReadonlyMap<string, LookupAnswer>): Refusal | undefined {
    if (!this.lookup) return undefined;
    const url = this.lookup.url.of(this.own.bytes);
    const answer = url === undefined ? "null" : answers.get(url);
    if (answer === undefined) throw new Error(`a record was read before ${url} was looked up`);
    return typeof answer === "string"
      ? this.rewrite(this.own, [{ old: this.lookup.old, json: answer }], this.answered)
      : answer;
  }

  /** Writes the scanned record with the additions, each in the place of its old field or else at the end, and scans that. */
  private rewrite({ bytes, root }: JsonScanner, additions: readonly Addition[], out: ByteWriter): Refusal | undefined {
    const replacing = additions.filter(({ old }) => old.start >= 0).sort((a, b) => a.old.start - b.old.start);
    let at = root.start;
    out.length = 0;
    for (const { old, json } of replacing) {
      out.copy(bytes, at, old.start);
      out.text(json);
      at = old.end;
    }
    out.copy(bytes, at, root.end - 1);
    for (const { old, json } of additions) {
      if (old.start < 0) out.text(`${isEmptyObject(out) ? "" : ","}"${old.name}":${json}`);
    }
    out.text("}");
    try {
      this.own.scan(out.bytes, 0, out.length);
    } catch (error) {
      if (!(error instanceof MalformedError)) throw error;
      this.own.scan(Buffer.from("{}"), 0, 2);
      return { reason: "malformed", detail: `with its added fields, ${error.message}` };
    }
    return checkSize(out.length);
  }
}

function textOf({ bytes, root }: JsonScanner): string {
  return bytes.toString("utf8", root.start, root.end);
}

function isEmptyObject({ bytes, length }: ByteWriter): boolean {
  let at = length - 1;
  while ((bytes[at] as number) <= 0x20) at--;
  return at === 0;
}
