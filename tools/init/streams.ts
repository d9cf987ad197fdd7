import { fold } from "../../lib/formats/files/csv/header.ts";
import { textOf } from "../records/flat-record.ts";
import type { EventLog } from "./log.ts";
import { uniqueName } from "./quoting.ts";
import { eventRank } from "./vocabulary.ts";

const MAX_SOURCES = 64;
/** The fields of a row, and what `output.select` reads. */
export const RESERVED_NAMES = ["id", "time", "labels", "record", "window", "key", "values", "final", "revision", "top"];

/** What becomes one source: a whole log, or its records of one kind. */
export interface Stream {
  readonly name: string;
  readonly log: EventLog;
  /** Each way in which the log's kind column spells this kind, as JSON. A whole log has none. */
  readonly spellings: readonly string[];
  readonly rows: readonly number[];
}

type Part = Omit<Stream, "name">;

/** The first stream is the likeliest to be the events, and the others are their signals. */
export function splitIntoStreams(logs: readonly EventLog[], tableCount: number): Stream[] {
  const [first, ...others] = logs.toSorted((a, b) => rankOfLog(b) - rankOfLog(a)) as [EventLog, ...EventLog[]];
  // Beside a file of likes, the `type` of a file of views is more likely a property of the view.
  const own = others.length === 0 || bestKindRank(first) > 1 ? kindsOf(first) : [wholeOf(first)];
  const events = own.reduce((best, next) => (rankOf(next) > rankOf(best) ? next : best));
  const parts = [events, ...own.filter((part) => part !== events), ...others.flatMap(kindsOf)];
  return named(parts.slice(0, Math.max(1, MAX_SOURCES - tableCount)), tableCount);
}

export function wholeStream(log: EventLog, tableCount: number): Stream {
  return named([wholeOf(log)], tableCount)[0] as Stream;
}

/** How likely it is to hold the events, by its name and by its kinds of record. */
export function rankOfLog(log: EventLog): number {
  return Math.max(eventRank(log.topic), bestKindRank(log) > 1 ? bestKindRank(log) : -1);
}

/** What a source or a column may be called: `videoViews` gives video_views. */
export function snakeCase(text: string): string {
  const plain = text.normalize("NFKD").replace(/\p{M}/gu, "");
  const words =
    plain
      .replace(/([a-z])([A-Z])/g, "$1 $2")
      .toLowerCase()
      .match(/[a-z0-9]+/g) ?? [];
  return words.join("_").slice(0, 50);
}

function bestKindRank(log: EventLog): number {
  return Math.max(...kindsOf(log).map(rankOf));
}

/** The most common first. "like", "Like " and "LIKE" are one kind, and so are 1 and "1", but not -1. */
function kindsOf(log: EventLog): Part[] {
  if (!log.kindColumn) return [wholeOf(log)];
  const rowsByJson = new Map<string, number[]>();
  for (const row of log.rows) {
    const json = log.kindColumn.values[row];
    if (json !== undefined && !rowsByJson.get(json)?.push(row)) rowsByJson.set(json, [row]);
  }
  const parts = new Map<string, Part>();
  for (const [json, own] of [...rowsByJson].sort(([, a], [, b]) => b.length - a.length)) {
    const kind = /\p{L}/u.test(json) ? fold(textOf(json)) : textOf(json);
    const { spellings = [], rows = [] } = parts.get(kind) ?? {};
    parts.set(kind, { log, spellings: [...spellings, json], rows: rows.concat(own) });
  }
  return [...parts.values()];
}

function wholeOf(log: EventLog): Part {
  return { log, spellings: [], rows: log.rows };
}

function labelOf({ log, spellings: [usual] }: Part): string {
  return usual === undefined ? log.topic : textOf(usual);
}

function rankOf(part: Part): number {
  return eventRank(labelOf(part));
}

function named(parts: readonly Part[], tableCount: number): Stream[] {
  const taken = [...RESERVED_NAMES, ...(tableCount > 0 ? ["features"] : [])];
  return parts.map((part) => {
    const wanted = snakeCase(labelOf(part));
    const name = uniqueName(/^[a-z]/.test(wanted) ? wanted : `kind${wanted}`, taken);
    taken.push(name);
    return { ...part, name };
  });
}
