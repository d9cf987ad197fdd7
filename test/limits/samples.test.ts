import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ManifestFile } from "../../crds/manifest-file.ts";
import { scratchFolder, writeManifest } from "../jobs/command.ts";
import { capped } from "./capped.ts";

const T = 1768467600000;
const times = (count, make) => Array.from({ length: count }, (_, n) => make(n));
const named = (count, make) => Object.fromEntries(times(count, (n) => [`c${n}`, make(n)]));
const source = (name, rest = {}) => ({ name, topic: name, key: ["k"], time: { field: "ts" }, ...rest });
const samples = (label) => ({
  sources: [source("view"), source("click")],
  join: { label: { events: "view", after: "1m", ...label } },
});
const click = (rest = {}) => ({ source: "click", ...rest });

/** Runs the job on these records under the caps. Gives its rows, and its rejects' reasons and details. */
async function run(spec, topics) {
  const folder = scratchFolder();
  const file = (name) => join(folder, `${name}.jsonl`);
  const inputs = Object.entries(topics).flatMap(([topic, records]) => {
    writeFileSync(file(topic), records.map((one) => JSON.stringify({ k: "a", ts: T, ...one })).join("\n"));
    return ["--input", `${topic}=${file(topic)}`];
  });
  const flags = ["--output", file("rows"), "--rejects", file("rejects")];
  const { code, stderr } = await capped("run", writeManifest(folder, "job", spec), ...inputs, ...flags);
  expect(code, stderr).toBe(0);
  const read = (path) => (existsSync(path) ? readFileSync(path, "utf8").split("\n").filter(Boolean) : []);
  const [rows, rejects] = ["rows", "rejects"].map((name) => read(file(name)).map((line) => JSON.parse(line)));
  return { rows, rejects: rejects.map(({ reason, detail }) => `${reason}: ${detail}`) };
}

test.each([
  [
    64,
    (count) => ({ signals: ["click"], labels: named(count - 1, () => click()) }),
    "labels has 65 labels, over the limit of 64. Move",
  ],
  [
    256,
    (count) => ({ features: named(count, () => click()) }),
    "features has 257 features, over the limit of 256. Move",
  ],
  [
    16,
    (count) => ({ features: named(count, (n) => click({ key: [`k${n}`], sourceKey: ["k"] })) }),
    "17 different keys, over the limit of 16. Move",
  ],
  [8, (count) => ({ labels: { c: click() }, early: times(count, (n) => `${n}s`) }), "early must be at most 8 items"],
  [10_000, (limit) => ({ features: { c: click({ last: "v", limit }) } }), "limit must be at most 10000"],
])("a manifest is valid at %i, and refused past it (%#)", (limit, labelOf, message) => {
  const head = { apiVersion: "streamjoin.dev/v1alpha1", kind: "StreamJoin", metadata: { name: "job" } };
  const load = (count) => new ManifestFile("job.yaml", JSON.stringify({ ...head, spec: samples(labelOf(count)) }));
  expect(load(limit).manifest.spec.join.label.events).toBe("view");
  expect(() => load(limit + 1)).toThrow(message);
});

test("a job at the limits on labels, features, keys and early rows gives every value", async () => {
  const keyOf = (n) => ({ key: [`k${n % 16}`], sourceKey: ["k"] });
  const spec = samples({
    labels: named(64, (n) => click({ ...keyOf(n), after: `${(n % 9) + 1}s`, count: {} })),
    features: named(256, (n) => click({ ...keyOf(n), over: `${(n % 9) + 1}s`, count: {} })),
    early: times(8, (n) => `${n}s`),
  });
  const view = Object.fromEntries(times(16, (n) => [`k${n}`, "a"]));
  const { rows, rejects } = await run(spec, {
    view: [view],
    click: times(20, (n) => ({ ts: T - 9500 + 1000 * n })),
  });
  expect([rows.length, rejects]).toEqual([9, []]);
  expect(rows.at(-1)).toMatchObject({
    labels: named(64, (n) => (n % 9) + 1),
    features: named(256, (n) => (n % 9) + 1),
  });
});

test("a list at the limits of `unnest` gives all its records, and one past either is one reject", async () => {
  const spec = { sources: [source("s", { unnest: { field: "l" }, keep: ["l"] })] };
  const beside = JSON.stringify({ k: "a", ts: T, l: 0, pad: "" }).length - 1;
  const padded = (bytes) => ({ l: times(100, () => "padded"), pad: "x".repeat(bytes - beside) });
  const counted = (count) => ({ l: times(count, () => "counted") });
  const { rows, rejects } = await run(spec, {
    s: [counted(10_001), counted(10_000), padded(320_001), padded(320_000)],
  });
  expect(["counted", "padded"].map((text) => rows.filter(({ s }) => s.l === text).length)).toEqual([10_000, 100]);
  expect(rejects).toEqual([
    expect.stringMatching(/^oversized: .*"l" has 10,001 elements, over the limit of 10,000\. Send/),
    expect.stringMatching(/^oversized: .*"l" would make 32000100 bytes of records, over the limit of 32000000\. Send/),
  ]);
});

test("a feature and an aggregate give lists of the highest `limit`", async () => {
  const clicks = times(10_001, (v) => ({ v, ts: T - 20_000 + v }));
  const newest = times(10_000, (n) => 10_000 - n);
  const value = { last: "v", limit: 10_000 };
  const joined = await run(samples({ features: { c: click(value) } }), { view: [{}], click: clicks });
  expect(joined.rows.map(({ features }) => features.c)).toEqual([newest]);
  const aggregate = { window: { tumbling: "1h" }, values: { c: value } };
  const summed = await run({ sources: [source("click")], aggregate }, { click: clicks });
  expect(summed.rows.map(({ values }) => values.c)).toEqual([newest]);
});

/** Five values for a key, whose JSON takes so many bytes in all, and one more if `isPast`. */
const large = (k, bytes, isPast = false) =>
  times(5, (n) => ({ k, ts: T - 9 + n, v: "x".repeat(bytes / 5 - 2 + Number(isPast && n === 0)) }));

test("an event that is over 4 MB with its values is one reject, which names the feature", async () => {
  const spec = {
    ...samples({ features: { c: click({ last: "v", limit: 9 }) } }),
    output: { select: { n: "size(features.c)" } },
  };
  const clicks = [...large("past", 4_000_000), ...large("within", 3_999_500)];
  const { rows, rejects } = await run(spec, { view: [{ k: "past" }, { k: "within" }], click: clicks });
  expect(rows).toEqual([{ id: "0-1", time: T, n: 5 }]);
  expect(rejects).toEqual([
    expect.stringMatching(/^oversized: with its feature "c" the event takes over 4000000 bytes\. Give/),
  ]);
});

test("an aggregate's row with over 4 MB of first and last values is one reject, and so is such a record", async () => {
  const values = { c: { last: "v", limit: 9 }, ...Object.fromEntries(times(5, (n) => [`w${n}`, { first: "w" }])) };
  const spec = {
    sources: [source("s")],
    aggregate: { window: { tumbling: "1h" }, values },
    output: { select: { k: "key[0]" } },
  };
  const wide = (k, bytes) => ({ k, ts: T - 1, w: "x".repeat(bytes - 2) });
  const s = [
    ...large("past", 4_000_000, true),
    ...large("at", 4_000_000),
    wide("wide", 800_000),
    wide("wider", 800_001),
  ];
  const { rows, rejects } = await run(spec, { s });
  expect(rows.map(({ k }) => k).sort()).toEqual(["at", "wide"]);
  expect(rejects).toEqual([
    expect.stringMatching(/^oversized: with aggregate.values.w4, .* limit of 4000000 bytes\. Name smaller/),
    expect.stringMatching(/^oversized: a key's `first` and `last` values .* limit of 4000000 bytes\. Lower/),
  ]);
});

test("the keys of a ranking share that limit, and one that is not ranked does not count", async () => {
  const aggregate = {
    window: { tumbling: "1s" },
    values: { n: { max: "n" }, c: { last: "v" } },
    top: { by: "n", limit: 10 },
  };
  const second = (ts, n, bytes) => [
    { k: "large", ts, n, v: "x".repeat(bytes - 2) },
    ...times(10, (k) => ({ k, ts, n: 1 })),
  ];
  const s = [...second(T, 2, 400_000), ...second(T + 1000, 2, 400_001), ...second(T + 2000, 0, 400_001)];
  const { rows, rejects } = await run({ sources: [source("s")], aggregate }, { s });
  expect(rows.map(({ window }) => window.start - T)).toEqual([0, 2000]);
  expect(rejects).toEqual([expect.stringContaining("more than the limit of 400000 bytes")]);
});
