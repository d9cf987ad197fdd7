import { splitPath } from "../../crds/names.ts";
import { ByteWriter } from "../../lib/base/bytes/byte-writer.ts";
import type { Field, JsonScanner } from "../../lib/formats/json/scanner.ts";
import { type RecordHeader, RecordView, writeHeader } from "../../lib/state/record.ts";
import { type JobGraph, keyFieldsOf, type Source } from "../graph/graph.ts";
import { type ColumnStep, dedupeOf, stageOf } from "../graph/steps.ts";
import { packExact } from "../operators/aggregate/exact.ts";
import { readNumber, writeId } from "../operators/aggregate/measure-reader.ts";
import { UNTIMED } from "../operators/operator.ts";
import {
  isLabel,
  type Operand,
  ordinalOf,
  reachOf,
  type SampleLayout,
  slotOf,
  type Tap,
} from "../operators/samples/layout.ts";
import { MAX_SAMPLE_BYTES, Parts } from "../operators/samples/parts.ts";
import { QueryPartitioner } from "../operators/samples/query.ts";
import { groupOf, takesKey } from "../records/key.ts";
import type { Refusal } from "../records/reject.ts";
import { KeyReader } from "./key-reader.ts";

/** Gives the buffer in which the records of a key group gather for a stage. */
export type StageRoute = (group: number, stage: number) => ByteWriter;

/** A record that has passed `where`, and has a time and its own key. */
export interface AcceptedRecord {
  readonly header: RecordHeader;
  /** Its key, and then its dedupe fields. */
  readonly key: ByteWriter;
  /** What `keep` leaves of it. Empty for a delete. */
  readonly json: Buffer;
  readonly watermark: number;
}

interface TapReader {
  readonly tap: Tap;
  /** Undefined for a changelog, whose own key it is. */
  readonly key: KeyReader | undefined;
  readonly fields: readonly (Field | undefined)[];
  /** It is on the events' own key, so `sample` may thin it. */
  readonly isOnEventKey: boolean;
}

const MAY_LACK_FIELDS = { identity: "id", keepsKeyless: true };

/** Makes of one source's record all that the steps need: a query if it is an event, and a copy for each of its taps. */
export class FanOut {
  /** The fields that it reads. */
  readonly paths: string[][];
  /** If not, a joiner counts the record once `dedupe` has judged it. */
  readonly isDirect: boolean;
  /** Whether a record whose own key `sample` leaves out can count in no row, and so need not come here. */
  readonly isSampledByKey: boolean;
  /** How far behind its watermark the last record was, if it is late or has missed a row. Otherwise 0. */
  latenessMs = 0;
  private readonly source: Source;
  private readonly layout: SampleLayout;
  private readonly sample: number;
  private readonly scanner: JsonScanner;
  private readonly route: StageRoute;
  private readonly taps: TapReader[];
  /** Set for the events' source. */
  private readonly query: { fields: KeyReader[]; partitioner: QueryPartitioner } | undefined;
  private readonly stageOfSlot: number[];
  /** A record that is further behind its watermark has missed some row, or all. */
  private readonly missesAfterMs: number;
  private readonly lateAfterMs: number;
  private readonly parts = new Parts();
  /** The copies wait here until all are made, so that a record that is refused counts nowhere. */
  private readonly copies = new ByteWriter();
  private copy = new RecordView(this.copies.bytes);

  constructor(graph: JobGraph, layout: SampleLayout, source: Source, scanner: JsonScanner, route: StageRoute) {
    const first = layout.steps[0] as ColumnStep;
    const taps = layout.taps.filter((tap) => tap.source === source.id);
    const keyReader = (fields: readonly string[]): KeyReader => new KeyReader(fields, [], MAY_LACK_FIELDS, scanner);
    const isEvents = source.id === layout.events;
    this.source = source;
    this.layout = layout;
    this.sample = graph.sample;
    this.scanner = scanner;
    this.route = route;
    this.isDirect = dedupeOf(graph.steps, source.id) === undefined;
    this.taps = taps.map((tap) => ({
      tap,
      key: source.changelog ? undefined : keyReader(tap.key),
      fields: tap.operands.map(({ field }) => (field === undefined ? undefined : scanner.field(splitPath(field)))),
      isOnEventKey: tap.uses.every(({ column }) => String(column.key) === String(layout.eventKey)),
    }));
    const ownKey = String(keyFieldsOf(graph, source));
    this.isSampledByKey = this.taps.every(({ tap, isOnEventKey }) => isOnEventKey && String(tap.key) === ownKey);
    this.query = isEvents
      ? {
          fields: layout.keyFields.map((field) => keyReader([field])),
          partitioner: new QueryPartitioner(layout, first),
        }
      : undefined;
    this.stageOfSlot = [stageOf(first)];
    for (const { slot, step } of taps) this.stageOfSlot[slot] = stageOf(step);
    const operandFields = taps.flatMap(({ operands }) => operands.flatMap(({ field }) => field ?? []));
    this.paths = [...taps.flatMap(({ key }) => key), ...operandFields, ...(isEvents ? layout.keyFields : [])].map(
      splitPath,
    );
    const reaches = taps.flatMap(({ uses }) => uses.map(({ column }) => reachOf(column, layout.dueMs)));
    this.missesAfterMs = source.changelog ? 0 : Math.min(...reaches.map(({ fromMs }) => fromMs));
    this.lateAfterMs = source.changelog ? Number.POSITIVE_INFINITY : Math.max(...reaches.map(({ toMs }) => toMs));
  }

  /** An event that is late or is not sampled gives no row, and still counts in the rows of others. */
  send(record: AcceptedRecord): "routed" | "unsampled" | "late" | Refusal {
    const { header, key, watermark } = record;
    const { query } = this;
    const behindMs = watermark - header.time;
    const isLate = behindMs > (query ? (this.layout.dueMs[0] as number) : this.lateAfterMs);
    const isUnsampled = query !== undefined && this.leavesOut(key, header.keyBytes);
    this.copies.length = 0;
    let refusal = query && !isUnsampled && !isLate ? this.addQuery(record, query) : undefined;
    for (const reader of this.taps)
      refusal ??= this.addCopy(record, reader, reader.tap.role === "rivals" ? isLate : behindMs > this.lateAfterMs);
    if (refusal) return refusal;
    if (this.copies.length > MAX_SAMPLE_BYTES) return tooManyBytes(this.copies.length);
    const isBehind = behindMs > this.missesAfterMs && !(this.source.changelog && header.time === UNTIMED);
    this.latenessMs = isLate || isBehind ? behindMs : 0;
    if (!this.isDirect) return this.routeBundle(record);
    this.routeCopies();
    return isUnsampled ? "unsampled" : isLate ? "late" : "routed";
  }

  private leavesOut(key: ByteWriter, keyBytes: number): boolean {
    return this.sample < 1 && !takesKey(key.bytes, keyBytes, this.sample);
  }

  private addQuery(
    { header, key, json }: AcceptedRecord,
    { fields, partitioner }: NonNullable<FanOut["query"]>,
  ): Refusal | undefined {
    const { parts } = this;
    parts.clear().add(json);
    for (const field of fields) {
      const refusal = field.read(this.scanner.bytes);
      if (refusal) return refusal;
      if (field.isKeyless) parts.open();
      else parts.open().appendAll(field.parts);
      parts.close();
    }
    this.write(header, header.time, 0, partitioner.groupOf(parts, header), key, header.keyBytes, parts.data.view());
    return undefined;
  }

  /** Its fields are read even where it can match nothing, so that neither timing nor `sample` decides what is refused. */
  private addCopy(
    record: AcceptedRecord,
    { tap, key: reader, fields, isOnEventKey }: TapReader,
    isLate: boolean,
  ): Refusal | undefined {
    const { header, json, watermark } = record;
    const { parts, source } = this;
    const noKey = reader?.read(this.scanner.bytes);
    if (noKey) return noKey;
    parts.clear();
    for (const [index, operand] of tap.operands.entries()) {
      const fault = this.writeOperand(operand, fields[index], json, parts.open());
      if (fault) return operandRefusal(operand, fault);
      parts.close();
    }
    const [key, keyBytes] = reader ? [reader.parts, reader.keyBytes] : [record.key, header.keyBytes];
    if (isLate || reader?.isKeyless || (isOnEventKey && this.leavesOut(key, keyBytes))) return undefined;
    // Rows before its watermark may be out already, so not even `backdate` takes a version further back than that.
    const effectiveTime = Math.max(source.backdate ? Math.min(header.time, UNTIMED) : header.time, watermark);
    const body = source.changelog ? json : parts.data.view();
    this.write(header, effectiveTime, tap.slot, groupOf(key.bytes, tap.groupBy), key, keyBytes, body);
    return undefined;
  }

  /** Gives what is wrong with the field, if anything. */
  private writeOperand({ type }: Operand, field: Field | undefined, json: Buffer, out: ByteWriter): string | undefined {
    const { bytes, data } = this.scanner;
    if (!field) {
      if (type === "record" || this.layout.selected.includes(this.source.id)) out.copy(json);
      return undefined;
    }
    if (field.isNullOrMissing(bytes)) return undefined;
    if (type === "id") return writeId(bytes, field, out);
    if (type === "json") return void out.append(data, field.start, field.end);
    const number = readNumber(bytes, field);
    if (typeof number !== "object") return number;
    return void packExact(out, number);
  }

  private write(
    header: RecordHeader,
    effectiveTime: number,
    slot: number,
    group: number,
    key: ByteWriter,
    keyBytes: number,
    body: Buffer,
  ): void {
    const { copies } = this;
    const { time, sourcePartition, offset, flags, idKey } = header;
    const ordinal = ordinalOf(slot, header.ordinal);
    writeHeader(
      copies,
      { effectiveTime, time, sourcePartition, offset, ordinal, group, flags, keyBytes, dedupeBytes: 0, idKey },
      body.length,
    );
    copies.append(key.data, 0, keyBytes);
    copies.copy(body);
  }

  private routeCopies(): void {
    const { copies } = this;
    if (this.copy.bytes !== copies.bytes) this.copy = new RecordView(copies.bytes);
    for (let at = 0; at < copies.length; at = this.copy.end) {
      const copy = this.copy.moveTo(at);
      this.route(copy.group, this.stageOfSlot[slotOf(copy)] as number).append(copy.data, copy.start, copy.end);
    }
  }

  private routeBundle({ header, key }: AcceptedRecord): "routed" {
    const out = this.route(header.group, 0);
    writeHeader(out, header, this.copies.length);
    out.appendAll(key);
    out.appendAll(this.copies);
    return "routed";
  }
}

function operandRefusal({ field, of }: Operand, fault: string): Refusal {
  const place = `join.label.${isLabel(of) ? "labels" : "features"}.${of.name}`;
  return { reason: "malformed", detail: `field ${JSON.stringify(field)} of ${place} ${fault}` };
}

function tooManyBytes(sizeBytes: number): Refusal {
  const fault = `what labels and features read of the record takes ${sizeBytes} bytes, over the limit of ${MAX_SAMPLE_BYTES}`;
  return { reason: "oversized", detail: `${fault}. Give its source a \`keep\`.` };
}
