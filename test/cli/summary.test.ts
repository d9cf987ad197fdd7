import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { formatSummary } from "../../cli/run/summary.ts";
import { specSchema } from "../../crds/manifest.ts";
import { compileGraph } from "../../engine/graph/compile.ts";
import { outOfOrderAdvice } from "../../engine/job/advice.ts";
import { openManifest } from "../../tools/records/load-manifest.ts";
import { runOnFiles } from "../../tools/run/on-files.ts";
import { scratchFolder, writeManifest } from "../jobs/command.ts";
import { sampleRound, sampleSpec } from "../operator/monitoring/sample-feed.ts";

const source = (name: string, rest = {}) => ({ name, topic: name, key: ["user"], time: { field: "ts" }, ...rest });
const PLAIN = {
  sources: [source("view"), source("like")],
  join: { label: { events: "view", signals: ["like"], after: "1m" } },
};
const START_MS = Date.UTC(2026, 0, 1);
const views = (length: number) => Array.from({ length }, (_, user) => ({ user, ts: START_MS + 1000 * user }));

async function run(spec: object, topics: Record<string, object[]>, options = {}) {
  const folder = scratchFolder();
  const input = Object.entries(topics).map(([topic, records]) => {
    writeFileSync(join(folder, `${topic}.jsonl`), records.map((record) => JSON.stringify(record)).join("\n"));
    return `${topic}=${join(folder, `${topic}.jsonl`)}`;
  });
  const progress: number[] = [];
  const ignore = () => {};
  const { graph, counts, warnings } = await runOnFiles(
    await openManifest(writeManifest(folder, "job", spec)),
    { input, output: join(folder, "rows.jsonl"), ...options },
    {
      signal: new AbortController().signal,
      startProgress: (phase) =>
        phase === "Joining" ? { update: (share) => progress.push(share), end: ignore } : undefined,
      ...{ onReject: ignore, onNotice: ignore, onWarning: ignore },
    },
  );
  return { summary: formatSummary(graph, counts).join("\n").replace(/ +/g, " "), counts, warnings, progress };
}

test("a label's rate and mean are of all events, whichever rows are written", async () => {
  const { summary, counts } = await run(sampleSpec(), sampleRound(0));
  expect(summary).toContain(
    [
      "label positive rate mean delay p50 delay p90 delay p99 unmatched share",
      "click 10 25.0% - up to 1s up to 1s up to 1s 1 9.1%",
      "gain 2 5.0% -15 up to 7s up to 7s up to 7s 0 0.0%",
      "saved 0 0.0% - - - - 1 100.0%",
      'No record of "saved" matched any "impression".',
    ].join("\n"),
  );
  expect(summary).toContain(`Sampling left out ${38 - counts.rows} negative rows.\n2 rows failed \`output.where\`.\n`);
});

test("the summary gives each feature's nulls, advises on one that has nothing else, and lists the steps", async () => {
  const spec = sampleSpec();
  const { summary } = await run(
    { ...spec, join: { label: { ...spec.join.label, negatives: undefined } } },
    sampleRound(0),
  );
  expect(summary).toContain("itemClick 30 75.0%\nlastSave 40 100.0%\nuserViews 0 0.0%\n");
  expect(summary).toContain('Feature "lastSave" was null for every event. Check that `key` and `sourceKey`');
  expect(summary).toContain(
    "Step 1, by user: labels click, gain, saved; features lastSave, userViews\nStep 2, by item: feature itemClick; rows",
  );
});

test("a plain join's rate counts the events whose rows fail output.where", async () => {
  const { summary } = await run(
    { ...PLAIN, output: { where: "labels.like == 1" } },
    { view: views(50), like: views(10) },
  );
  expect(summary).toContain("40 rows failed `output.where`.\n");
  expect(summary).toContain("like 10 20.0% ");
});

test("a label whose source has no record, and a condition that no row passes, are pointed out", async () => {
  const { summary } = await run({ ...PLAIN, output: { where: "labels.like == 1" } }, { view: views(5), like: [] });
  expect(summary).toContain("5 rows failed `output.where`, and none passed.");
  expect(summary).toContain('No "view" has had a record of "like".');
});

test("a doubtful result of output.where is a warning, as one of select is", async () => {
  const output = { select: { cents: "int(view.price * 100)" }, where: "int(view.price * 100) > 0" };
  const { warnings } = await run({ ...PLAIN, output }, { view: [{ ...views(1)[0], price: 19.99 }], like: [] });
  expect(warnings.map((warning) => warning.split(":")[0])).toEqual(["`output.select.cents`", "`output.where`"]);
});

test.each([
  ["sampled negatives", { negatives: { rate: 0.1 } }, {}],
  ["a condition", {}, { where: "view.user % 10 == 0" }],
  ["features alone", { signals: undefined, features: { last: { source: "like" } } }, { where: "view.user < 10" }],
])("with %s and repeats, the progress bar ends full", async (_, label, output) => {
  const sources = [source("view", { dedupe: { by: ["user"] } }), source("like")];
  const spec = { sources, join: { label: { ...PLAIN.join.label, ...label } }, output };
  const { progress } = await run(spec, { view: [...views(100), ...views(50)], like: views(10) });
  expect(progress.at(-1)).toBe(1);
});

test("with early rows, the progress bar is not full before the end", async () => {
  const spec = { ...PLAIN, join: { label: { ...PLAIN.join.label, early: ["0s"] } } };
  const { progress } = await run(spec, { view: views(10_000), like: [] });
  expect(progress.length).toBeGreaterThan(5);
  expect(progress).toEqual(progress.toSorted((a, b) => a - b));
  expect(progress.indexOf(1)).toBe(progress.length - 1);
});

test("advice on late records names idleAfter only where a partition can go idle", async () => {
  const adviceWith = (time: object) => {
    const graph = compileGraph(specSchema.parse({ ...PLAIN, time }));
    return outOfOrderAdvice(graph, graph.sources[0], { buckets: [0, 1], sumMs: 5 });
  };
  expect(adviceWith({ idleAfter: "30s" })).toContain("silent for 30s, raise time.idleAfter");
  expect(adviceWith({ idleAfter: "never" })).not.toContain("idleAfter");
  const { warnings } = await run(PLAIN, { view: [...views(200), ...views(50)], like: [] }, { asStream: true });
  expect(warnings.join()).toContain("time.outOfOrder");
  expect(warnings.join()).not.toContain("idleAfter");
});
