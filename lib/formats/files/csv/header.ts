import { excerpt } from "../../../base/text.ts";
import type { CsvColumn } from "../../csv/to-json.ts";
import { UnreadableError } from "../file-format.ts";
import { filledCount, type SampleRow, usualWidth } from "./sample.ts";

const MAX_TITLE_ROWS = 50;

/** A name without what people vary: "User ID", user_id and userId fold alike. */
export function fold(name: string): string {
  const plain = name.normalize("NFKC").toLowerCase();
  return plain.replace(/[^\p{L}\p{M}\p{N}]/gu, "") || plain.trim();
}

export function countMatches({ cells }: SampleRow, wanted: readonly string[]): number {
  const names = new Set(cells.map(fold));
  return wanted.filter((name) => names.has(fold(name))).length;
}

/** The first row that names the most wanted fields. Failing that, the first that is as full as a table's header. */
export function findHeader(rows: readonly SampleRow[], wanted: readonly string[]): SampleRow | undefined {
  const candidates = rows.slice(0, MAX_TITLE_ROWS);
  const matches = candidates.map((row) => countMatches(row, wanted));
  const most = Math.max(0, ...matches);
  const best = candidates.filter((_, index) => matches[index] === most);
  const { width } = usualWidth(rows);
  const fullest = Math.max(0, ...best.map(filledCount));
  return best.find((row) => row.cells.length >= width - 1 && filledCount(row) * 2 > fullest) ?? best[0];
}

/** Names for the columns, if wherever the rows below hold numbers or dates, the supposed header does too. */
export function namesIfHeadless(header: readonly string[], below: readonly SampleRow[]): string[] | undefined {
  const isFigure = (cell = ""): boolean => /^\s*[-+]?\d[\d\s.,:/+TZ-]*$/.test(cell);
  const overFigures = header.filter(
    (cell, index) => cell !== "" && below.filter(({ cells }) => isFigure(cells[index])).length * 2 > below.length,
  );
  return overFigures.length > 0 && overFigures.every(isFigure) ? header.map((_, at) => `column${at + 1}`) : undefined;
}

/** Gives columns the manifest's spelling, and names of their own to those that are blank or repeated. */
export function nameColumns(header: readonly string[], wanted: readonly string[]): CsvColumn[] {
  const names = header.map((cell) => (wanted.includes(cell) ? cell : cell.trim()));
  for (const name of wanted) {
    const exact = names.flatMap((one, index) => (one === name ? [index] : []));
    const alike = names.flatMap((one, index) => (!wanted.includes(one) && fold(one) === fold(name) ? [index] : []));
    const [index, rival] = exact.length > 0 ? exact : alike;
    if (index === undefined) continue;
    if (rival !== undefined) {
      throw new UnreadableError(
        `columns ${index + 1} and ${rival + 1} could both be the field ${excerpt(name)}. Rename one of them.`,
      );
    }
    names[index] = name;
  }
  const taken = new Set(names);
  const seen = new Set<string>();
  return names.map((written, index) => {
    let name = written;
    if (written === "" || seen.has(written)) {
      name = written === "" ? `column${index + 1}` : `${written}_${index + 1}`;
      while (taken.has(name)) name += "_";
      taken.add(name);
    }
    seen.add(written);
    return { name, isUnnamed: written === "" };
  });
}
