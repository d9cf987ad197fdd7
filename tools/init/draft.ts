import { quoteAll } from "../../crds/finding.ts";
import { MAX_NAME_LENGTH } from "../../crds/manifest.ts";
import { JobError } from "../../lib/base/errors.ts";
import { guessKeys, type KeyGuess } from "./guess-key.ts";
import { keyThroughList, listsOf, unnestStream } from "./guess-list.ts";
import { type DraftTable, likelyTables, matchTables } from "./guess-tables.ts";
import { keyCandidatesOf } from "./key-fields.ts";
import { type EventLog, hasTimes, noTimeError } from "./log.ts";
import { type Stream, splitIntoStreams, wholeStream } from "./streams.ts";
import type { SampleColumn } from "./table.ts";
import { roleOf } from "./vocabulary.ts";

export interface DraftSource extends Stream {
  readonly key: readonly SampleColumn[];
}

/** The job that the logs suggest: a label join, or a count where they hold only one kind of record and no table. */
export interface JobDraft {
  readonly name: string;
  readonly logs: readonly EventLog[];
  /** In a join, the first is the events. */
  readonly sources: readonly [DraftSource, ...DraftSource[]];
  /** Each is a feature of the events. */
  readonly tables: readonly DraftTable[];
  /** The keys that were tried for the signals, with the chosen one first. */
  readonly keys: readonly KeyGuess[];
}

export function draftJob(logs: readonly EventLog[], maxRecords: number): JobDraft {
  let tableLogs = likelyTables(logs);
  for (;;) {
    const others = logs.filter((log) => !tableLogs.includes(log));
    const timeless = others.find((log) => !hasTimes(log));
    if (timeless) throw noTimeError(timeless, logs.length === 1);
    const { sources, keys } = draftSources(others, tableLogs, maxRecords);
    const tables = matchTables(tableLogs, sources);
    if (tables.length === tableLogs.length) {
      const name = jobName(sources[0].log, isJoin({ keys, tables }) ? "samples" : "counts");
      return { name, logs, sources, tables, keys };
    }
    // What describes no field of the events may be the events, or a signal.
    tableLogs = tableLogs.filter(({ topic }) => tables.some(({ log }) => log.topic === topic));
  }
}

export function isJoin({ keys, tables }: Pick<JobDraft, "keys" | "tables">): boolean {
  return keys.length + tables.length > 0;
}

function draftSources(
  logs: readonly EventLog[],
  tableLogs: readonly EventLog[],
  maxRecords: number,
): Pick<JobDraft, "sources" | "keys"> {
  const [first, ...signals] = splitIntoStreams(logs, tableLogs.length) as [Stream, ...Stream[]];
  const { events, keys } = keyThroughList(first, signals, maxRecords) ?? {
    events: first,
    keys: signals.length > 0 ? guessKeys(first, signals) : [],
  };
  const [key] = keys;
  if (key) {
    const keyed = signals.map((signal) => ({ ...signal, key: key.ofSignals.get(signal.log) ?? [] }));
    return { sources: [{ ...events, key: key.ofEvents }, ...keyed], keys };
  }
  if (logs.length > 1) throw noSharedKey(logs);
  const whole = wholeStream(first.log, tableLogs.length);
  if (tableLogs.length === 0) return { sources: [countedSource(whole)], keys };
  return { sources: [{ ...describedStream(whole, tableLogs, maxRecords), key: [] }], keys };
}

/** The records, or the elements of one of their lists if more tables describe those. */
function describedStream(whole: Stream, tableLogs: readonly EventLog[], maxRecords: number): Stream {
  const matches = (stream: Stream): number => matchTables(tableLogs, [stream]).length;
  if (matches(whole) === tableLogs.length) return whole;
  const unnested = listsOf(whole).map((unnest) => unnestStream(whole, unnest, maxRecords));
  return unnested.reduce((best, next) => (matches(next) > matches(best) ? next : best), whole);
}

function countedSource(stream: Stream): DraftSource {
  const fields = keyCandidatesOf(stream.log, stream.rows, 1).filter(({ values }) => values.size < stream.rows.length);
  const field = fields.find(({ column }) => roleOf(column.path) === "user") ?? fields[0];
  return { ...stream, key: field ? [field.column] : [] };
}

function jobName({ topic }: EventLog, suffix: string): string {
  const start = topic.toLowerCase().slice(0, MAX_NAME_LENGTH - suffix.length - 1);
  return [...(start.match(/[a-z0-9]+/g) ?? []), suffix].join("-");
}

function noSharedKey(logs: readonly EventLog[]): JobError {
  const lists = logs.map(
    ({ topic, table }) => `  ${topic}: ${quoteAll(table.columns.slice(0, 30).map(({ path }) => path))}`,
  );
  const complaint = "No field has the same values or name in all the inputs, so there is nothing to join them on.";
  const remedy = "Give fewer inputs, exports of the same period, or more --records.";
  return new JobError("NoSharedKey", [`${complaint} ${remedy}`, ...lists]);
}
