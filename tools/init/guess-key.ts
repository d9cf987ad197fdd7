import { coverageOf, EventIndex, type Fit } from "./delays.ts";
import { type KeyField, keyCandidatesOf, type Partner, partnersOf } from "./key-fields.ts";
import type { EventLog } from "./log.ts";
import type { Stream } from "./streams.ts";
import { isInElement, type SampleColumn, spread } from "./table.ts";
import { isIdName, roleOf } from "./vocabulary.ts";

const MAX_KEY_FIELDS = 6;
const PROBES = 5000;

export interface KeyGuess {
  readonly ofEvents: readonly SampleColumn[];
  /** The same fields, as each log of signals names them. */
  readonly ofSignals: ReadonlyMap<EventLog, readonly SampleColumn[]>;
  readonly fits: readonly Fit[];
  readonly score: number;
}

interface Signals {
  readonly log: EventLog;
  readonly probes: readonly number[];
  readonly partners: ReadonlyMap<KeyField, readonly Partner[]>;
}

/**
 * Tries keys of one and two fields, and returns them with the best first. A good key puts an event shortly before
 * most signals, where chance would not. The user alone finds an event for every like, but so would any other user.
 */
export function guessKeys(events: Stream, streams: readonly Stream[]): KeyGuess[] {
  const own = keyCandidatesOf(events.log, events.rows, 0.8);
  const signals = [...new Set(streams.map(({ log }) => log))].map((log): Signals => {
    const rows = streams.flatMap((stream) => (stream.log === log ? stream.rows : []));
    const theirs = keyCandidatesOf(log, rows, 0.2);
    const partners = new Map(own.map((field) => [field, partnersOf(field, events.name, theirs)]));
    return { log, probes: spread(rows, PROBES), partners };
  });
  const fields = own
    .filter((field) => signals.every(({ partners }) => partners.get(field)?.length))
    .slice(0, MAX_KEY_FIELDS)
    .sort((a, b) => Number(isActor(b)) - Number(isActor(a)));
  return fields
    .flatMap((field, index) => [[field], ...fields.slice(index + 1).map((second) => [field, second])])
    .flatMap((key) => tryKey(events, key, signals) ?? [])
    .sort((a, b) => b.score - a.score);
}

function tryKey(events: Stream, key: readonly KeyField[], signals: readonly Signals[]): KeyGuess | undefined {
  const ofEvents = key.map(({ column }) => column);
  const index = new EventIndex(events, ofEvents);
  const best = signals.flatMap(({ log, probes, partners }) => {
    const tries = choicesOf(key.map((field) => partners.get(field) ?? [])).map((choice) => {
      const columns = choice.map(({ column }) => column);
      const fits = index.fit(log, probes, columns);
      const evidence = fits.reduce((sum, { surprise }) => sum + surprise, 0) / probes.length;
      // The constant lets names decide where the sample is too small to.
      return { log, columns, fits, score: (0.2 + coverageOf(fits) + evidence) * priorOf(key, choice, fits, events) };
    });
    return tries.sort((a, b) => b.score - a.score).slice(0, 1);
  });
  if (best.length < signals.length) return undefined;
  return {
    ofEvents,
    ofSignals: new Map(best.map(({ log, columns }) => [log, columns])),
    fits: best.flatMap(({ fits }) => fits),
    score: best.reduce((sum, { score }) => sum + score, 0),
  };
}

/** What is usual: an event's own id if the signals carry it, or else who acted and on what. */
function priorOf(key: readonly KeyField[], partners: readonly Partner[], fits: readonly Fit[], events: Stream): number {
  const [first, second] = key as [KeyField, KeyField?];
  const roles = key.map(({ column }, at) => roleOf(column.path) ?? roleOf(partners[at]?.column.path ?? "")).sort();
  const namesOneEvent = !second && first.values.size >= 0.98 * events.rows.length && roles[0] === undefined;
  if (namesOneEvent && isIdName(first.column.path) && partners[0]?.isNamedAlike && coverageOf(fits) > 0) return 1.7;
  if (isElementOfOneRecord(key, partners, events) && coverageOf(fits) > 0) return 1.7;
  if (roles.join() === "item,user") return 1.5;
  if (roles.join() === "item,session") return 1.25;
  const doubts = key.filter(({ column }) => !isIdName(column.path)).length;
  return (
    0.9 ** (doubts + partners.filter(({ isNamedAlike }) => !isNamedAlike).length + Number(second !== undefined) / 2)
  );
}

/** As a request's id and one of its items are. */
function isElementOfOneRecord(key: readonly KeyField[], partners: readonly Partner[], { log }: Stream): boolean {
  const at = key.findIndex(({ column }) => !isInElement(column.path, log.unnest));
  const [outer, inner] = [key[at], key[1 - at]];
  if (!outer || !inner || !log.unnest?.index || !isInElement(inner.column.path, log.unnest)) return false;
  const isOwnId = isIdName(outer.column.path) && roleOf(outer.column.path) === undefined;
  return isOwnId && partners[at]?.isNamedAlike === true && outer.values.size >= 0.98 * new Set(log.table.places).size;
}

function isActor({ column }: KeyField): boolean {
  return roleOf(column.path) === "user" || roleOf(column.path) === "session";
}

/** Each way to take one partner for every field, with none taken twice. */
function choicesOf([first = [], second]: readonly (readonly Partner[])[]): Partner[][] {
  if (!second) return first.map((one) => [one]);
  return first.flatMap((one) => second.flatMap((other) => (one.column === other.column ? [] : [[one, other]])));
}
