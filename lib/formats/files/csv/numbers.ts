import { isMarker } from "../../csv/null-markers.ts";
import { type DecimalMark, isRounded, markShownBy, numberWith, unfloated } from "../../csv/number-text.ts";
import type { CsvColumn } from "../../csv/to-json.ts";
import type { SampleRow } from "./sample.ts";

const NOT_A_WORD = /^(?:[+-]?\.?\d[\d.,:/ '+\-eTZ]*(?:UTC)?|-?inf|true|false)$/i;

/**
 * The decimal mark that the sample proves. Only semicolons vouch for a comma, since elsewhere 1,2 may be a list.
 * They are what spreadsheets write where the comma is the decimal mark.
 */
export function inferMark(rows: readonly SampleRow[], delimiter: string): DecimalMark | undefined {
  if (delimiter !== ";") return undefined;
  const marks = new Set<DecimalMark | undefined>();
  for (let index = 0; index < (rows[0]?.cells.length ?? 0); index++) {
    const cells = cellsAt(rows, index);
    if (isMostly(cells, "comma") || isMostly(cells, "point")) for (const cell of cells) marks.add(markShownBy(cell));
  }
  return marks.has("comma") ? "comma" : marks.has("point") ? "point" : undefined;
}

export function decimalCommasAt(rows: readonly SampleRow[], index: number): CsvColumn["decimalCommas"] {
  const cells = cellsAt(rows, index);
  if (!isMostly(cells, "comma")) return undefined;
  return cells.some((cell) => cell.includes(",")) ? "seen" : "possible";
}

/** A cell such as 12,5 in a column of numbers. */
export function commaCellAt(rows: readonly SampleRow[], index: number): string | undefined {
  const cells = cellsAt(rows, index);
  return isMostly(cells, "comma")
    ? cells.find((cell) => cell.includes(",") && markShownBy(cell) === "comma")
    : undefined;
}

export function roundedCellAt(rows: readonly SampleRow[], index: number): string | undefined {
  return cellsAt(rows, index).find(isRounded);
}

/** A data frame turns a column of ids into floats as soon as one is missing. */
export function floatedCellAt(rows: readonly SampleRow[], index: number): string | undefined {
  const cells = cellsAt(rows, index);
  return cells.every(unfloated) ? cells[0] : undefined;
}

/** From 17 digits on, a data frame writes such an id with an exponent, and has lost its last digits. */
export function exponentCellAt(rows: readonly SampleRow[], index: number): string | undefined {
  return cellsAt(rows, index).find((cell) => /^\d\.\d+e\+1[6-9]$/.test(cell));
}

/** Beside 1.1, a 1.0 may be a version, and is left as it is. */
export function lacksFractionsAt(rows: readonly SampleRow[], index: number, mark: DecimalMark | undefined): boolean {
  return cellsAt(rows, index)
    .map((cell) => (mark === "comma" && numberWith(mark, cell)) || cell.trim())
    .every((cell) => !cell.includes(".") || unfloated(cell) !== undefined);
}

/**
 * NA is no value where the column's other cells are numbers, times or booleans. Nor is a bare one where they are in
 * quotes, as R writes text. Where there are no others, a header in quotes vouches for that.
 */
export function othersAt(
  rows: readonly SampleRow[],
  index: number,
  header: SampleRow | undefined,
): CsvColumn["others"] {
  const values = cellsAt(rows, index);
  if (values.length > 0 && values.every((cell) => NOT_A_WORD.test(cell.trim()))) return "wordless";
  const quoted = rows.flatMap(({ cells, isQuoted }) => {
    const cell = cells[index]?.trim() ?? "";
    return isQuoted[index] || (cell !== "" && !isMarker(cell)) ? [isQuoted[index]] : [];
  });
  return (quoted.length > 0 ? quoted.every(Boolean) : header?.isQuoted[index]) ? "quoted" : undefined;
}

/** How many digits the column's cells have, if they are all long numbers of one length, as times are. */
export function fixedDigitsAt(rows: readonly SampleRow[], index: number): number | undefined {
  // The last row may be the one that is cut.
  const cells = cellsAt(rows.slice(0, -1), index);
  const length = cells[0]?.length;
  return cells.length >= 3 && cells.every((cell) => cell.length === length && /^\d{10,}$/.test(cell))
    ? length
    : undefined;
}

/** Not all, since a column of numbers often has an N/A in it. */
function isMostly(cells: readonly string[], mark: DecimalMark): boolean {
  return cells.filter((cell) => numberWith(mark, cell) !== undefined).length * 2 >= cells.length;
}

function cellsAt(rows: readonly SampleRow[], index: number): string[] {
  return rows.map(({ cells }) => cells[index] ?? "").filter((cell) => cell !== "" && !isMarker(cell.trim()));
}
