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
function passes(where, record) {
  if (!where) return true;
  const [, field, value] = /^record\.(\S+) == (.+)$/.exec(where);
  return at(record, field) === JSON.parse(value);
}

function texts(record, paths) {
  const values = paths.map((path) => at(record, path));
  return values.includes(null) ? undefined : values.map(String);
}

export const byTimeThenPosition = (a, b) => a.time - b.time || a.partition - b.partition || a.offset - b.offset;

/**
 * Every source's view of every record, each with an `outcome` of used, filtered, duplicate, late or rejected.
 * `topics` maps a name to its partitions, each a list of records. A string stands for bytes that are no JSON object.
 * `isLate(item)` is the operation's own rule.
 */
export function takeIn(spec, topics, isLate) {
  return spec.sources.flatMap((source) => {
    const items = topics[source.topic].flatMap((records, partition) => readPartition(spec, source, records, partition));
    for (const item of items.filter(({ outcome }) => outcome === "used")) {
      if (source.dedupe ? item.time < item.watermark : isLate(item))
        Object.assign(item, { outcome: "late", reason: "late" });
    }
    if (source.dedupe) markDuplicates(items, ms(source.dedupe.within));
    return items;
  });
}

function readPartition(spec, source, records, partition) {
  let highest = Number.NEGATIVE_INFINITY;
  return records.map((record, offset) => {
    const watermark = highest - ms(spec.time?.outOfOrder ?? "15s");
    const item = { source: source.name, topic: source.topic, partition, offset, record, watermark };
    if (typeof record === "string") return { ...item, outcome: "rejected", reason: "malformed" };
    const time = at(record, source.time.field);
    if (time !== null) highest = Math.max(highest, time);
    if (!passes(source.where, record)) return { ...item, outcome: "filtered" };
    if (time === null) return { ...item, outcome: "rejected", reason: "no-time" };
    const [key, identity] = [texts(record, source.key), texts(record, source.dedupe?.by ?? [])];
    if (!key || !identity) return { ...item, outcome: "rejected", reason: "no-key" };
    return { ...item, outcome: "used", time, key: JSON.stringify(key), identity: JSON.stringify([key, identity]) };
  });
}

function markDuplicates(items, withinMs) {
  const keptAt = new Map();
  for (const item of items.filter(({ outcome }) => outcome === "used").sort(byTimeThenPosition)) {
    if (keptAt.has(item.identity) && item.time - keptAt.get(item.identity) <= withinMs) item.outcome = "duplicate";
    else keptAt.set(item.identity, item.time);
  }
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
    .filter((item) => item.reason && (item.reason !== "malformed" || isFirstOfTopic(item)))
    .map(({ reason, source, partition, offset }) => `${reason} ${source} ${partition} ${offset}`);
  return { counts, rejects: rejects.sort() };
}

/** A row as it is written, with its Kafka key. Cases write each `select` as a path. `readable` is what those see. */
export function finishRow({ output = {} }, row, joinKey, readable = row) {
  const key = output.key ? output.key.map((path) => String(at(readable, path) ?? "")) : JSON.parse(joinKey);
  const selected = Object.entries(output.select ?? {}).map(([name, path]) => [name, at(readable, path)]);
  const value = output.select ? { id: row.id, time: row.time, ...Object.fromEntries(selected) } : row;
  return { key: key.length === 1 ? key[0] : JSON.stringify(key), value };
}
