import { toMs } from "../../crds/duration.ts";
import { splitPath } from "../../crds/names.ts";
import { type FeatureSpec, MAX_LABELS, type ValuedLabelSpec } from "../../crds/operations/label.ts";
import { sentences } from "./comments.ts";
import { duringSample, EventIndex, windowFor } from "./delays.ts";
import type { DraftSource, JobDraft } from "./draft.ts";
import { keyCandidatesOf, partnersOf } from "./key-fields.ts";
import { feedbackOf, holdsNumbers, quantitiesOf } from "./quantities.ts";
import { uniqueName } from "./quoting.ts";
import { snakeCase } from "./streams.ts";
import type { SampleColumn } from "./table.ts";
import { roleOf } from "./vocabulary.ts";

/* Labels and features that the data suggests. They change the rows, so the manifest has them only as comments. */

const MAX_VALUED_LABELS = 3;
const LONGEST_NAME_PART = 20;
const COUNT = { over: "1d", count: {} };
/** Feedback that is logged with its view's time came later than that, and should be over by then. */
const OWN_FEEDBACK_DELAY = "10m";

export interface Offer {
  readonly remark: string;
  readonly columns: Record<string, ValuedLabelSpec | FeatureSpec>;
}

type Column = readonly [name: string, spec: ValuedLabelSpec | FeatureSpec];
type Role = "user" | "item";
/** The fields of a source that say who acted, and on what. */
type Parties = Record<Role, SampleColumn | undefined>;

export function labelOffer({ sources: [events, ...signals], keys: [key] }: JobDraft): Offer | undefined {
  let index: EventIndex | undefined;
  const labels = signals.flatMap((signal): Column[] => {
    const quantity = quantitiesOf(signal).find(({ column }) => !signal.key.includes(column));
    if (!quantity) return [];
    const [source, { path }] = [signal.name, quantity.column];
    const name = `${source.slice(0, LONGEST_NAME_PART)}_${shortName(path)}`;
    index ??= new EventIndex(events, events.key);
    // Purchases come later than clicks, and are too few to lengthen the join's window.
    const own = windowFor(index.fit(signal.log, duringSample(signal, events).rows, signal.key));
    const after = toMs(own) > toMs(windowFor(key?.fits ?? [])) ? own : undefined;
    const measure = quantity.kind === "level" ? { max: path } : { sum: path, credit: "last" as const };
    return [[name, { source, after, ...measure }]];
  });
  const offered = labels.slice(0, Math.min(MAX_VALUED_LABELS, MAX_LABELS - signals.length));
  const remark = sentences(
    "A label can be a number.",
    offered.some(([, { sum }]) => sum) && "With `credit: last`, a signal counts only for the latest of its events.",
  );
  return offerOf(remark, offered, signals);
}

export function featureOffer({ sources, tables }: JobDraft): Offer | undefined {
  const [events, ...signals] = sources;
  // One with a quantity may be a heartbeat, and would fill a list with one item.
  const signal = signals.find((one) => quantitiesOf(one).length === 0) ?? signals[0];
  if (sources.some(({ name }) => name === "features")) return undefined;
  const own = partiesOf(events, signal);
  const reactions = signal ? signalFeatures(events, own, signal) : feedbackFeatures(events, own);
  const [source, noun] = [events.name, events.name.length > LONGEST_NAME_PART ? "events" : events.name];
  const features = (["user", "item"] as const).flatMap((role): Column[] =>
    own[role] ? [[`${role}_${noun}_1d`, { source, key: [own[role].path], ...COUNT }]] : [],
  );
  if (own.user && own.item && reactions.every(([, { last }]) => !last)) {
    features.push(["last_items", { source, key: [own.user.path], ...lastOf(own.item) }]);
  }
  const reason = signal
    ? "`delay` keeps out the event's own signal, should its clock be behind."
    : "`delay` keeps out recent feedback, which is logged with its event's time but comes later.";
  const remark = sentences("A feature sees only the records before its event.", reactions.length > 0 && reason);
  return offerOf(remark, [...features, ...reactions], tables);
}

function signalFeatures(events: DraftSource, own: Parties, signal: DraftSource): Column[] {
  const theirs = { user: partnerOf(own.user, events, signal), item: partnerOf(own.item, events, signal) };
  const delay = clockErrorOf(signal);
  const by = (role: Role, name: string, measure: object): Column[] => {
    const [field, partner] = [own[role], theirs[role]];
    if (!field || !partner) return [];
    const sourceKey = events.key.includes(field) ? undefined : [partner.path];
    return [[name, { source: signal.name, key: [field.path], sourceKey, ...measure, delay }]];
  };
  const noun = signal.name.slice(0, LONGEST_NAME_PART);
  return [
    ...by("item", `item_${noun}_1d`, COUNT),
    ...(theirs.item ? by("user", `last_${noun}_items`, lastOf(theirs.item)) : by("user", `user_${noun}_1d`, COUNT)),
  ];
}

/** How long before its event a signal may seem to lie. A date without a time of day does so by up to a day. */
function clockErrorOf({ log, rows }: DraftSource): string {
  const phases = (unit: string): number => new Set(rows.map((row) => (log.times[row] as number) % toMs(unit))).size;
  if (phases("1h") > 1) return "1m";
  // Midnight has two phases in a zone with summer time.
  return phases("1d") > 2 ? "1h" : "1d";
}

function feedbackFeatures(events: DraftSource, own: Parties): Column[] {
  const { flags, attention } = feedbackOf(events);
  const mean = (role: Role, column: SampleColumn | undefined): Column[] => {
    if (!own[role] || !column) return [];
    const feature = { source: events.name, key: [own[role].path], over: "7d", avg: column.path };
    return [[`${role}_avg_${shortName(column.path)}_7d`, { ...feature, delay: OWN_FEEDBACK_DELAY }]];
  };
  const flag = flags.find((column) => holdsNumbers(column, events.rows));
  return [...mean("item", flag ?? attention), ...mean("user", attention ?? flag)];
}

/** A signal's name for a field of the key may say what the events' own does not. A session stands in for a user. */
function partiesOf(events: DraftSource, signal: DraftSource | undefined): Parties {
  const fields = keyCandidatesOf(events.log, events.rows, 0.8).map(({ column }) => column);
  const find = (role: string): SampleColumn | undefined =>
    events.key.find(({ path }, at) => (roleOf(path) ?? roleOf(signal?.key[at]?.path ?? "")) === role) ??
    fields.find(({ path }) => roleOf(path) === role);
  return { user: find("user") ?? find("session"), item: find("item") };
}

function partnerOf(
  field: SampleColumn | undefined,
  events: DraftSource,
  signal: DraftSource,
): SampleColumn | undefined {
  if (!field) return undefined;
  if (events.key.includes(field)) return signal.key[events.key.indexOf(field)];
  const own = keyCandidatesOf(events.log, events.rows, 0.8).find(({ column }) => column === field);
  const partners = own ? partnersOf(own, events.name, keyCandidatesOf(signal.log, signal.rows, 0.8)) : [];
  return partners.find(({ isNamedAlike }) => isNamedAlike)?.column;
}

function lastOf({ path }: SampleColumn): Partial<FeatureSpec> {
  return { over: "7d", last: path, limit: 20 };
}

function shortName(path: string): string {
  return snakeCase(splitPath(path).at(-1) as string).slice(0, LONGEST_NAME_PART) || "value";
}

function offerOf(remark: string, offered: readonly Column[], written: readonly { name: string }[]): Offer | undefined {
  const columns: Offer["columns"] = {};
  for (const [name, spec] of offered) {
    columns[uniqueName(name, [...written.map((column) => column.name), ...Object.keys(columns)])] = spec;
  }
  return offered.length > 0 ? { remark, columns } : undefined;
}
