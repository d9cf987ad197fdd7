/*
 * The naive twins say what a job means, in the plainest code, and share none with the engine.
 * This part is common to all operations: filtering, keys, times, watermarks and de-duplication.
 */

const UNITS = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

export function ms(text) {
  if (text === undefined) return Number.POSITIVE_INFINITY;
  const [, amount, unit] = /^(-?\d+)(\w+)$/.exec(text);
  return Number(amount) * UNITS[unit];
}

export function at(value, path) {
  return path.split(".").reduce((owner, name) => owner?.[name], value) ?? null;
}

/** Cases write each `where` as `record.FIELD == VALUE`. */
export function passes(where, record) {
  if (!where) return true;
  const [, field, value] = /^record\.(\S+) == (.+)$/.exec(where);
  return at(record, field) === JSON.parse(value);
}

function texts(record, paths) {
  const values = paths.map((path) => at(record, path));
  return values.includes(null) ? undefined : values.map(String);
}

function byId({ id: ours = [] }, { id: theirs = [] }) {
  const [a, b] = [ours, theirs].map((id) => id.map((text) => Buffer.from(text)));
  return a.map((text, index) => text.length - b[index].length || Buffer.compare(text, b[index])).find(Boolean);
}

export const byTimeThenPosition = (a, b) =>
  a.time - b.time ||
  a.rank - b.rank ||
  byId(a, b) ||
  a.partition - b.partition ||
  a.offset - b.offset ||
  a.element - b.element;

/**
 * Every source's view of every record, each with an `outcome` of used, filtered, duplicate, late or rejected.
 * `topics` maps a name to its partitions, each a list of records. A string stands for bytes that are no JSON object.
 * `isLate(item)` is the operation's own rule. The sources named in `kept` may lack a key.
 * `screen(item)` may give a record another outcome before its lateness is judged.
 */
export function takeIn(spec, topics, isLate, kept = [], screen = () => undefined) {
  const all = spec.sources.map((source) => {
    const read = (records, partition) => readPartition(spec, source, records, partition, kept.includes(source.name));
    const items = topics[source.topic].flatMap(read);
    for (const item of items.filter(({ outcome }) => outcome === "used")) {
      Object.assign(item, screen(item));
      if (item.outcome !== "used") continue;
      if (source.dedupe ? item.time < item.watermark : isLate(item))
        Object.assign(item, { outcome: "late", reason: "late" });
    }
    return { items, dedupe: source.dedupe };
  });
  const deduped = all.filter(({ dedupe }) => dedupe);
  const isMerge = !spec.join && !spec.aggregate;
  for (const pool of isMerge ? [deduped] : deduped.map((one) => [one]))
    markDuplicates(
      pool.flatMap(({ items }) => items),
      ms(pool[0]?.dedupe.within),
    );
  return all.flatMap(({ items }) => items);
}

/**
 * A partition has no watermark until four records have had a time. The rule for leaps of over five seconds is not
 * restated here: it is tested by what it promises, and these twins refuse a case that has one. The promise is that a
 * record which the case marks as `stray` moves no watermark.
 */
function watermarkAfter(times, outOfOrderMs) {
  const sorted = times.toSorted((a, b) => a - b);
  const [highest, before] = [sorted.at(-1), Math.max(...times.slice(0, -1))];
  if (times.length > 1 && times.at(-1) - before > Math.max(5000, outOfOrderMs)) throw new Error("the case has a leap");
  return times.length < 4 ? Number.NEGATIVE_INFINITY : highest - outOfOrderMs;
}

function readPartition(spec, source, records, partition, isKept) {
  const earlier = [];
  return records.flatMap((record, offset) => {
    const watermark = watermarkAfter(earlier, ms(source.time.outOfOrder ?? spec.time?.outOfOrder ?? "15s"));
    const rank = spec.sources.indexOf(source);
    const item = { source: source.name, rank, topic: source.topic, partition, offset, element: 0, record, watermark };
    if (typeof record === "string") return { ...item, outcome: "rejected", reason: "malformed" };
    const time = at(record, source.time.field);
    if (time !== null && !record.stray) earlier.push(time);
    if (!source.unnest) return judge(spec, source, { ...item, time }, isKept);
    const { field, as, index } = source.unnest;
    const { [field]: list, ...rest } = record;
    if (!Array.isArray(list ?? []) && passes(source.where, record))
      return { ...item, outcome: "rejected", reason: "malformed" };
    if (!list?.length) return { ...item, outcome: "filtered" };
    return list.map((value, element) =>
      judge(spec, source, { ...item, time, element, record: { ...rest, [as]: value, [index]: element } }, isKept),
    );
  });
}

function judge(spec, source, item, isKept) {
  const { record, time } = item;
  const keyPaths = source.key ?? ((!spec.aggregate && source.dedupe?.by) || []);
  if (!passes(source.where, record)) return { ...item, outcome: "filtered" };
  if (time === null) return { ...item, outcome: "rejected", reason: "no-time" };
  const isKeyless = !texts(record, keyPaths);
  const [identity, id] = [texts(record, source.dedupe?.by ?? []), texts(record, source.id ?? [])];
  if ((isKeyless && !isKept) || !identity || !id) return { ...item, outcome: "rejected", reason: "no-key" };
  const key = keyPaths.map((path) => String(at(record, path) ?? ""));
  const kept = Object.fromEntries(Object.entries(record).filter(([name]) => source.keep?.includes(name) ?? true));
  return {
    ...item,
    outcome: "used",
    isKeyless,
    id,
    kept,
    key: JSON.stringify(key),
    identity: JSON.stringify([key, identity]),
  };
}

/** The elements of one record are never each other's duplicates. */
function markDuplicates(items, withinMs) {
  const kept = new Map();
  for (const item of items.filter(({ outcome }) => outcome === "used").sort(byTimeThenPosition)) {
    const first = kept.get(item.identity);
    if (!first || item.time - first.time > withinMs) kept.set(item.identity, item);
    else if (["rank", "partition", "offset"].some((name) => item[name] !== first[name])) item.outcome = "duplicate";
  }
}

/** One source's records that count, by time and then position. */
export function usedOf(items, name) {
  return items.filter((item) => item.source === name && item.outcome === "used").sort(byTimeThenPosition);
}

export function sameKey(a, b) {
  return a.key === b.key && !a.isKeyless && !b.isKeyless;
}

/** How the texts of a key stand in a row's id. */
export function idOf(texts) {
  return texts.map((text) => text.replaceAll("%", "%25").replaceAll("/", "%2F")).join("/");
}

/** Whether a record that was used came after one of its windows had closed. Aggregates say so themselves. */
function isBehind({ join }, item) {
  return item.isBehind ?? (Boolean(join) && item.source !== join.label?.events && item.time < item.watermark);
}

/** For each source, its records that missed windows, and by how much in all. Tables and changelogs have no windows. */
function missedOf(spec, items) {
  if (spec.join?.table || (!spec.join?.label && spec.sources.some(({ changelog }) => changelog))) return undefined;
  return spec.sources.map(({ name }) => {
    const own = items.filter(({ source }) => source === name);
    const late = own.filter(({ outcome }) => outcome === "late");
    const behind = own.filter((item) =>
      item.outcome === "used" ? isBehind(spec, item) : item.outcome === "filtered" && item.isBehind,
    );
    const sumMs = [...late, ...behind].reduce((sum, { watermark, time }) => sum + (watermark - time), 0);
    return { late: late.length, behind: behind.length, sumMs };
  });
}

/** The counts of each source, and the rejects as `reason source partition offset`, sorted. */
export function account(spec, items) {
  const counts = spec.sources.map(({ name }) => {
    const own = items.filter(({ source }) => source === name);
    const count = (outcome) => [outcome, own.filter((item) => item.outcome === outcome).length];
    return Object.fromEntries([
      ["read", own.length],
      ...["used", "filtered", "duplicate", "late", "rejected"].map(count),
    ]);
  });
  const isFirstOfTopic = (item) => spec.sources.find(({ topic }) => topic === item.topic).name === item.source;
  const rejects = items
    .filter((item) => item.reason && (typeof item.record !== "string" || isFirstOfTopic(item)))
    .map(({ reason, source, partition, offset }) => `${reason} ${source} ${partition} ${offset}`);
  return { counts, missed: missedOf(spec, items), rejects: rejects.sort() };
}

/** A row as it is written, with its Kafka key. Cases write each `select` as a path. `readable` is what those see. */
export function finishRow({ sources, output = {} }, row, joinKey, readable = row) {
  const keyFields = sources.flatMap(({ name, key = [] }) => key.map((path, position) => [`${name}.${path}`, position]));
  const textOf = (path) => JSON.parse(joinKey)[new Map(keyFields).get(path)] ?? String(at(readable, path) ?? "");
  const key = output.key ? output.key.map(textOf) : JSON.parse(joinKey);
  const selected = Object.entries(output.select ?? {}).map(([name, path]) => [name, at(readable, path)]);
  const value = output.select ? { id: row.id, time: row.time, ...Object.fromEntries(selected) } : row;
  return { key: key.length <= 1 ? (key[0] ?? "") : JSON.stringify(key), value };
}
