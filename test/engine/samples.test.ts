import { describe, expect, test } from "vitest";
import { Random } from "../../examples/random.ts";
import { stateLimits } from "../../lib/state/limits.ts";
import { Table } from "../../lib/state/tables/table.ts";
import { Timeline } from "../../lib/state/timeline.ts";
import { MemoryDisk } from "../lib/state/memory.ts";
import { samplesCase } from "./cases/samples.ts";
import { hasTime, START_MS } from "./cases/streams.ts";
import { partitionCounts, Rig, runRecords } from "./rig.ts";

const openDisks = async () => ({
  blocks: new MemoryDisk(),
  indexes: new MemoryDisk(),
  tables: new MemoryDisk(),
  destroy: async () => {},
});
const source = (name, more) => ({ name, topic: name, key: ["user", "item"], time: { field: "ts" }, ...more });
const specOf = (join, more) => ({
  sources: [source("view"), source("buy")],
  join: { label: { events: "view", ...join } },
  ...more,
});
const valuesOf = ({ rows }) => rows.map(({ value }) => value);

/** Commits after every few records, so that rows come while records still do. */
async function run(spec, topics, options) {
  const rig = await Rig.start(spec, partitionCounts(topics), { openDisks, ...options });
  const longest = Math.max(...Object.values(topics).flatMap((all) => all.map(({ length }) => length)));
  for (let offset = 0; offset < longest; offset++) {
    for (const { topic, partition } of rig.inputs) {
      const record = topics[topic][partition][offset];
      if (record) rig.read(topic, partition, record);
    }
    if (offset % 20 === 0) rig.commit();
  }
  return rig.finish();
}

test.each([1, 2, 3, 4, 5, 6])(
  "no feature changes when later records are changed or removed (seed %i)",
  async (seed) => {
    const random = new Random(seed);
    let [spec, topics] = [];
    do ({ spec, topics } = samplesCase(random, 100));
    while (!spec.join.label.features || spec.join.label.negatives);
    // The changes would move watermarks, and so decide otherwise which of the earlier records came in time.
    const patient = { ...spec, time: { outOfOrder: "1h" }, output: {} };
    const times = topics.views
      .flat()
      .filter(hasTime)
      .map(({ ts }) => ts);
    const cut = times.toSorted((a, b) => a - b)[times.length >> 1];
    const featuresAt = async (input) => {
      const rows = valuesOf(await run(patient, input)).filter(({ time }) => time <= cut);
      return Object.fromEntries(rows.map(({ id, features }) => [id, features]));
    };
    const changed = Object.entries(topics).map(([topic, partitions]) => {
      // Feedback at an event's own instant is the future too. The events stay, and a table's version holds from its time.
      const isLater = ({ ts }) => (topic === "acts" ? ts >= cut : ts > cut);
      const other = (record) => random.pick(["removed", { ...record, price: 77, tag: "new", gone: !record.gone }]);
      // A table's versions are ordered by offset, so removing one would bring those behind it forward.
      const change = (record) => (record.gone === undefined ? other(record) : { ...record, n: -1, gone: !record.gone });
      return [topic, partitions.map((records) => records.map((record) => (isLater(record) ? change(record) : record)))];
    });
    const before = await featuresAt(topics);
    expect(Object.keys(before).length).toBeGreaterThan(5);
    expect(await featuresAt(Object.fromEntries(changed))).toEqual(before);
  },
);

test.each([1, 2, 3, 4])(
  "a credited record counts once at most, and once if nothing is behind (seed %i)",
  async (seed) => {
    const random = new Random(seed);
    const stream = () =>
      Array.from({ length: 300 }, (_, n) => ({
        n,
        user: n % 2,
        item: random.int(0, 2),
        ts: 10 * (50 + n - random.int(0, 30)),
      }));
    const topics = { view: [stream()], buy: [stream()] };
    const labels = { won: { source: "buy", key: ["user"], credit: "last", first: "n", limit: 1000 } };
    const join = { labels, after: "200ms", before: "100ms", early: ["0s", "50ms"].slice(seed % 3) };
    const credited = async (outOfOrder) => {
      const early = join.early.length > 0 ? join.early : undefined;
      const rows = valuesOf(await run(specOf({ ...join, early }, { time: { outOfOrder } }), topics, { workers: 2 }));
      const byEvent = Object.values(Object.fromEntries(rows.map((row) => [row.id, row.labels.won])));
      for (const { id, labels } of rows)
        expect(rows.findLast((row) => row.id === id).labels.won).toEqual(expect.arrayContaining(labels.won));
      return byEvent.flat().sort((a, b) => a - b);
    };
    const inDisorder = await credited("20ms");
    expect(inDisorder.length).toBeGreaterThan(50);
    expect(inDisorder).toEqual([...new Set(inDisorder)]);
    const hasView = (buy) =>
      topics.view[0].some(({ user, ts }) => user === buy.user && buy.ts - ts <= 200 && ts - buy.ts <= 100);
    expect(await credited("1h")).toEqual(topics.buy[0].filter(hasView).map(({ n }) => n));
  },
);

describe("sampled negatives", () => {
  const view = Array.from({ length: 10_000 }, (_, n) => ({ user: n % 50, item: `é${n % 7}`, ts: START_MS + n }));
  const buy = view.filter((_, n) => n % 20 === 0);
  const join = { labels: { buy: { source: "buy", after: "0s" } } };
  const sampled = () => runRecords(specOf({ ...join, negatives: { rate: 0.1 } }), { view, buy }, { openDisks });

  test("have weights that sum to about the number of negatives, and every positive is kept", async () => {
    const result = await sampled();
    const weightOf = (label) =>
      valuesOf(result).reduce((sum, row) => sum + (row.labels.buy === label ? row.weight : 0), 0);
    expect(weightOf(1)).toBe(500);
    // Three standard deviations.
    expect(Math.abs(weightOf(0) - 9500)).toBeLessThan(3 * 10 * Math.sqrt(9500 * 0.1 * 0.9));
    expect(result.counts.unsampledRows + result.rows.length).toBe(10_000);
  });

  test("are those that hash() of the key and the time picks", async () => {
    const output = { where: "labels.buy == 1 || hash([view.user, view.item, time]) < 0.1" };
    const picked = await runRecords(specOf(join, { output }), { view, buy }, { openDisks });
    const idsOf = (result) => valuesOf(result).map(({ id }) => id);
    expect(idsOf(picked)).toEqual(idsOf(await sampled()));
  });
});

test("hash() gives its frozen values", async () => {
  // Computed in Python, from the description in the docs.
  const frozen = [
    ["", 1710059234],
    ["a", 3453448730],
    [42, 896160713],
    ["42", 896160713],
    ["é", 3910655530],
    [["ab", "c"], 1297276817],
    [["a", "bc"], 3710136728],
    [[7, 42, 1768467600000], 820177903],
    ["x".repeat(300), 1343024499],
  ];
  const spec = { sources: [source("view", { key: undefined })], output: { select: { hash: "hash(view.x)" } } };
  const result = await runRecords(spec, { view: frozen.map(([x], ts) => ({ x, ts })) }, { openDisks });
  expect(valuesOf(result).map(({ hash }) => hash * 2 ** 32)).toEqual(frozen.map(([, hash]) => hash));
});

test("in processing time, restoreFrom takes once each record that its checkpoint held from after the barrier", async () => {
  const untimed = (name, more) => source(name, { time: undefined, ...more });
  const features = {
    views: { source: "view", key: ["item"], count: {} },
    user: { source: "user", key: ["user"] },
  };
  const spec = specOf(
    { labels: { buys: { source: "buy", after: "1h", count: {} } }, features },
    {
      sources: [
        untimed("view", { dedupe: { by: ["n"] } }),
        untimed("buy"),
        untimed("user", { key: ["user"], changelog: "upsert", keep: ["n"] }),
      ],
      time: { mode: "processing" },
    },
  );
  const rig = await Rig.start(spec, { view: 1, buy: 1, user: 1 }, { workers: 2, openDisks });
  const send = (n, timestampMs) => {
    for (const input of rig.inputs) input.timestampMs = START_MS + timestampMs;
    for (const topic of ["view", "buy", "user"]) rig.read(topic, 0, { user: 1, item: 1, n });
  };
  send(1, 1000);
  rig.commit(START_MS + 1500);
  const barrier = rig.positions();
  send(2, 2000);
  await rig.restoreFrom(barrier, 3);
  send(2, 60_000);
  expect(valuesOf(await rig.finish()).map(({ time, labels, features }) => [time - START_MS, labels, features])).toEqual(
    [
      [1000, { buys: 2 }, { user: { n: 1 }, views: 0 }],
      [60_000, { buys: 1 }, { user: { n: 2 }, views: 1 }],
    ],
  );
});

test("events of one instant may fill more blocks than can be open at once", async () => {
  const sources = [source("view", { unnest: { field: "item", index: "n" }, id: ["n"] }), source("buy")];
  const limits = {
    ...stateLimits(8 << 20),
    blockBytes: 500,
    openBlocks: 2,
    bufferBytes: 2000,
    orderlyBufferBytes: 2000,
  };
  const view = [{ user: 1, item: [...Array(200).keys()], ts: 5 }];
  const spec = specOf({ labels: { buys: { source: "buy", after: "1s", count: {} } } }, { sources });
  const result = await runRecords(spec, { view, buy: [] }, { limits, openDisks });
  expect(valuesOf(result).map(({ id }) => Number(id))).toEqual(view[0].item);
});

test("once every window has passed, labels and features of every kind hold no state", async () => {
  const columns = (settings) => ({
    a: { source: "buy", distinct: "n", ...settings },
    b: { source: "view", key: ["item"], max: "n", ...settings },
    c: { source: "buy", key: ["user"], last: "n", limit: 2, ...settings },
  });
  const labels = { ...columns(), d: { source: "buy", credit: "last", sum: "n" } };
  const spec = specOf({ labels, features: columns({ over: "1h" }), after: "1m", before: "1s", early: ["1s"] });
  const rig = await Rig.start(spec, { view: 1, buy: 1 }, { openDisks });
  for (let n = 0; n < 300; n++)
    for (const topic of ["view", "buy"]) rig.read(topic, 0, { user: n % 9, item: n % 20, n, ts: 1000 * n });
  const stateBytesAt = async (watermark) => {
    rig.commit(watermark);
    return (await rig.checkpoint()).shards.reduce((sum, { stateBytes }) => sum + stateBytes, 0);
  };
  expect(await stateBytesAt(200_000)).toBeGreaterThan(10_000);
  expect(await stateBytesAt(86_400_000)).toBe(0);
  await rig.close();
});

describe("a hot item costs in proportion to its records", () => {
  const FUNCTIONS = [
    {},
    { count: {} },
    ...["sum", "min", "max", "avg", "distinct", "first", "last"].map((kind) => ({ [kind]: "n" })),
    ...["first", "last"].map((kind) => ({ [kind]: "n", limit: 5 })),
  ];
  const each = (source, settings) =>
    Object.fromEntries(FUNCTIONS.map((one, index) => [`c${index}`, { source, key: ["item"], ...one, ...settings }]));
  const credited = (source) => ({ source, key: ["item"], credit: "last", before: "1h", max: "n" });
  const JOINS = {
    labels: { labels: each("buy", { before: "1h" }), after: "1h" },
    "labels on the events themselves": { labels: each("view"), after: "1h", features: { b: { source: "buy" } } },
    features: { features: { ...each("buy", { over: "1h" }), all: { source: "view", key: ["item"], distinct: "n" } } },
    credit: { labels: { buy: credited("buy"), view: credited("view") }, after: "1h", early: ["0s", "1m"] },
  };
  const TIMES = {
    "in order": (n) => n,
    "of one instant": () => 0,
    "behind their watermark": (n) => (n % 2 === 0 ? n : n >> 1),
  };

  /** The calls on tables and timelines. All the records lie in one window. */
  async function workOf(join, timeOf, count) {
    let work = 0;
    const counted = [
      [Table, "get"],
      [Table, "put"],
      [Table, "delete"],
      [Timeline, "append"],
    ];
    const restores = counted.map(([{ prototype }, name]) => {
      const method = prototype[name];
      prototype[name] = function (...args) {
        work++;
        return method.apply(this, args);
      };
      return () => Object.assign(prototype, { [name]: method });
    });

    const records = Array.from({ length: count }, (_, n) => ({
      user: n,
      item: 1,
      n: (n * 7919) % count,
      ts: START_MS + timeOf(n),
    }));
    const { counts } = await run(specOf(join, { time: { outOfOrder: "0s" } }), {
      view: [records],
      buy: [records],
    }).finally(() => {
      for (const restore of restores) restore();
    });
    expect(counts.rows).toBeGreaterThanOrEqual(count / 2);
    return work;
  }

  test.each(Object.keys(JOINS).flatMap((join) => Object.keys(TIMES).map((times) => [join, times])))(
    "%s, with records %s",
    async (join, times) => {
      const small = await workOf(JOINS[join], TIMES[times], 150);
      // Six times the records, and a deeper tree. Work in proportion to the window would be 36 times as much.
      expect(await workOf(JOINS[join], TIMES[times], 900)).toBeLessThan(10 * small);
    },
  );
});
