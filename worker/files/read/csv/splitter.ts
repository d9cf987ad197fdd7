import { isUtf8 } from "node:buffer";
import { ByteWriter } from "../../../bytes/byte-writer.ts";
import { CsvRow, QUOTE_PROBLEMS, type RowStatus } from "../../../formats/csv/row.ts";
import type { CsvToJson } from "../../../formats/csv/to-json.ts";
import { MalformedError } from "../../../formats/malformed.ts";
import { afterByteOrderMark, afterLineEnd, LineEnds, mayGoOn } from "../line-ends.ts";
import { MAX_RECORD_BYTES, type RecordSink, type Splitter, UnreadableError } from "../record-sink.ts";
import type { Layout } from "./layout.ts";
import { OversizedRow } from "./oversized-row.ts";

const NOT_UTF8 = "The row is not UTF-8. Save the file as UTF-8, or set `encoding` to its character set.";
/** A step could not finish with the bytes at hand. */
const WAIT = -1;

/** Hands over each row below the header as a JSON object. A bad row costs no other. */
export class CsvSplitter implements Splitter {
  private readonly layout: Layout;
  private readonly transcoder: CsvToJson;
  private readonly sink: RecordSink;
  private readonly row: CsvRow;
  private readonly probe: CsvRow;
  private readonly json = new ByteWriter();
  private readonly firstName: Buffer;
  private line: number;
  private oversized: OversizedRow | undefined;
  private bytes: Buffer = Buffer.alloc(0);
  private lineEnds = new LineEnds(this.bytes);
  private isLast = false;
  private isAllUtf8 = true;

  constructor(layout: Layout, transcoder: CsvToJson, firstLine: number, sink: RecordSink) {
    this.layout = layout;
    this.transcoder = transcoder;
    this.sink = sink;
    this.line = firstLine;
    this.row = new CsvRow(layout.dialect);
    this.probe = new CsvRow(layout.dialect);
    this.firstName = Buffer.from(layout.header[0] ?? "");
  }

  split(bytes: Buffer, isLast: boolean): number {
    this.bytes = bytes;
    this.lineEnds = new LineEnds(bytes);
    this.isLast = isLast;
    this.isAllUtf8 = isUtf8(bytes);
    let start = 0;
    while (start < bytes.length || this.oversized) {
      const end = this.oversized ? this.oversized.follow(bytes, start) : this.takeRow(afterByteOrderMark(bytes, start));
      if (end === WAIT) {
        if (this.oversized) continue;
        break;
      }
      if (this.oversized && !this.endOversized(this.oversized, end)) return end;
      start = afterLineEnd(bytes, end);
      this.line++;
    }
    return start;
  }

  /** Returns where the row's line end is. */
  private takeRow(start: number): number {
    const { row, bytes, isLast } = this;
    const status = row.scan(bytes, start, bytes.length, isLast);
    const isTooLong = Math.min(row.end, bytes.length) - start > MAX_RECORD_BYTES;
    if (!isLast && !isTooLong && (status === "open" || mayGoOn(bytes, row.end))) return WAIT;
    if (status !== "whole" || row.innerLines > 0) {
      const lineEnd = this.lineEnds.next(start);
      if (lineEnd - start <= MAX_RECORD_BYTES && this.isBroken(status, isTooLong, lineEnd)) {
        if (!isLast && mayGoOn(bytes, lineEnd)) return WAIT;
        this.reject(QUOTE_PROBLEMS[lineEnd < row.end ? "open" : "strayQuote"], start, lineEnd);
        return lineEnd;
      }
    }
    if (isTooLong || status !== "whole") {
      this.oversized = new OversizedRow(this.layout.dialect);
      return WAIT;
    }
    if (!row.isBlankFrom(0) && !this.isHeader() && !this.isEndMark(start)) this.emit(start);
    this.line += row.innerLines;
    return row.end;
  }

  /** Whether only the row's first line is bad, and what its quote ran on into are rows in their own right. */
  private isBroken(status: RowStatus, isTooLong: boolean, lineEnd: number): boolean {
    if (status !== "whole" && !isTooLong) return true;
    const { bytes, probe, row, layout } = this;
    const width = layout.columns.length + Number(layout.hasSpareCell);
    if (!isTooLong && row.count === width) return false;
    return probe.scan(bytes, afterLineEnd(bytes, lineEnd), bytes.length, true) === "whole" && probe.count === width;
  }

  private endOversized(row: OversizedRow, end: number): boolean {
    if (!this.isLast && mayGoOn(this.bytes, end)) return false;
    if (row.inQuotes && row.innerLines > 1) {
      throw new UnreadableError(`a quote on line ${this.line} is never closed, and hides all that follows. Close it.`);
    }
    this.sink.oversized(row.sizeBytes, this.line);
    this.line += row.innerLines;
    this.oversized = undefined;
    return true;
  }

  /** Files that were joined with `cat` repeat their header. */
  private isHeader(): boolean {
    const { row, firstName, layout } = this;
    const start = row.starts[0] as number;
    if (row.ends[0] !== start + firstName.length || (firstName.length > 0 && this.bytes[start] !== firstName[0]))
      return false;
    return row.count === layout.header.length && layout.header.every((name, cell) => row.text(cell) === name);
  }

  /** DOS tools end a file with Ctrl-Z. */
  private isEndMark(start: number): boolean {
    return this.row.end === start + 1 && this.bytes[start] === 0x1a;
  }

  private emit(start: number): void {
    const { row, json, layout } = this;
    if (layout.isPadded) row.trim();
    if (layout.hasSpareCell && row.count === layout.columns.length + 1 && row.isBlankFrom(row.count - 1)) row.count--;
    json.length = 0;
    try {
      if (!this.isAllUtf8 && !isUtf8(this.bytes.subarray(start, row.end))) throw new MalformedError(NOT_UTF8);
      this.transcoder.write(row, json);
    } catch (error) {
      if (!(error instanceof MalformedError)) throw error;
      this.reject(error.message, start, row.end);
      return;
    }
    if (json.length > MAX_RECORD_BYTES) this.sink.oversized(json.length, this.line);
    else this.sink.record(json.bytes, 0, json.length, this.line);
  }

  private reject(detail: string, start: number, end: number): void {
    this.sink.malformed(detail, this.bytes.toString("utf8", start, end), this.line);
  }
}
