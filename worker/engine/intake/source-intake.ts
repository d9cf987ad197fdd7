import { compileExpression } from "../../../crds/expression.ts";
import { splitPath } from "../../../crds/names.ts";
import type { SourceSpec } from "../../../crds/source.ts";
import { ByteWriter } from "../../bytes/byte-writer.ts";
import type { Field, JsonScanner } from "../../formats/json/scanner.ts";
import { originOf, writeHeader } from "../../state/record.ts";
import { BoundExpression, EvaluationFailure, MISSING } from "../bound-expression.ts";
import type { Job } from "../job.ts";
import { groupOf, MAX_KEY_BYTES, writeKeyPart } from "../key.ts";
import type { Refusal } from "../reject.ts";
import { BEGINNING, formatTime } from "../time.ts";
import type { EventTime } from "./event-time.ts";

/** Where a record comes from, and what it is judged against. Callers reuse one object. */
export interface Arrival {
  partition: number;
  offset: number;
  /** -1 when there is none, as in a file. */
  timestampMs: number;
  /** The watermark of the record's own partition, just before it. */
  watermark: number;
  /** The clock plus `maxFuture`. */
  latestTime: number;
}

/** Gives the buffer in which a key group's records gather. */
export type Route = (group: number) => ByteWriter;

const YEAR_1971 = Date.UTC(1971, 0);

/** One source's view of its topic: it filters a scanned record, finds its key, and routes it or says why not. */
export class SourceIntake {
  readonly spec: SourceSpec;
  readonly index: number;
  private readonly job: Job;
  private readonly scanner: JsonScanner;
  private readonly time: EventTime;
  private readonly where: BoundExpression | undefined;
  private readonly keyFields: Field[];
  private readonly dedupeFields: Field[];
  /** Every field that the manifest reads from this source, by path. */
  private readonly named: Map<string, Field>;
  private readonly carried: boolean;
  private readonly key = new ByteWriter();
  private readonly header = { due: 0.5, time: 0.5, origin: 0, offset: 0.5, group: 0, keyBytes: 0, dedupeBytes: 0 };
  private highestTime = BEGINNING;

  constructor(job: Job, index: number, scanner: JsonScanner, time: EventTime) {
    const spec = job.spec.sources[index] as SourceSpec;
    const where = spec.where === undefined ? undefined : compileExpression(spec.where, ["record"]);
    const [key, by] = [spec.key.map(splitPath), (spec.dedupe?.by ?? []).map(splitPath)];
    const read = [...(where?.paths ?? []), ...job.rowPaths.filter(([root]) => root === spec.name)];
    const paths = [
      ...key,
      ...by,
      ...(spec.time ? [splitPath(spec.time.field)] : []),
      ...read.map((path) => path.slice(1)),
    ];
    this.spec = spec;
    this.index = index;
    this.job = job;
    this.scanner = scanner;
    this.time = time;
    this.where = where && new BoundExpression(where, scanner, (path) => path.slice(1));
    this.keyFields = key.map((path) => scanner.field(path));
    this.dedupeFields = by.map((path) => scanner.field(path));
    this.named = new Map(paths.map((path) => [path.join("."), scanner.field(path)]));
    this.carried = job.operation.carries(index);
  }

  take(json: Buffer, arrival: Arrival, route: Route): "routed" | "filtered" | Refusal {
    if (this.where) {
      const passed = this.where.evaluate(json);
      if (passed === false || passed === null || passed === MISSING) return "filtered";
      if (passed !== true) return whereRefusal(passed);
    }
    const refusal = this.time.refusal ?? this.readKey(json);
    if (refusal) return refusal;
    const time = this.time.value;
    if (time > this.highestTime) this.highestTime = time;
    const tooLateToJudge = this.dedupeFields.length > 0 && time < arrival.watermark;
    const due = tooLateToJudge ? undefined : this.job.operation.dueAt(this.index, time, arrival.watermark);
    if (due === undefined) return lateRefusal(time, arrival.watermark);

    const { header, key } = this;
    const { start, end } = this.scanner.root;
    header.due = due;
    header.time = time;
    header.origin = originOf(this.index, arrival.partition);
    header.offset = arrival.offset;
    header.group = groupOf(key.bytes, this.job.groupBy);
    const out = route(header.group);
    writeHeader(out, header, this.carried ? end - start : 0);
    out.copy(key.bytes, 0, key.length);
    if (this.carried) out.copy(json, start, end);
    return "routed";
  }

  /** Likely mistakes in the manifest, going by the records so far. */
  warnings(): string[] {
    const { name, time, topic } = this.spec;
    if (!this.scanner.root.everFound) return [];
    const warnings = [...this.named]
      .filter(([, field]) => !field.everFound)
      .map(
        ([path]) =>
          `source "${name}" reads the field ${JSON.stringify(path)}, which no record of "${topic}" has. Check its spelling.`,
      );
    if (time && this.highestTime >= 0 && this.highestTime < YEAR_1971) {
      const field = JSON.stringify(time.field);
      warnings.push(`source "${name}" has all its times in 1970. If ${field} counts seconds, set time.unit to s.`);
    }
    return warnings;
  }

  private readKey(json: Buffer): Refusal | undefined {
    const { header, key } = this;
    key.length = 0;
    const noKey = this.readParts(json, this.keyFields, "key");
    header.keyBytes = key.length;
    const refusal = noKey ?? this.readParts(json, this.dedupeFields, "dedupe");
    header.dedupeBytes = key.length - header.keyBytes;
    return refusal;
  }

  private readParts(json: Buffer, fields: readonly Field[], role: "key" | "dedupe"): Refusal | undefined {
    const start = this.key.length;
    for (let position = 0; position < fields.length; position++) {
      const field = fields[position] as Field;
      if (writeKeyPart(json, field, this.key)) continue;
      const path = JSON.stringify((role === "key" ? this.spec.key : this.spec.dedupe?.by)?.[position]);
      const fault = field.isNullOrMissing(json)
        ? "is missing or null"
        : "is an object or a list: name a field inside it";
      return { reason: "no-key", detail: `${role} field ${path} ${fault}.` };
    }
    const size = this.key.length - start;
    if (size <= MAX_KEY_BYTES) return undefined;
    return {
      reason: "oversized",
      detail: `the ${role} fields take ${size} bytes, over the limit of ${MAX_KEY_BYTES}.`,
    };
  }
}

function whereRefusal(result: unknown): Refusal {
  const cause = result instanceof EvaluationFailure ? result.summary : "it gave neither true nor false";
  const remedy = "Convert fields where their types differ, as in int(record.n) > 3.";
  return { reason: "expression", detail: `\`where\` failed: ${cause}. ${remedy}` };
}

function lateRefusal(time: number, watermark: number): Refusal {
  const times = `its time is ${formatTime(time)}, and its partition's watermark was already ${formatTime(watermark)}`;
  return { reason: "late", detail: `${times}. Raise time.outOfOrder to wait longer.` };
}
