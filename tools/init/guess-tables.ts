import { type KeyField, keyCandidatesOf } from "./key-fields.ts";
import { type EventLog, hasTimes } from "./log.ts";
import { feedbackOf } from "./quantities.ts";
import { uniqueName } from "./quoting.ts";
import { RESERVED_NAMES, rankOfLog, type Stream, snakeCase } from "./streams.ts";
import { type SampleColumn, spread } from "./table.ts";
import {
  entityOf,
  isIdName,
  isLogName,
  isTableName,
  isVersionTimeName,
  nounOf,
  roleOf,
  timeRank,
} from "./vocabulary.ts";

const PROBES = 5000;
/** A row's `features`, and what kubectl would read as true or false in a feature's name. */
const NOT_FOR_FEATURES = ["features", "y", "n", "yes", "no", "on", "off", "true", "false"];

/** An input that describes things, such as users, and becomes a changelog and a feature of one name. */
export interface DraftTable {
  readonly name: string;
  readonly log: EventLog;
  readonly changelog: "upsert" | "debezium";
  readonly key: string;
  readonly eventField: SampleColumn;
  /** The share of the events whose key it has. */
  readonly foundShare: number;
  /** The share of the events that come before their key's first version. */
  readonly earlyShare: number;
}

/** A field that could identify a table's records. */
interface TableKey extends KeyField {
  /** Its path in a record of the changelog. */
  readonly path: string;
  /** What it identifies. */
  readonly noun: string;
}

/**
 * Posts have one record for each id too, and beside their comments they are the events. So an input that has times is
 * taken for a table only by its name, or beside one that plainly holds the events. One input is always left.
 */
export function likelyTables(logs: readonly EventLog[]): EventLog[] {
  if (logs.length === 1) return [];
  const keyed = logs.filter((log) => tableKeysOf(log).length > 0);
  const hasEvents = logs.some(
    (log) => !keyed.includes(log) && (rankOfLog(log) > 1 || feedbackOf({ log, rows: log.rows }).flags.length > 0),
  );
  const tables = keyed.filter((log) => !hasTimes(log) || hasEvents || isTableName(log.topic));
  if (tables.length < logs.length) return tables;
  const timeless = logs.filter((log) => !hasTimes(log));
  return timeless.length < logs.length ? timeless : [];
}

/** Those of the inputs that describe a field of the events, which are the first of the streams. */
export function matchTables(logs: readonly EventLog[], streams: readonly [Stream, ...Stream[]]): DraftTable[] {
  if (logs.length === 0) return [];
  const [events] = streams;
  const fields = keyCandidatesOf(events.log, events.rows, 0.2);
  const taken = [...RESERVED_NAMES, ...NOT_FOR_FEATURES, ...streams.map(({ name }) => name)];
  return logs.flatMap((given) => {
    const pairs = tableKeysOf(given).flatMap((key) =>
      fields.map((field) => ({ key, field, score: scoreOf(given, key, field, events) })),
    );
    const [best] = pairs.filter(({ score }) => score > 0).sort((a, b) => b.score - a.score);
    if (!best) return [];
    const log = withVersionTimes(given);
    const eventField = best.field.column;
    const shares = sharesOf(log, best.key.column, events, eventField);
    // What follows the events may be feedback on them, and a feature of it would be null or leak.
    if (hasTimes(given) && shares.earlyShare > shares.foundShare / 5 && !isNamedAsTable(given)) return [];
    const wanted = snakeCase(best.key.noun);
    const name = uniqueName(/^[a-z]/.test(wanted) ? wanted : "table", taken);
    taken.push(name);
    const changelog = debeziumOf(given) ? "debezium" : "upsert";
    return { name, log, changelog, key: best.key.path, eventField, ...shares };
  });
}

/** A key may repeat, for its versions, only where the input's name says that it describes what the key identifies. */
function tableKeysOf(log: EventLog): TableKey[] {
  if (log.unnest || isLogName(log.topic) || rankOfLog(log) > 1) return [];
  const subject = entityOf(log.topic) ?? "";
  const { rowPrefix = "" } = debeziumOf(log) ?? {};
  // A delete has no row.
  const keys = keyCandidatesOf(log, log.table.rows, rowPrefix ? 0.5 : 0.9)
    .filter(({ column }) => column.path.startsWith(rowPrefix) && (isIdName(column.path) || !hasTimes(log)))
    .map((field) => ({ ...field, path: field.column.path.slice(rowPrefix.length) }))
    .map((field) => ({ ...field, noun: nounOf(field.path) ?? subject }));
  const roles = keys.map(({ noun }) => roleOf(noun));
  // Who did what to which item is feedback, even in a sample so small that no user repeats.
  const hasPairs = roles.includes("user") && roles.includes("item");
  return keys.filter(({ values, filled, noun }) => {
    const isUnique = values.size >= 0.98 * filled * log.table.size;
    const isOfThings = !hasTimes(log) || isTableName(log.topic) || /user|item/.test(roleOf(noun) ?? "");
    const isNamed = isNamedAsTable(log) && noun === subject;
    return isOfThings && (hasPairs ? isUnique && isNamed : isUnique || isNamed);
  });
}

/** Where a change event has its row and its time, with or without Connect's envelope. */
function debeziumOf({ table }: EventLog): { rowPrefix: string; timeColumn: SampleColumn } | undefined {
  const envelope = table.column("payload.op") ? "payload." : "";
  const timeColumn = table.column(`${envelope}op`) && table.column(`${envelope}source.ts_ms`);
  return timeColumn && { rowPrefix: `${envelope}after.`, timeColumn };
}

function isNamedAsTable({ topic }: EventLog): boolean {
  return isTableName(topic) || /user|item/.test(roleOf(topic) ?? "");
}

/** Above 0 if the events' field may hold the table's key. Small numbers overlap by chance, so they need a name. */
function scoreOf(log: EventLog, key: TableKey, { column, values }: KeyField, events: Stream): number {
  const [role, keyRole] = [roleOf(column.path), roleOf(key.noun)];
  // A record for each event is likelier its outcome than something that was known before it.
  const isOwnId = values.size >= 0.98 * events.rows.length && role !== "user" && role !== "item";
  if (isOwnId || role === "session" || (role && keyRole && role !== keyRole)) return 0;
  const shared = [...values].filter((value) => key.values.has(value));
  const overlap = shared.length / values.size;
  const likeness = Number(nounOf(column.path) === key.noun) + Number(role !== undefined && role === keyRole);
  const isProven = overlap >= 0.5 && shared.some((value) => !/^-?\d{1,6}$/.test(value));
  if (!isProven && (likeness === 0 || (overlap === 0 && log.isWhole))) return 0;
  return likeness + 2 * overlap + Number(key.noun === entityOf(log.topic));
}

/** A date of birth, or a number that only has a time's size, does not say when a record was written. */
function withVersionTimes(log: EventLog): EventLog {
  const { timeColumn } = debeziumOf(log) ?? {};
  if (timeColumn)
    return { ...log, time: undefined, times: log.table.rows.map((row) => Number(timeColumn.textAt(row))) };
  const { field = "", unit } = log.time?.spec ?? {};
  if (!log.time || (isVersionTimeName(field) && (!unit || timeRank(field) !== 0))) return log;
  return { ...log, time: undefined, times: log.table.places.map(({ timestampMs }) => timestampMs) };
}

function sharesOf(
  { table, times }: EventLog,
  key: SampleColumn,
  events: Stream,
  eventField: SampleColumn,
): Pick<DraftTable, "foundShare" | "earlyShare"> {
  const firstTimes = new Map<string | undefined, number>();
  for (const row of table.rows) {
    const text = key.textAt(row);
    if (text !== undefined) firstTimes.set(text, Math.min(firstTimes.get(text) ?? Infinity, times[row] || -Infinity));
  }
  const probes = spread(events.rows, PROBES);
  const found = probes.filter((row) => firstTimes.has(eventField.textAt(row)));
  const early = found.filter(
    (row) => (events.log.times[row] as number) < (firstTimes.get(eventField.textAt(row)) as number),
  );
  return { foundShare: found.length / probes.length, earlyShare: early.length / probes.length };
}
