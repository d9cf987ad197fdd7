import type { ByteWriter } from "../../base/bytes/byte-writer.ts";
import { excerpt } from "../../base/text.ts";
import { isNullable, type RecordType } from "../avro/type.ts";
import { writeJsonString } from "../json/tokens.ts";
import { MalformedError } from "../malformed.ts";
import { CERTAIN_MARKERS, DOUBTFUL_MARKERS, NullMarkers } from "./null-markers.ts";
import { numberWith, unfloated } from "./number-text.ts";
import type { CsvRow } from "./row.ts";
import { type CellReader, type CellSettings, typedCell } from "./typed-cell.ts";

export interface CsvColumn {
  readonly name: string;
  /** The header left it blank, so it is a field only where it holds something. */
  readonly isUnnamed?: boolean;
  /** Whether, though untyped, it has numbers with decimal commas, which become points. */
  readonly decimalCommas?: "seen" | "possible" | undefined;
  /** What its other cells are, where that shows that a doubtful marker, such as NA, is no value. */
  readonly others?: "wordless" | "quoted" | undefined;
  /** Whether it is a key of whole numbers, in which 7.0 becomes 7. */
  readonly isWholeKey?: boolean;
}

export interface TranscoderSettings extends CellSettings {
  /** The cells that are null, if the user has listed them. */
  readonly nulls: readonly string[] | undefined;
  /** Told once for each column and marker of what was made of it, where no setting decided. */
  readonly onMarker?: (column: string, marker: string, isNull: boolean) => void;
}

interface ReadColumn extends CsvColumn {
  readonly label: Buffer;
  readonly read: CellReader | undefined;
  /** Otherwise its type says what a marker is. */
  readonly guessesNulls: boolean;
  readonly seenNull: Set<string>;
  readonly seenText: Set<string>;
}

const NULL = Buffer.from("null");
const [COMMA, MINUS, DOT] = [0x2c, 0x2d, 0x2e];

/** Turns scanned rows into JSON objects. */
export class CsvToJson {
  private readonly columns: ReadColumn[];
  private readonly settings: TranscoderSettings;
  private readonly markers: NullMarkers;

  constructor(columns: readonly CsvColumn[], schema: RecordType | undefined, settings: TranscoderSettings) {
    this.settings = settings;
    this.markers = new NullMarkers(settings.nulls ?? [...CERTAIN_MARKERS, ...DOUBTFUL_MARKERS]);
    const types = new Map(schema?.fields.map(({ name, type }) => [name, type]));
    this.columns = columns.map((column) => {
      const type = types.get(column.name);
      const read = type ? typedCell(type, settings) : column.decimalCommas && withDecimalPoint(column.decimalCommas);
      return {
        ...column,
        label: Buffer.from(`${JSON.stringify(column.name)}:`),
        read,
        isWholeKey: column.isWholeKey && !type,
        guessesNulls: !type || (!read && isNullable(type)),
        seenNull: new Set(),
        seenText: new Set(),
      };
    });
  }

  /** Appends the row, whose bytes must be UTF-8. After a MalformedError a part of it is left. */
  write(row: CsvRow, json: ByteWriter): void {
    if (row.count !== this.columns.length) throw this.wrongCount(row.count);
    json.byte(0x7b);
    const first = json.length;
    let cell = -1;
    for (const column of this.columns) {
      const { name, label, read, isUnnamed, isWholeKey } = column;
      const start = row.starts[++cell] as number;
      const end = row.ends[cell] as number;
      if (isUnnamed && start === end) continue;
      if (json.length > first) json.byte(0x2c);
      json.copy(label);
      if (start === end || this.isNull(row, cell, column)) json.copy(NULL);
      else if (isWholeKey && mayBeFloated(row.bytes, start, end)) json.text(keyJson(read, row.text(cell)));
      else if (read) json.text(readCell(name, read, row.text(cell)));
      else if (row.escaped[cell]) json.text(JSON.stringify(row.text(cell)));
      else writeJsonString(row.bytes, start, end, json);
    }
    json.byte(0x7d);
  }

  /** Quotes make a marker text, as they do for R and Postgres. */
  private isNull(row: CsvRow, cell: number, column: ReadColumn): boolean {
    const marker = this.markers.markerIn(row, row.starts[cell] as number, row.ends[cell] as number);
    if (marker === undefined) return false;
    const { nulls, onMarker } = this.settings;
    const isQuoted = row.isQuoted(cell);
    if (nulls) return !isQuoted || row.isAllQuoted();
    if (!column.guessesNulls || (isQuoted && !row.isAllQuoted())) return false;
    const { others } = column;
    const isNull = others === "wordless" || (!isQuoted && (others === "quoted" || CERTAIN_MARKERS.includes(marker)));
    const seen = isNull ? column.seenNull : column.seenText;
    if (!seen.has(marker)) onMarker?.(column.name, marker, isNull);
    seen.add(marker);
    return isNull;
  }

  private wrongCount(count: number): MalformedError {
    const wanted = this.columns.length;
    const remedy =
      count > wanted ? "Put quotes around a cell that holds the delimiter." : "Check whether it was cut short.";
    return new MalformedError(`The row has ${count} ${count === 1 ? "cell" : "cells"}, not ${wanted}. ${remedy}`);
  }
}

/** Spares nearly every key a look at its text. */
function mayBeFloated(bytes: Buffer, start: number, end: number): boolean {
  return bytes[end - 2] === DOT || bytes[end - 2] === COMMA || bytes[start + (bytes[start] === MINUS ? 2 : 1)] === DOT;
}

/** In an untyped column, `read` only turns a decimal comma into a point. */
function keyJson(read: CellReader | undefined, cell: string): string {
  const text = read ? (JSON.parse(read(cell)) as string) : cell;
  return JSON.stringify(unfloated(text) ?? text);
}

function readCell(name: string, read: CellReader, text: string): string {
  try {
    return read(text);
  } catch (error) {
    if (error instanceof MalformedError) error.message = `Column ${excerpt(name)}: ${error.message}`;
    throw error;
  }
}

/** Dots alone are taken for thousands marks only beside other numbers, since 192.168.100.200 is no amount. */
function withDecimalPoint(commas: "seen" | "possible"): CellReader {
  const marks = commas === "seen" ? /[,.]/ : /,/;
  return (text) => JSON.stringify((marks.test(text) && numberWith("comma", text)) || text);
}
