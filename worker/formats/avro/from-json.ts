import type { ByteWriter } from "../../bytes/byte-writer.ts";
import { JsonCursor } from "../json/cursor.ts";
import { MalformedError } from "../malformed.ts";
import { writeLong } from "./binary.ts";
import { defaultBytes } from "./defaults.ts";
import { Misfit, within, wrongValue } from "./misfit.ts";
import { type FieldWriter, recordFromJson, type ValueWriter } from "./record-from-json.ts";
import { type FromJson, scalarFromJson, writeString } from "./scalar-from-json.ts";
import type { AvroType, RecordType, UnionType } from "./type.ts";

/** Unions of records inside each other could otherwise be tried in exponentially many ways. */
const MAX_FAILED_BRANCHES = 100_000;

/** Where several branches can hold a value, the one that changes it least. Others keep the schema's order. */
const LAST_RESORTS: readonly AvroType["kind"][] = ["string", "bytes", "double", "float", "map"];

/** Turns valid JSON into Avro values of one type, through closures that are compiled once. */
export class JsonToAvro {
  private readonly cursor = new JsonCursor();
  private readonly records = new Map<RecordType, FromJson>();
  private readonly root: ValueWriter;
  private failedBranches = 0;

  constructor(type: AvroType) {
    this.root = this.required(type);
  }

  /** Appends one value, or throws a MalformedError and appends nothing. */
  write(json: Buffer, start: number, end: number, out: ByteWriter): void {
    const lengthBefore = out.length;
    this.failedBranches = 0;
    try {
      this.root(this.cursor.reset(json, start, end), out);
    } catch (error) {
      out.length = lengthBefore;
      if (!(error instanceof Misfit)) throw error;
      const subject =
        error.path.length > 0 ? `Field ${JSON.stringify(error.path.join(".").slice(0, 200))}` : "The value";
      throw new MalformedError(`${subject} ${error.message}`);
    }
  }

  private required(type: AvroType): ValueWriter {
    const write = this.compile(type);
    return (json, out) => {
      const kind = json.kind();
      const start = json.at;
      if (!write(kind, json, out)) throw wrongValue(json, start, type);
    };
  }

  private compile(type: AvroType): FromJson {
    switch (type.kind) {
      case "record":
        return this.records.get(type) ?? this.record(type);
      case "array":
        return collection("array", this.required(type.items));
      case "map":
        return collection("object", this.required(type.values));
      case "union":
        return this.union(type);
      default:
        return scalarFromJson(type);
    }
  }

  private record(type: RecordType): FromJson {
    const fields: FieldWriter[] = [];
    const write = recordFromJson(fields);
    this.records.set(type, write);
    for (const field of type.fields) {
      const label = Buffer.from(JSON.stringify(field.name));
      fields.push({ name: field.name, label, write: this.required(field.type), fallback: defaultBytes(field) });
    }
    return write;
  }

  private union(type: UnionType): FromJson {
    const hasFloating = type.branches.some(({ kind }) => kind === "float" || kind === "double");
    const branches = type.branches
      .map((branch, index) => ({ index, rank: rankOf(branch), kind: branch.kind, write: this.compile(branch) }))
      .sort((a, b) => a.rank - b.rank);
    const forFractions = branches.filter(({ kind }) => kind !== "int" && kind !== "long");
    return (kind, json, out) => {
      const [start, lengthBefore] = [json.at, out.length];
      const isFraction = hasFloating && kind === "number" && /[.eE]/.test(json.raw());
      let deepest: Misfit | undefined;
      for (const branch of isFraction ? forFractions : branches) {
        json.at = start;
        out.length = lengthBefore;
        writeLong(branch.index, out);
        try {
          if (branch.write(kind, json, out)) return true;
        } catch (error) {
          if (!(error instanceof Misfit) || ++this.failedBranches > MAX_FAILED_BRANCHES) throw error;
          if (!deepest || error.path.length > deepest.path.length) deepest = error;
        }
      }
      if (deepest) throw deepest;
      return false;
    };
  }
}

function rankOf(type: AvroType): number {
  const isDecimal = type.kind === "bytes" && type.logical?.logicalType === "decimal";
  return isDecimal ? 0 : LAST_RESORTS.indexOf(type.kind === "fixed" ? "bytes" : type.kind);
}

function collection(wanted: "array" | "object", writeItem: ValueWriter): FromJson {
  return (kind, json, out) => {
    if (kind !== wanted) return false;
    json.enter();
    const count = countItems(json, kind === "object");
    if (count > 0) writeLong(count, out);
    for (let index = 0; !json.leave(); index++) {
      const start = json.at;
      try {
        if (kind === "object") writeString(json, out);
        writeItem(json, out);
      } catch (error) {
        json.at = start;
        throw within(kind === "object" ? json.string() : String(index), error);
      }
    }
    out.byte(0);
    return true;
  };
}

function countItems(json: JsonCursor, hasNames: boolean): number {
  const start = json.at;
  let count = 0;
  for (; !json.leave(); count++) json.skip();
  json.at = start;
  return hasNames ? count / 2 : count;
}
