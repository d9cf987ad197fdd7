import { formatDuration, toMs } from "../../crds/duration.ts";
import { API_GROUP, API_VERSION, KIND, specSchema } from "../../crds/manifest.ts";
import { excerpt } from "../../lib/base/text.ts";
import { kindOf, textOf } from "../records/flat-record.ts";
import type { InputSpec } from "../records/input.ts";
import {
  aboutFeedback,
  aboutKey,
  aboutKind,
  aboutSample,
  aboutTable,
  aboutTime,
  percent,
  sentences,
  warningsOf,
} from "./comments.ts";
import { delaysOf, type Fit, windowFor } from "./delays.ts";
import { type DraftSource, isJoin, type JobDraft } from "./draft.ts";
import { listsOf } from "./guess-list.ts";
import type { DraftTable } from "./guess-tables.ts";
import type { EventLog } from "./log.ts";
import { featureOffer, labelOffer, type Offer } from "./offers.ts";
import { celField, commentLines, quoted, uniqueName, yamlValue } from "./quoting.ts";
import { disorderMs, ROUND_DURATIONS, roundUp, timeSpanOf } from "./timing.ts";
import { roleOf } from "./vocabulary.ts";

const DEFAULT_TIME = specSchema.shape.time.parse(undefined);

/** `command` is already safe to print, and stays on one line so that it can be copied. */
export function manifestText(draft: JobDraft, command: string): string {
  const lines = [
    "# Written by `streamjoin init` from a sample, so each setting is a guess. To run it:",
    ...commentLines(`  ${command}`, Infinity),
    ...draft.logs.flatMap((log) => ["#", ...commentLines(aboutSample(log))]),
    ...warningsOf(draft).flatMap((warning) => ["#", ...commentLines(`Note: ${warning}`)]),
    ...settings({ apiVersion: `${API_GROUP}/${API_VERSION}`, kind: KIND }),
    ...section("metadata", settings({ name: draft.name })),
    ...section("spec", [
      ...kafkaLines(draft),
      ...section("sources", [
        ...draft.sources.flatMap((source) => sourceLines(draft, source)),
        ...draft.tables.flatMap(tableLines),
      ]),
      ...timeLines(draft),
      ...(isJoin(draft) ? joinLines(draft) : countLines(draft)),
      ...outputLines(draft),
    ]),
  ];
  return `${lines.join("\n")}\n`;
}

function kafkaLines({ sources: [{ log }] }: JobDraft): string[] {
  const kafka = log.inputs[0]?.kafka;
  if (kafka) return section("kafka", settings(kafka));
  return [
    "# To run on Kafka, give each source its real topic, and its `format` if that is not JSON, and add:",
    "# kafka: { brokers: ['localhost:9092'] }",
  ];
}

function sourceLines(draft: JobDraft, source: DraftSource): string[] {
  const { name, log, key } = source;
  const isFirstOfLog = draft.sources.find((one) => one.log.topic === log.topic) === source;
  const keyRemark = draft.keys[0]
    ? aboutKey(draft)
    : !isJoin(draft) && "Each key is counted apart. With no key, all records are counted together.";
  const body = [
    ...settings({ topic: log.topic, ...formatOf(log) }),
    ...(source === draft.sources[0] ? unnestLines(source) : settings({ unnest: log.unnest })),
    ...settings({ fields: log.time?.fields }),
    ...comment(aboutKind(source)),
    ...whereLines(source, source !== draft.sources[0]),
    ...comment(source === draft.sources[0] && keyRemark),
    ...settings({ key: isJoin(draft) && key.length === 0 ? undefined : key.map(({ path }) => path) }),
    ...comment(isFirstOfLog && aboutTime(log)),
    ...settings({ time: log.time?.spec }),
  ];
  return [`- name: ${yamlValue(name)}`, ...indented(body)];
}

function unnestLines(events: DraftSource): string[] {
  const { unnest } = events.log;
  if (unnest) {
    const remark = `Each element of the list ${excerpt(unnest.field)} becomes a record, and keeps the fields around it.`;
    return [...comment(remark), ...settings({ unnest })];
  }
  const [list] = listsOf(events);
  if (!list) return [];
  const remark = `${excerpt(list.field)} is a list. To make a record of each of its elements, uncomment:`;
  return [...comment(remark), ...commentedOut(settings({ unnest: list }))];
}

function tableLines(table: DraftTable): string[] {
  const { name, log, changelog, key } = table;
  const body = [
    ...settings({ topic: log.topic, ...formatOf(log), fields: log.time?.fields }),
    ...comment(aboutTable(table)),
    ...settings({ changelog, key: [key] }),
    ...comment(log.time && aboutTime(log)),
    ...settings({ time: log.time?.spec }),
  ];
  return [`- name: ${yamlValue(name)}`, ...indented(body)];
}

/** A file's content tells its format, so `format` is only for a topic. */
function formatOf({ inputs, kind, madeUpColumns }: EventLog): object {
  const { format, kafka } = inputs[0] as InputSpec;
  const csv = { ...format.csv, columns: format.csv?.columns ?? madeUpColumns };
  return {
    ...format,
    format: kafka && kind !== "json" ? kind : undefined,
    schema: format.schema?.trim().replace(/\s*[\r\n]\s*/g, " "),
    csv: kind === "csv" && Object.values(csv).some(Boolean) ? csv : undefined,
  };
}

function whereLines({ log, spellings, key, rows }: DraftSource, isSignal: boolean): string[] {
  const literals = [...new Set(spellings.map((json) => (kindOf(json) === "text" ? quoted(textOf(json)) : json)))];
  const test = literals.length > 1 ? `in [${literals.join(", ")}]` : `== ${literals[0]}`;
  const sparse = key.filter((column) => isSignal && column.valuesAt(rows).length < 0.95 * rows.length);
  const conditions = [
    ...(literals[0] && log.kindColumn ? [`${celField(log.kindColumn.path)} ${test}`] : []),
    ...sparse.map(({ path }) => `${celField(path)} != null`),
  ];
  return [
    ...comment(sparse.length > 0 && "Many of the records have no key. They are filtered, or they would be rejects."),
    ...settings({ where: conditions.join(" && ") || undefined }),
  ];
}

function timeLines(draft: JobDraft): string[] {
  // No version of a table is late.
  const logs = draft.logs.filter(({ topic }) => draft.tables.every(({ log }) => log.topic !== topic));
  const lagMs = Math.max(...logs.map(disorderMs));
  const outOfOrder = lagMs > toMs(DEFAULT_TIME.outOfOrder) ? roundUp(lagMs) : undefined;
  const isOnKafka = logs[0]?.inputs[0]?.kafka !== undefined;
  const latest = Date.now() + toMs(DEFAULT_TIME.maxFuture);
  const isAhead = logs.some(({ times }) => times.filter((time) => time > latest).length > times.length / 10);
  const disorder = sentences(
    outOfOrder && `Records lie up to ${formatDuration(lagMs)} behind earlier ones.`,
    outOfOrder && !isOnKafka && "A file's order does not matter.",
    "On Kafka, a record that is further out of order than this may be late, and every row waits this long.",
  );
  return section("time", [
    ...comment(disorder),
    ...settings({ outOfOrder: (isOnKafka && outOfOrder) || DEFAULT_TIME.outOfOrder }),
    ...comment(isAhead && "Many times are ahead of the clock, and would be rejected. Check their unit and zone."),
    ...settings({ maxFuture: isAhead ? "never" : undefined }),
  ]);
}

function joinLines(draft: JobDraft): string[] {
  const [key] = draft.keys;
  const labels = key
    ? signalLines(draft, key.fits)
    : [...comment("Each event becomes a row, with its features."), ...settings({ events: draft.sources[0].name })];
  const tables = draft.tables.map(({ name, eventField }) => [name, { source: name, key: [eventField.path] }]);
  const label = [
    ...labels,
    ...offerLines("labels", {}, labelOffer(draft)),
    ...offerLines("features", Object.fromEntries(tables), featureOffer(draft)),
  ];
  return section("join", section("label", label));
}

/** The section's own name is commented out too, unless it has something else in it. */
function offerLines(name: string, written: object, offer: Offer | undefined): string[] {
  const [own, offered] = [settings(written), settings(offer?.columns ?? {})];
  const remark = comment(offer && `${offer.remark} Uncomment what you want:`);
  if (own.length > 0) return section(name, [...own, ...remark, ...commentedOut(offered)]);
  return offer ? [...remark, ...commentedOut(section(name, offered))] : [];
}

function signalLines({ sources: [events, ...signals] }: JobDraft, fits: readonly Fit[]): string[] {
  const delays = delaysOf(fits);
  const shareWithin = (window: string): number => delays.filter((ms) => ms <= toMs(window)).length / delays.length;
  const shares = ROUND_DURATIONS.map((window) => ({ window, share: shareWithin(window) }))
    .filter((_, index, all) => (all[index - 1]?.share ?? 0) < 1)
    .map(({ window, share }) => `${percent(share)} within ${window}`);
  const early =
    fits.filter(({ delayMs, untilNextMs }) => Number.isNaN(delayMs) && untilNextMs <= toMs("1m")).length / fits.length;
  return [
    ...comment("Each event becomes a row, with a 0/1 label for each signal. Any source can be the events."),
    ...settings({ events: events.name, signals: signals.map(({ name }) => name) }),
    ...comment(
      sentences(
        delays.length > 0 && `Of the signals that follow an event, ${shares.join(", ")}.`,
        "A longer window finds more of them, but rows come later and state grows.",
      ),
    ),
    ...settings({ after: windowFor(fits) }),
    ...comment(
      early >= 0.02 &&
        `${percent(early)} of the signals come just before their event. To count them, add \`before: 1m\`.`,
    ),
  ];
}

function countLines(draft: JobDraft): string[] {
  const [events] = draft.sources;
  const { first, last } = timeSpanOf(events.log.times);
  const tumbling = ["1d", "1h"].find((window) => last - first >= 10 * toMs(window)) ?? "1m";
  const remark =
    "Nothing to join was found, so this job counts. For training samples, give init the views and the engagements together.";
  const count = section("aggregate", settings({ window: { tumbling }, values: { records: { count: {} } } }));
  const offer = aboutFeedback(draft) && featureOffer(draft);
  if (!offer) return [...comment(remark), ...count];
  const label = [...settings({ events: events.name }), ...section("features", settings(offer.columns))];
  return [
    ...comment("Nothing to join was found, so this job counts."),
    ...count,
    ...comment(`${offer.remark} For a sample of each record with these, remove \`aggregate\` and uncomment:`),
    ...commentedOut(section("join", section("label", label))),
  ];
}

function outputLines({ name, logs, keys, sources: [events] }: JobDraft): string[] {
  const user = keys[0] && events.key.find(({ path }) => roleOf(path) === "user" && path.length < 190);
  return section("output", [
    ...settings({
      topic: uniqueName(
        name,
        logs.map(({ topic }) => topic),
      ),
    }),
    ...comment(user && "On Kafka, all of a user's rows go to one partition."),
    ...settings({ key: user && [`${events.name}.${user.path}`] }),
  ]);
}

function comment(text: string | false | undefined): string[] {
  return text ? commentLines(text) : [];
}

/** These lines are settings, whose text is printable already. */
function commentedOut(lines: readonly string[]): string[] {
  return lines.map((line) => `# ${line}`);
}

function settings(values: object): string[] {
  return Object.entries(values).flatMap(([name, value]) => (value === undefined ? [] : `${name}: ${yamlValue(value)}`));
}

function section(name: string, lines: readonly string[]): string[] {
  return [`${name}:`, ...indented(lines)];
}

function indented(lines: readonly string[]): string[] {
  return lines.map((line) => `  ${line}`);
}
