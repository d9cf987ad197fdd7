import { mixHash } from "../../worker/bytes/hash.ts";

export interface Trial {
  readonly name: string;
  /** Every source reads the topic `in`. */
  readonly spec: object;
  readonly records: number;
  readonly workers?: number;
  record(index: number): string;
  /** Judges the number of rows and the last of them, by what the generator is known to make. */
  isRight(rows: number, lastRow: string): boolean;
}

const START_MS = Date.UTC(2026, 0, 1);
const PADDING = "x".repeat(150);
const SMALL = 40_000;
/** At 1 the smaller run of each pair ends before its buffers are full, so its peak memory is lower. */
const SCALE = Number(process.env.SCALE ?? 1);

function source(name: string, key: string[], hasWhere = true): object {
  return { name, topic: "in", key, time: { field: "ts" }, ...(hasWhere && { where: `record.kind == "${name}"` }) };
}

const PAIRED = [source("a", ["user"]), source("b", ["user"])];
const COUNT = { n: { count: {} }, total: { sum: "price" }, most: { max: "price" } };
const byUser = (window: object): object => ({
  sources: [source("a", ["user"], false)],
  aggregate: { window, values: COUNT },
});

/** A thousand records a second. Each `a` has a `b` just after it, and a user comes back after 40 s. */
function paired(index: number): string {
  const [kind, user] = [index % 2 ? "b" : "a", (index >> 1) % (SMALL / 2)];
  return `{"kind":"${kind}","user":${user},"n":${(index >> 1) % SMALL},"price":${index % 97},"ts":${START_MS + index},"text":"${PADDING}"}`;
}

/** Each operation, with the rows that it gives for a number of those records. */
const OPERATIONS: [string, object, (records: number) => number][] = [
  ["label", { sources: PAIRED, join: { label: { events: "a", signals: ["b"], after: "10s" } } }, (n) => n / 2],
  [
    "interval",
    { sources: PAIRED, join: { interval: { left: "a", right: "b", lower: "0s", upper: "10s", type: "left" } } },
    (n) => n / 2,
  ],
  ["asOf", { sources: PAIRED, join: { asOf: { left: "b", right: "a", within: "10s" } } }, (n) => n / 2],
  // Each `b` rewrites its user's rows: one at first, and two once the user has both its ids.
  [
    "table",
    { sources: PAIRED, join: { table: { many: "a", one: "b", id: ["n"] } } },
    (n) => SMALL / 2 + 1.5 * (n - SMALL),
  ],
  ["dedupe", { sources: [{ ...source("a", ["user"], false), dedupe: { by: ["n"], within: "10s" } }] }, (n) => n / 2],
  ["tumbling", byUser({ tumbling: "10s" }), (n) => n / 2],
  ["session", byUser({ session: "10s" }), (n) => n / 2],
];

function tenfold([name, spec, rowsFor]: (typeof OPERATIONS)[number]): Trial[] {
  return [SCALE * SMALL, 10 * SCALE * SMALL].map((records) => ({
    name,
    spec,
    records,
    record: paired,
    isRight: (rows) => rows === rowsFor(records),
  }));
}

/** Twenty keys are busy for 400 s, so the rows are few beside the records. */
function sliding(overlap: number): Trial {
  const values = { ...COUNT, visitors: { distinct: "visitor" } };
  return {
    name: `sliding, ${overlap} windows overlap`,
    spec: {
      sources: [source("a", ["user"], false)],
      aggregate: { window: { sliding: `${overlap}s`, every: "1s" }, values },
    },
    records: 10 * SMALL,
    record: (index) =>
      `{"user":${index % 20},"price":${mixHash(index) % 1000},"visitor":${mixHash(index) % 500},"ts":${START_MS + index}}`,
    isRight: (rows) => rows === 20 * (400 + overlap - 1),
  };
}

function visitors(name: string, records: number, idOf: (index: number) => string): Trial {
  const aggregate = { window: { tumbling: "1d" }, values: { visitors: { distinct: "visitor" } }, emitEvery: "1m" };
  return {
    name,
    spec: { sources: [source("a", [], false)], aggregate },
    records,
    record: (index) => `{"visitor":${idOf(index)},"ts":${START_MS + Math.floor(index / 5)}}`,
    isRight: (_, lastRow) => lastRow.includes(`"visitors":${records}},"final":true`),
  };
}

function channels(name: string, hotShare: number): Trial {
  const aggregate = { window: { tumbling: "1d" }, values: { visitors: { distinct: "visitor" }, n: { count: {} } } };
  const channelOf = (index: number): number => (index % 100 < 100 * hotShare ? 0 : mixHash(index) % 200);
  return {
    name,
    spec: { sources: [source("a", ["channel"], false)], aggregate },
    records: 1_000_000,
    workers: 4,
    record: (index) =>
      `{"channel":${channelOf(index)},"visitor":${mixHash(~index) % 300_000},"ts":${START_MS + index},"text":"${PADDING}"}`,
    isRight: (rows) => rows === 200,
  };
}

const TWEETS = 1_000_000;

export const TRIALS: Trial[] = [
  ...OPERATIONS.flatMap(tenfold),
  {
    name: "interval, one key takes half",
    spec: { sources: PAIRED, join: { interval: { left: "a", right: "b", lower: "0ms", upper: "1ms" } } },
    records: 10 * SMALL,
    record: (index) => (index & 2 ? paired(index).replace(/"user":\d+/, '"user":"hot"') : paired(index)),
    isRight: (rows) => rows === 5 * SMALL,
  },
  ...[2, 20, 200].map(sliding),
  {
    name: "table, a user with a million tweets",
    spec: { sources: PAIRED, join: { table: { many: "a", one: "b", id: ["n"] } } },
    records: TWEETS + 1,
    record: (index) =>
      `{"kind":"${index < TWEETS ? "a" : "b"}","user":1,"n":${index},"ts":${START_MS + index},"text":"${PADDING}"}`,
    isRight: (rows) => rows === TWEETS,
  },
  // 7919 is prime, so the ids are all different.
  visitors("distinct, ids below 100 million", 10_000_000, (index) => `${(index * 7919) % 100_000_000}`),
  visitors(
    "distinct, text ids",
    Number(process.env.TEXT_IDS ?? 500_000),
    (index) => `"device-${mixHash(index).toString(16)}"`,
  ),
  channels("4 workers, even channels", 0),
  channels("4 workers, one channel takes 90%", 0.9),
];
