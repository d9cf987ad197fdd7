import { samplesTwin } from "../twins/samples.ts";
import { inTimeOrder, randomDedupe, randomKeyPart, scatter } from "./streams.ts";
import { randomMs } from "./two-sources.ts";

/** Views of items, what users did with them, and two tables, under labels and features of every kind. */
export function samplesCase(random, size) {
  const outOfOrderMs = 10 * random.int(0, 10);
  const unnest = random.pick([undefined, undefined, { field: "items", as: "item", index: "place" }]);
  const label = randomJoin(random);
  const columns = Object.values({ ...label.labels, ...label.features });
  const read = new Set(["view", ...(label.signals ?? []), ...columns.map(({ source }) => source)]);
  const sources = randomSources(random, unnest).filter(({ name }) => read.has(name));
  const topics = randomTopics(random, size, outOfOrderMs, sources);
  const spec = {
    sources: random.chance(0.5) ? sources : sources.toReversed(),
    time: { outOfOrder: `${outOfOrderMs}ms` },
    sample: random.pick([undefined, undefined, undefined, 0.6]),
    join: { label },
    output: randomOutput(random, label),
  };
  for (const topic of Object.keys(topics)) if (!sources.some((source) => source.topic === topic)) delete topics[topic];
  return { spec, topics, expected: samplesTwin(spec, topics) };
}

const maybe = (random, value, odds = 0.5) => (random.chance(odds) ? value : undefined);

function randomTopics(random, size, outOfOrderMs, sources) {
  const [{ unnest }] = sources;
  const [users, items, spanMs] = [random.pick([0, 3, 12]), random.pick([1, 4]), random.pick([2, 10]) * size];
  const disorder = { disorderMs: random.pick([outOfOrderMs, 2 * outOfOrderMs + 20]), lateMs: 900 };
  const shop = () => (random.chance(0.15) ? random.pick([null, undefined]) : randomKeyPart(random, 3));
  const price = () => random.pick([null, random.int(-5, 50), random.int(1, 999) / 100, String(random.int(1, 99) / 10)]);
  const fields = (n) => ({
    user: randomKeyPart(random, users),
    n: n % 40,
    serial: random.pick([n, `é/${n}`, 1000 - n]),
    price: price(),
    tag: random.pick([null, undefined, random.int(0, 5), `${random.int(0, 5)}`, `"é${random.int(0, 3)}`]),
  });
  const item = () => ({ id: random.chance(0.02) ? null : random.int(0, items) });
  const list = () => (random.chance(0.05) ? random.pick([null, 7]) : Array.from({ length: random.int(0, 3) }, item));
  const views = inTimeOrder(random, unnest ? size >> 1 : size, spanMs, (n) => ({
    ...fields(n),
    ...(unnest ? { items: list() } : { item: item() }),
    shop: shop(),
    kind: random.chance(0.95) ? "view" : "other",
  }));
  const acts = inTimeOrder(random, random.int(0, 2 * size), spanMs, (n) => ({
    ...fields(n),
    itemId: random.int(0, items),
    seller: shop(),
    kind: random.pick(["like", "like", "buy", "buy", "other"]),
  }));
  const versions = (keys) => {
    const make = (n) => ({ user: random.int(0, keys), n, gone: random.chance(0.2) });
    const arrivals = inTimeOrder(random, size >> 1, spanMs, make).map((record) => ({
      record,
      atMs: record.ts + random.int(0, random.chance(0.1) ? disorder.lateMs : disorder.disorderMs),
    }));
    const partitions = Array.from({ length: random.int(1, 2) }, () => []);
    for (const { record } of arrivals.sort((a, b) => a.atMs - b.atMs))
      partitions[record.user % partitions.length].push(record);
    return partitions;
  };
  // Under `dedupe` timing would decide whether such a record is late or malformed.
  for (const record of [...views, ...acts])
    if (random.chance(0.02) && !sources.find(({ name }) => name === record.kind)?.dedupe) record.price = "free";
  // A view that is sent twice is two events, unless `dedupe` drops one, and each needs an id of its own.
  let serial = 0;
  const withId = (record) => (typeof record === "string" ? record : { ...record, request: (37 * serial++) % 1009 });
  const topics = {
    views: scatter(random, views, disorder).map((records) => records.map(withId)),
    acts: scatter(random, acts, disorder),
    profiles: versions(users),
    shops: versions(3),
  };
  return JSON.parse(JSON.stringify(topics));
}

function randomSources(random, unnest) {
  const stream = (name, topic, key) => ({
    name,
    topic,
    where: `record.kind == "${name}"`,
    key,
    time: { field: "ts" },
    dedupe: randomDedupe(random, ["n"]),
    keep: maybe(random, ["user", "n", "tag"], 0.3),
  });
  const table = (name) => ({
    name,
    topic: `${name}s`,
    changelog: "upsert",
    key: ["user"],
    time: { field: "ts", idleAfter: "never" },
    deleteWhen: maybe(random, "record.gone == true", 0.8),
    keep: maybe(random, ["n"], 0.3),
  });
  return [
    {
      ...stream("view", "views", ["user", "item.id"]),
      unnest,
      id: maybe(random, ["request", "ts", ...(unnest ? ["place"] : [])]),
    },
    { ...stream("like", "acts", ["user", "itemId"]), id: maybe(random, ["serial"]) },
    stream("buy", "acts", ["user", "itemId"]),
    table("profile"),
    table("shop"),
  ];
}

function randomJoin(random) {
  const keyed = (source) => {
    const seller = source === "view" ? "shop" : "seller";
    return random.pick([
      {},
      {},
      { key: ["item.id", "user"] },
      { key: ["user"] },
      { key: ["item.id"] },
      { key: ["shop"], sourceKey: [seller] },
      { key: ["user", "shop"], sourceKey: ["user", seller] },
      { key: ["shop"], sourceKey: ["user"] },
    ]);
  };
  const column = () => {
    const source = random.pick(["like", "buy", "view"]);
    const limit = maybe(random, random.pick([1, 3, 50]));
    const measure = random.pick([
      {},
      { count: {} },
      { [random.pick(["sum", "avg"])]: "price" },
      { [random.pick(["min", "max"])]: "price" },
      { distinct: "tag" },
      { [random.pick(["first", "last"])]: random.pick(["tag", "serial"]), limit },
    ]);
    return { source, ...keyed(source), ...measure };
  };
  const label = () => ({
    ...column(),
    after: maybe(random, randomMs(random, 0, 400)),
    before: maybe(random, randomMs(random, 0, 200), 0.4),
    credit: maybe(random, "last", 0.4),
  });
  const table = () =>
    random.pick([
      { source: "profile", key: ["user"] },
      { source: "shop", key: ["shop"] },
    ]);
  const feature = () => ({
    ...(random.chance(0.25) ? table() : column()),
    over: maybe(random, randomMs(random, 10, 500), 0.7),
    delay: maybe(random, randomMs(random, 0, 100), 0.3),
  });
  const some = (prefix, count, make) =>
    Object.fromEntries(Array.from({ length: count }, (_, n) => [prefix + (9 - n), make()]));
  if (random.chance(0.12)) return { events: "view", features: some("f", random.int(1, 5), feature) };
  const join = {
    events: "view",
    signals: maybe(random, ["like"]),
    after: randomMs(random, 0, 400),
    before: maybe(random, randomMs(random, 0, 200), 0.3),
    labels: some("l", random.int(1, 4), label),
    features: maybe(random, some("f", random.int(1, 5), feature), 0.8),
    negatives: maybe(random, { rate: random.pick([0.25, 0.7, 1]), of: maybe(random, ["l9"]) }, 0.4),
  };
  const longestMs = Math.max(...Object.values(join.labels).map(({ after = join.after }) => Number.parseInt(after, 10)));
  const early = Array.from({ length: random.int(1, 3) }, () =>
    random.pick(["0ms", randomMs(random, 0, longestMs - 10)]),
  );
  return { ...join, early: longestMs > 0 ? maybe(random, [...new Set(early)]) : undefined };
}

function randomOutput(random, { labels, features, signals, early }) {
  const select = {
    user: "view.user",
    ...(early && { revision: "revision", final: "final", changed: "changed" }),
    ...(labels && { label: "labels.l9" }),
    ...(features && { all: "features", one: "features.f9" }),
    ...(signals && { like: "like", likedN: "like.n" }),
  };
  return {
    key: random.pick([undefined, ["view.user"], ["view.item.id", "view.user"]]),
    select: maybe(random, select, 0.3),
    where: maybe(random, signals ? "labels.like == 0" : early ? "final == true" : "view.n == 3", 0.15),
  };
}
