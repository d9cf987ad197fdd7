import type { Expression, Selector } from "../../crds/expression.ts";
import { ByteWriter } from "../../lib/base/bytes/byte-writer.ts";
import { JsonScanner, MAX_DEPTH } from "../../lib/formats/json/scanner.ts";
import { type RecordView, sourceOf } from "../../lib/state/record.ts";
import type { JobGraph } from "../graph/graph.ts";
import { sourceById } from "../graph/graph.ts";
import type { Refusal, Reject } from "../records/reject.ts";
import { OutputKey } from "./output-key.ts";
import { writeRecordId } from "./record-text.ts";
import { RowCondition } from "./row-condition.ts";
import { Select } from "./select.ts";

export const ROW_BATCH_BYTES = 256 * 1024;
const ID_PREFIX = ByteWriter.of('{"id":"');
const TIME_PREFIX = ByteWriter.of('","time":');
const BEFORE_TIME = TIME_PREFIX.view();
const BEFORE_REVISION = Buffer.from(',"revision":');
/** A field of a record can lie in a list, in the `values` of an entry of `top`, in a row. */
const MAX_ROW_DEPTH = MAX_DEPTH + 4;
const MAX_TIME_DIGITS = 17;
const DELETED = Buffer.from(',"deleted":true}');

export interface RowSettings {
  readonly graph: JobGraph;
  readonly select: ReadonlyMap<string, Selector> | undefined;
  readonly where: Expression | undefined;
  /** A row may take back an earlier one. */
  readonly retracts: boolean;
  /** Each field of the output key: a position in the join key, or else a path of the row. */
  readonly outputKey: readonly (number | string[])[];
}

/** What there is to know about a row beside its JSON and key. */
export interface RowNote {
  readonly sourcePartition: number;
  readonly offset: number;
  readonly refusal: Refusal | undefined;
}

/** What a joiner gives in one step. Its items are counted, and their bytes hashed, so that a replay can prove itself. */
export interface OutputBatch {
  readonly data: ByteWriter;
  readonly count: number;
  /** The batch is full at this many. A replay sets it, to stop at just the one that a position names. */
  limit: number;
  readonly isFull: boolean;
  clear(): void;
}

/** A batch of rows, end to end in one buffer: each is its JSON and then its output key. */
export class Rows implements OutputBatch {
  readonly data = new ByteWriter();
  count = 0;
  limit = Number.POSITIVE_INFINITY;
  private readonly settings: RowSettings;
  private readonly fullBytes: number;
  private readonly keyStarts: number[] = [];
  private readonly ends: number[] = [];
  private readonly sourcePartitions: number[] = [];
  private readonly offsets: number[] = [];
  private readonly retractions = new Set<number>();
  private readonly refusals = new Map<number, Refusal>();
  private readonly scanner = new JsonScanner(MAX_ROW_DEPTH);
  /** The row as the operation writes it, where `select` will replace it. */
  private readonly draft = new ByteWriter();
  private readonly select: Select | undefined;
  private readonly condition: RowCondition | undefined;
  private readonly outputKey: OutputKey;
  private filtered = 0;

  constructor(settings: RowSettings, fullBytes = ROW_BATCH_BYTES) {
    this.fullBytes = fullBytes;
    this.settings = settings;
    this.select = settings.select && new Select(settings.select, this.scanner);
    this.condition = settings.where && new RowCondition(settings.where, settings.select !== undefined);
    this.outputKey = new OutputKey(settings.outputKey, this.scanner);
  }

  get isFull(): boolean {
    return this.count >= this.limit || this.data.length >= this.fullBytes;
  }

  /** Starts the row that stands for one record, and writes its `id` and `time`. The caller writes the rest. */
  openFor(record: RecordView): ByteWriter {
    writeRecordId(this.openId(), record);
    return this.closeId(record.time);
  }

  /** Starts a row up to the text of its `id`, which the caller writes as it stands inside a JSON string. */
  openId(): ByteWriter {
    const json = this.select ? this.draft : this.data;
    this.draft.length = 0;
    json.appendAll(ID_PREFIX);
    return json;
  }

  /** Ends the `id` and writes the `time`. The caller writes the rest. */
  closeId(time: number): ByteWriter {
    const json = this.select ? this.draft : this.data;
    json.appendAll(TIME_PREFIX);
    json.digits(Math.floor(time));
    return json;
  }

  /** Starts any other row. */
  open(id: string, time: number): ByteWriter {
    const json = this.select ? this.draft : this.data;
    this.draft.length = 0;
    json.text(`{"id":${JSON.stringify(id)},"time":${Math.floor(time)}`);
    return json;
  }

  /** Ends the row. The record gives it its join key, and a reject its position. */
  close(record: RecordView): void {
    const { data, draft, select, condition, count } = this;
    if (select) this.scanner.scan(draft.bytes, 0, draft.length);
    else if (this.outputKey.readsRow) this.scanner.scan(data.bytes, this.start(count), data.length);
    const passes =
      select?.write(draft.bytes, data) ??
      condition?.test(data.bytes.subarray(this.start(count), data.length), draft.view()) ??
      true;
    if (passes === true) this.finish(record);
    else if (passes === false) this.leaveOut(record);
    else this.refuse(record, passes);
  }

  /** Ends the row as a reject, which holds it as the operation wrote it. */
  refuse(record: RecordView, refusal: Refusal): void {
    const { data } = this;
    this.refusals.set(this.count, refusal);
    this.undoSelect();
    this.scanner.scan(data.bytes, this.start(this.count), data.length);
    this.finish(record);
  }

  /** How many rows have failed `where` since the last call. */
  takeFiltered(): number {
    const { filtered } = this;
    this.filtered = 0;
    return filtered;
  }

  /** Ends the row as one that takes back the last with its `id`. `select` leaves it alone. */
  retract(record: RecordView): void {
    const { data, draft } = this;
    data.copy(draft.bytes, 0, draft.length);
    data.copy(DELETED);
    this.scanner.scan(data.bytes, this.start(this.count), data.length);
    this.retractions.add(this.count);
    this.finish(record);
  }

  /** Adds a row of another batch, with no key. */
  addWritten(json: Buffer, { sourcePartition, offset, refusal }: RowNote): void {
    const { count, data } = this;
    data.copy(json);
    [this.keyStarts[count], this.ends[count]] = [data.length, data.length];
    [this.sourcePartitions[count], this.offsets[count]] = [sourcePartition, offset];
    if (refusal) this.refusals.set(count, refusal);
    this.count++;
  }

  noteOf(row: number): RowNote {
    return {
      sourcePartition: this.sourcePartitions[row] as number,
      offset: this.offsets[row] as number,
      refusal: this.refusal(row),
    };
  }

  /** Read from the JSON, where it follows the `id`, since few callers need it. */
  timeOf(row: number): number {
    const { bytes } = this.data;
    const at = bytes.indexOf(BEFORE_TIME, this.start(row)) + BEFORE_TIME.length;
    return Number.parseInt(bytes.toString("latin1", at, at + MAX_TIME_DIGITS), 10);
  }

  isRetraction(row: number): boolean {
    return this.retractions.size > 0 && this.retractions.has(row);
  }

  start(row: number): number {
    return row === 0 ? 0 : this.end(row - 1);
  }

  /** Where the row's JSON ends and its key starts. */
  keyStart(row: number): number {
    return this.keyStarts[row] as number;
  }

  end(row: number): number {
    return this.ends[row] as number;
  }

  /** Set where the row is a reject. */
  refusal(row: number): Refusal | undefined {
    return this.refusals.size > 0 ? this.refusals.get(row) : undefined;
  }

  toReject(row: number, refusal: Refusal): Reject {
    const { sourcePartition, offset } = this.noteOf(row);
    const { name: source, topic } = sourceById(this.settings.graph, sourceOf(sourcePartition));
    const record = this.data.bytes.subarray(this.start(row), this.keyStart(row));
    return {
      ...refusal,
      source,
      topic,
      partition: sourcePartition & 0xffff,
      offset,
      record,
      isJson: true,
    };
  }

  clear(): void {
    this.data.length = 0;
    this.count = 0;
    this.refusals.clear();
    this.retractions.clear();
  }

  /** In a view, a row that no longer passes must go. */
  private leaveOut(record: RecordView): void {
    const { data, count } = this;
    this.filtered++;
    if (!this.settings.retracts) {
      data.length = this.start(count);
      return;
    }
    this.undoSelect();
    const revisionAt = data.bytes.indexOf(BEFORE_REVISION, this.start(count));
    [data.length, this.draft.length] = [data.bytes.indexOf(",", revisionAt + 1), 0];
    this.retract(record);
  }

  private undoSelect(): void {
    if (!this.select) return;
    this.data.length = this.start(this.count);
    this.data.appendAll(this.draft);
  }

  private finish(record: RecordView): void {
    const { data, count } = this;
    this.keyStarts[count] = data.length;
    this.outputKey.write(record, this.scanner.bytes, data);
    this.ends[count] = data.length;
    this.sourcePartitions[count] = record.sourcePartition;
    this.offsets[count] = record.offset;
    this.count++;
  }
}
