import { toMs } from "../../crds/duration.ts";
import { formatTime } from "../../lib/base/event-time.ts";
import { excerpt, formatCount, plural } from "../../lib/base/text.ts";
import { UNIT_NAMES } from "../../lib/formats/time/likely-unit.ts";
import { textOf } from "../records/flat-record.ts";
import { describeInput } from "../records/input.ts";
import { coverageOf } from "./delays.ts";
import { type DraftSource, isJoin, type JobDraft } from "./draft.ts";
import type { KeyGuess } from "./guess-key.ts";
import type { DraftTable } from "./guess-tables.ts";
import { type EventLog, hasTimes } from "./log.ts";
import { feedbackOf } from "./quantities.ts";
import { yamlValue } from "./quoting.ts";
import { timeSpanOf } from "./timing.ts";

/* What was seen, and what else could be meant: the text of the manifest's comments. */

const LOW_COVERAGE = 0.2;
const YEAR_MS = toMs("365d");

export function percent(share: number): string {
  return `${Math.round(100 * share)}%`;
}

export function aboutSample({ inputs, table, isWhole, unnest, kind }: EventLog): string {
  const names = inputs.slice(0, 3).map((input) => excerpt(describeInput(input)));
  const listed = names.join(", ") + (inputs.length > 3 ? ` and ${inputs.length - 3} more` : "");
  const fields = table.columns.slice(0, 40).map(({ path }) => excerpt(path));
  return sentences(
    `Seen: ${isWhole ? "all" : "the first"} ${plural(table.size, unnest ? "element" : "record")} of ${unnest ? `the lists ${excerpt(unnest.field)} in ` : ""}${listed}, in ${kind.toUpperCase()},`,
    `with the fields ${fields.join(", ")}${table.columns.length > fields.length ? " and more" : ""}.`,
    inputs.length > 1 &&
      "The files are taken for parts of one topic. If they are not, give each to init as TOPIC=FILE.",
  );
}

export function aboutTable({ log, changelog, key, eventField, foundShare, earlyShare }: DraftTable): string {
  const clock = log.time
    ? "time"
    : changelog === "debezium"
      ? "time in the database"
      : log.inputs[0]?.kafka && "Kafka timestamp";
  return sentences(
    `A table: each record is the newest version for its ${excerpt(key)}.`,
    `${log.isWhole ? "It" : "Its sample"} has the ${excerpt(eventField.path)} of ${percent(foundShare)} of the events.`,
    clock ? `A version holds from its ${clock}.` : "With no times, it always holds.",
    earlyShare >= 0.02 &&
      `${percent(earlyShare)} of the events precede their first version, and get null. \`backdate: true\` gives it to them, though it may tell of their future.`,
  );
}

export function aboutFeedback({ sources: [events] }: JobDraft): string | undefined {
  const { flags, attention } = feedbackOf(events);
  const names = [...flags.slice(0, 3), ...(attention ? [attention] : [])].map(({ path }) => excerpt(path));
  if (names.length === 0) return undefined;
  return `Each record of ${events.log.topic} holds its own feedback, such as ${names.join(", ")}. Train on those fields as labels, and never as inputs.`;
}

export function aboutKind({ log, spellings, rows }: DraftSource): string | undefined {
  if (spellings.length === 0 || !log.kindColumn) return undefined;
  const values = spellings.map((json) => excerpt(textOf(json))).join(" or ");
  return `${excerpt(log.kindColumn.path)} is ${values} in ${plural(rows.length, "record")}.`;
}

export function aboutTime({ time, times, inputs }: EventLog): string {
  if (!time) return "No field holds a time, so the job goes by Kafka timestamps. Otherwise add `time: {field: NAME}`.";
  const { spec, example, rivals } = time;
  const { first, last } = timeSpanOf(times);
  const unread = times.filter(Number.isNaN).length;
  const { unit = "iso" } = spec;
  const isText = unit === "iso";
  const isWallClock = unit === "spreadsheet" || (isText && !/:\d\d.*(z|[+-]\d\d|[a-z]{3})/i.test(example));
  return sentences(
    `A time is written as ${excerpt(example)}.`,
    first <= last &&
      `Read as ${isText ? "dates" : UNIT_NAMES[unit]}, they run from ${formatTime(first)} to ${formatTime(last)}.`,
    unread > 0 && `${plural(unread, "record")} had none that can be read.`,
    spec.dateOrder && !inputs[0]?.time.dateOrder && `Some of the dates exist only in the order ${spec.dateOrder}.`,
    isWallClock && !spec.timezone && "They name no zone, so they are taken for UTC: otherwise add `timezone`.",
    rivals.length > 0 && `Times are also in ${rivals.slice(0, 5).map(excerpt).join(", ")}.`,
  );
}

export function aboutKey({ keys }: JobDraft): string {
  const [best, ...others] = keys as [KeyGuess, ...KeyGuess[]];
  const rival = ({ ofEvents, fits }: KeyGuess): string =>
    `${yamlValue(ofEvents.map(({ path }) => path))} (${percent(coverageOf(fits))})`;
  return sentences(
    "A signal labels the events that have its key, whose fields match by position.",
    `With this one, ${percent(coverageOf(best.fits))} of ${formatCount(best.fits.length)} signals follow an event.`,
    others.length > 0 &&
      `Other candidates, of which a looser one also matches more by chance: ${others.slice(0, 3).map(rival).join(", ")}.`,
  );
}

/** What the user should hear of even if they never open the manifest. */
export function warningsOf(draft: JobDraft): string[] {
  const {
    logs,
    keys: [key],
  } = draft;
  const coverage = key ? coverageOf(key.fits) : 1;
  const ofLogs = logs.flatMap(({ topic, notices, madeUpColumns, time, times }) => [
    ...notices,
    madeUpColumns &&
      `${topic} has no header, so its columns are numbered. Name them with --columns ${topic}=NAME,NAME,…`,
    time &&
      Math.abs(timeSpanOf(times).last) < YEAR_MS &&
      `The times of ${topic} fall in 1970, so they do not show their unit. Check that ${excerpt(time.spec.field)} counts ${time.spec.unit}.`,
  ]);
  const ofKey =
    coverage < LOW_COVERAGE &&
    `Only ${percent(coverage)} of the signals follow an event with the same key. Check the key, and that the inputs cover the same period.`;
  const feedback = !key && aboutFeedback(draft);
  const ofFeedback =
    feedback &&
    sentences(feedback, !isJoin(draft) && "For samples with features, the manifest's comments offer a `join`.");
  const ofTables = draft.tables.map(
    ({ log, changelog }) =>
      changelog === "upsert" &&
      !hasTimes(log) &&
      `${log.topic} has no times, so every event sees all of it. If it holds what was learned after the events, such as totals of clicks, \`keep\` only the other fields.`,
  );
  return [...ofLogs, ofKey, ofFeedback, ...ofTables].filter((warning) => typeof warning === "string");
}

export function sentences(...all: (string | false | undefined)[]): string {
  return all.filter(Boolean).join(" ");
}
