import { excerpt } from "../../../base/text.ts";
import { delimiterOf, isKeyColumn } from "../../csv/format.ts";
import type { DecimalMark } from "../../csv/number-text.ts";
import type { Dialect } from "../../csv/row.ts";
import type { CsvColumn } from "../../csv/to-json.ts";
import type { FormatSettings } from "../../format.ts";
import { UnreadableError } from "../file-format.ts";
import { countMatches, findHeader, fold, nameColumns } from "./header.ts";
import { decimalCommasAt, fixedDigitsAt, inferMark, lacksFractionsAt, othersAt } from "./numbers.ts";
import { type SampleRow, sampleRows, usualWidth } from "./sample.ts";

/** Of delimiters that fit equally well the first wins: a comma is the likeliest to be just text. */
const DELIMITERS = ["\t", ";", ",", "|", "\x01"];
const SEP_LINE = /^"?sep=([^\r\n"])"?[,;\t]*(?:\r\n|\r|\n)/i;
/** As many as a spreadsheet has. Each costs memory, however short its name. */
const MAX_COLUMNS = 16_384;

/** How a delimited file is laid out. */
export interface Layout {
  readonly dialect: Dialect;
  readonly columns: readonly CsvColumn[];
  /** The header's cells, or else the given columns. A row that repeats them is no record. */
  readonly header: readonly string[];
  /** The rows above the header. */
  readonly titles: readonly SampleRow[];
  /** The first rows below it. */
  readonly sample: readonly SampleRow[];
  readonly dataStart: number;
  /** Columns whose cells lose the spaces around them: those that the manifest uses, and all of a padded file's. */
  readonly trimmed: readonly number[];
  /** Cells in a row: one more than there are columns, if rows end in a delimiter that the header lacks. */
  readonly width: number;
  /** The length of every number in the last column, if the manifest uses it. It shows a cut where nothing else does. */
  readonly lastDigits: number | undefined;
  readonly decimal: DecimalMark | undefined;
}

/** `wanted` are the names that the manifest and its schema use. `isWhole` says that the head is all of the file. */
export function inferLayout(head: Buffer, isWhole: boolean, format: FormatSettings, wanted: readonly string[]): Layout {
  const [sepLine = "", declared] = SEP_LINE.exec(head.toString("utf8", 0, 1024)) ?? [];
  const from = Buffer.byteLength(sepLine);
  const stated = declared ?? delimiterOf(format);
  const given = format.csv?.columns;
  const readings = (stated ? [stated] : DELIMITERS).map((delimiter) => {
    const dialect = { delimiter, quotes: format.csv?.quotes ?? true };
    const rows = sampleRows(head, from, isWhole, dialect);
    const header = given ? rows.slice(0, 1).find((row) => isLike(row, given)) : findHeader(rows, wanted);
    return { dialect, rows, header, score: scoreOf(rows, header, given, wanted) };
  });
  const { dialect, rows, header } = readings.reduce((best, next) => (next.score > best.score ? next : best));
  if (!given) checkHeader(header, wanted);

  const names = given ?? header?.cells ?? [];
  const dataStart = header?.next ?? from;
  const sample = rows.filter(({ start }) => start >= dataStart);
  const decimal = format.csv?.decimal ?? inferMark(sample, dialect.delimiter);
  const columns = nameColumns(names, wanted);
  const trimsAll = isPadded(header ? [header] : []) || isPadded(sample);
  return {
    dialect,
    columns: columns.map((column, index) => ({
      ...column,
      decimalCommas: decimal === "comma" ? decimalCommasAt(sample, index) : undefined,
      others: othersAt(sample, index, header),
      isWholeKey: isKeyColumn(format, column.name) && lacksFractionsAt(sample, index, decimal),
    })),
    header: header?.cells ?? names,
    titles: rows.filter(({ start }) => start < (header?.start ?? 0)),
    sample,
    dataStart,
    trimmed: columns.flatMap(({ name }, index) => (trimsAll || wanted.includes(name) ? [index] : [])),
    width: names.length + Number(hasSpareCell(sample, names.length)),
    lastDigits: wanted.includes(columns.at(-1)?.name ?? "") ? fixedDigitsAt(sample, names.length - 1) : undefined,
    decimal,
  };
}

/** Names that match count for most, then rows that agree on their width. */
function scoreOf(
  rows: readonly SampleRow[],
  header: SampleRow | undefined,
  given: readonly string[] | undefined,
  wanted: readonly string[],
): number {
  const width = given?.length ?? header?.cells.length ?? 0;
  const agreeing = width > 1 ? rows.filter(({ cells }) => cells.length === width).length : 0;
  return (header ? countMatches(header, wanted) : 0) * 1000 + agreeing;
}

function isLike({ cells }: SampleRow, names: readonly string[]): boolean {
  return cells.length === names.length && cells.every((cell, index) => fold(cell) === fold(names[index] ?? ""));
}

function checkHeader(header: SampleRow | undefined, wanted: readonly string[]): void {
  if (!header) {
    throw new UnreadableError("it is neither JSON nor a table with a header. Check its quotes, or set csv.delimiter.");
  }
  if (header.cells.length > MAX_COLUMNS) {
    throw new UnreadableError(
      `its header has ${header.cells.length} columns, over the limit of ${MAX_COLUMNS}. Check its line ends, or export fewer columns.`,
    );
  }
  if (wanted.length === 0 || countMatches(header, wanted) > 0) return;
  const list = (names: readonly string[]): string =>
    names.slice(0, 12).map(excerpt).join(", ") + (names.length > 12 ? ", …" : "");
  throw new UnreadableError(
    `no header names any of the fields ${list(wanted)}. Its first row holds ${list(header.cells)}. ` +
      "Correct the fields or csv.delimiter, or if the file has no header, list its columns in csv.columns.",
  );
}

/** Whether in every row a space follows each delimiter, or comes before it. */
function isPadded(rows: readonly SampleRow[]): boolean {
  const isSpaced = ({ cells }: SampleRow): boolean => {
    const spaced = cells.filter((cell) => cell.startsWith(" ") || cell.endsWith(" ")).length;
    return spaced > 0 && spaced * 2 >= cells.filter((cell) => cell !== "").length;
  };
  return rows.length > 0 && rows.every(isSpaced);
}

function hasSpareCell(sample: readonly SampleRow[], width: number): boolean {
  const wide = sample.filter(({ cells }) => cells.length === width + 1);
  return usualWidth(sample).width === width + 1 && wide.length > 1 && wide.every(({ cells }) => cells.at(-1) === "");
}
