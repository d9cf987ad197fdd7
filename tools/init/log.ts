import { quoteAll } from "../../crds/finding.ts";
import { splitPath } from "../../crds/names.ts";
import { JobError } from "../../lib/base/errors.ts";
import { kindOf, textOf } from "../records/flat-record.ts";
import { describeInput, type InputSpec } from "../records/input.ts";
import { guessTime, type TimeGuess } from "./guess-time.ts";
import { uniqueName } from "./quoting.ts";
import type { LogSample } from "./sample.ts";
import { isInElement, type SampleColumn, type SampleTable, spread, type UnnestSpec } from "./table.ts";
import { eventRank, isKindName, isLogName, roleOf } from "./vocabulary.ts";

const MAX_KINDS = 40;
const LONGEST_KIND = 200;

/** A sample, with the fields that tell when each record happened and what it is. */
export interface EventLog extends LogSample {
  /** Undefined for a topic that has only its Kafka timestamps, and for a file with no times. */
  readonly time: TimeGuess | undefined;
  readonly times: readonly number[];
  /** Those that have a time. The others, such as a row of totals, will be rejects. */
  readonly rows: readonly number[];
  readonly kindColumn: SampleColumn | undefined;
  /** What made these records, where each of the input's holds several. */
  readonly unnest: UnnestSpec | undefined;
}

export function profileLog(sample: LogSample, maxRecords: number): EventLog {
  const input = sample.inputs[0] as InputSpec;
  const read = (table: SampleTable, unnest?: UnnestSpec): EventLog => {
    const time = guessTime(table, input.time, describeInput(input));
    const times = time?.times ?? table.places.map(({ timestampMs }) => timestampMs);
    const rows = table.rows.filter((row) => Number.isFinite(times[row]));
    return { ...sample, table, time, times, rows, kindColumn: guessKindColumn(table, rows), unnest };
  };
  const plain = read(sample.table);
  if (plain.time && plain.kindColumn) return plain;
  for (const { path } of sample.table.columns.filter(holdsObjects)) {
    const unnest = { field: path, as: uniqueName("event", sample.table.topLevelNames(sample.table.rows)) };
    const { table, isWhole } = sample.table.unnest(unnest, sample.table.rows, maxRecords);
    const inner = read(table, unnest);
    if (areTheEvents(inner, unnest, plain)) return { ...inner, isWhole: sample.isWhole && isWhole };
  }
  return plain;
}

/** A list with times may also be a view's history, or its items' dates. So a record with a time gets the benefit of doubt. */
function areTheEvents({ time, kindColumn, rows }: EventLog, unnest: UnnestSpec, outer: EventLog): boolean {
  const timePath = time?.columns[0]?.path ?? "";
  if (!isInElement(timePath, unnest)) return false;
  if (!hasTimes(outer)) return true;
  const kinds = [...new Set(kindColumn?.valuesAt(rows))].map(textOf);
  if (!kindColumn || ![unnest.field, ...kinds].some(isLogName)) return false;
  if (!outer.time) return outer.table.columns.every(({ path }) => roleOf(path) !== "item");
  const isJsonFile = outer.kind === "json" && !outer.inputs[0]?.kafka;
  return isJsonFile && splitPath(timePath).slice(1).join(".") !== outer.time.spec.field;
}

export function hasTimes({ time, inputs }: EventLog): boolean {
  return time !== undefined || inputs[0]?.kafka !== undefined;
}

export function noTimeError({ inputs, table, notices }: EventLog, isAlone: boolean): JobError {
  const fields = quoteAll(table.columns.slice(0, 30).map(({ path }) => path));
  const remedy = "A job on files needs one: a number since 1970, or a date and time such as 2026-01-31T09:30:00Z.";
  const complaint = `${describeInput(inputs[0] as InputSpec)} has no field that holds a time, only ${fields}. ${remedy}`;
  const ofTables =
    "Only a table needs none. It has one record for each id, such as a user's, that many events of another input share.";
  return new JobError("NoTime", [isAlone ? complaint : `${complaint} ${ofTables}`, ...notices]);
}

/** The field that tells views from likes: it has few values, and it or they are named as such things are. */
function guessKindColumn(table: SampleTable, rows: readonly number[]): SampleColumn | undefined {
  const scored = table.columns.map((column) => {
    const values = column.valuesAt(rows);
    const kinds = [...new Set(values)];
    const isUsable = kinds.length >= 2 && kinds.length <= MAX_KINDS && kinds.every(isKind);
    if (!isUsable || values.length < 0.8 * rows.length) return { column, score: 0 };
    const known = kinds.map((json) => eventRank(textOf(json))).filter((rank) => rank < 0 || rank > 1);
    return { column, score: 2 * Number(isKindName(column.path)) + (3 * known.length) / kinds.length };
  });
  return scored.filter(({ score }) => score >= 2).sort((a, b) => b.score - a.score)[0]?.column;
}

function isKind(json: string): boolean {
  if (kindOf(json) === "integer") return json.length < 10;
  return kindOf(json) === "text" && json.length <= LONGEST_KIND && !/\p{Cs}/u.test(textOf(json));
}

function holdsObjects({ values }: SampleColumn): boolean {
  return spread(values, 20).some((json) => /^\[\s*\{/.test(json ?? ""));
}
