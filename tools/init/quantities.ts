import { textOf } from "../records/flat-record.ts";
import type { Stream } from "./streams.ts";
import type { SampleColumn } from "./table.ts";
import { isFeedbackName, quantityOf } from "./vocabulary.ts";

/* The fields that measure a reaction: how much, how long, or whether at all. */

const NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?(e[+-]?\d+)?$/i;
const FLAG = /^([01](\.0)?|true|false)$/i;
const TELLING_FIRST = ["attention", "money", "level", "amount"] as const;

type Records = Pick<Stream, "log" | "rows">;

export interface Quantity {
  readonly column: SampleColumn;
  readonly kind: (typeof TELLING_FIRST)[number];
}

/** What a log of views says of each view's outcome, in the view's own record. */
export interface Feedback {
  /** With the most often set first. */
  readonly flags: readonly SampleColumn[];
  readonly attention: SampleColumn | undefined;
}

/** The most telling first. */
export function quantitiesOf({ log, rows }: Records): Quantity[] {
  const columns = log.table.columns.filter(
    (column) => column !== log.kindColumn && !log.time?.columns.includes(column),
  );
  return TELLING_FIRST.flatMap((kind) =>
    columns
      .filter((column) => quantityOf(column.path) === kind && holdsNumbers(column, rows))
      .filter((column) => column.valuesAt(rows).some((json) => !FLAG.test(textOf(json))))
      .map((column) => ({ column, kind })),
  );
}

export function feedbackOf(records: Records): Feedback {
  const flags = records.log.table.columns
    .filter(({ path }) => isFeedbackName(path))
    .map((column) => ({ column, texts: column.valuesAt(records.rows).map(textOf) }))
    .filter(({ texts }) => texts.every((text) => FLAG.test(text)) && new Set(texts).size > 1)
    .map(({ column, texts }) => ({ column, setCount: texts.filter((text) => /^[1t]/i.test(text)).length }))
    .sort((a, b) => b.setCount - a.setCount);
  return {
    flags: flags.map(({ column }) => column),
    attention: quantitiesOf(records).find(({ kind }) => kind === "attention")?.column,
  };
}

/** All of its values must be numbers, since a function rejects a record that has anything else there. */
export function holdsNumbers(column: SampleColumn, rows: readonly number[]): boolean {
  const values = column.valuesAt(rows);
  return values.length >= Math.max(1, rows.length / 2) && values.every((json) => NUMBER.test(textOf(json)));
}
