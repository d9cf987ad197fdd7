import { type DecimalMark, markShownBy, numberWith } from "../../../formats/csv/number-text.ts";
import type { Column } from "../../../formats/csv/to-json.ts";
import type { SampleRow } from "./sample.ts";

/** How a spreadsheet shows a number too long for its column, and saves it. */
const ROUNDED = /^-?\d[.,]\d{1,5}E\+[1-9]\d$/;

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

export function decimalCommasAt(rows: readonly SampleRow[], index: number): Column["decimalCommas"] {
  const cells = cellsAt(rows, index);
  if (!isMostly(cells, "comma")) return undefined;
  return cells.some((cell) => cell.includes(",")) ? "seen" : "possible";
}

export function roundedCellAt(rows: readonly SampleRow[], index: number): string | undefined {
  return cellsAt(rows, index).find((cell) => ROUNDED.test(cell));
}

/** Not all, since a column of numbers often has an N/A in it. */
function isMostly(cells: readonly string[], mark: DecimalMark): boolean {
  return cells.filter((cell) => numberWith(mark, cell) !== undefined).length * 2 >= cells.length;
}

function cellsAt(rows: readonly SampleRow[], index: number): string[] {
  return rows.map(({ cells }) => cells[index] ?? "").filter((cell) => cell !== "");
}
