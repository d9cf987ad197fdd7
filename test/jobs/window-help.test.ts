import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { isSampled } from "../../engine/records/key.ts";
import { scratchFolder, streamjoin, writeManifest } from "./command.ts";

const TS = 1_767_225_600_000;
const source = (name) => ({ name, topic: name, key: ["user", "post"], time: { field: "ts" } });
const SPEC = {
  sources: [source("view"), source("like")],
  join: { label: { events: "view", signals: ["like"], after: "10m" } },
};
const VIEWS = Array.from({ length: 1000 }, (_, user) => ({ user, post: "p", ts: TS + user }));

async function run(likes, spec = SPEC, views = VIEWS) {
  const folder = scratchFolder();
  for (const [name, records] of Object.entries({ view: views, like: likes })) {
    writeFileSync(join(folder, `${name}.jsonl`), records.map((record) => JSON.stringify(record)).join("\n"));
  }
  const args = ["run", writeManifest(folder, "job", spec), "--input", "view=view.jsonl", "--input", "like=like.jsonl"];
  const { code, stdout, stderr } = await streamjoin(args, { cwd: folder });
  return { code, stderr, rows: stdout.split("\n").filter(Boolean).map(JSON.parse) };
}

test("the summary shows that a window of ten minutes misses a fifth of the likes", async () => {
  // The delays are spread evenly over twelve and a half minutes.
  const { stderr } = await run(VIEWS.map((view) => ({ ...view, ts: view.ts + 750 * (view.user + 1) })));
  expect(stderr).toMatch(/signal +positive +rate +delay p50 +delay p90 +delay p99 +unmatched +share/);
  expect(stderr).toMatch(/like +800 +80\.0% +up to 5m +up to 10m +up to 10m +200 +20\.0%/);
  expect(stderr).toContain('Many records of "like" had no "view" in the 10m before them. Try a longer `after`');
});

test("the summary says when the keys never match", async () => {
  const { stderr } = await run(VIEWS.map((view) => ({ ...view, user: `u${view.user}` })));
  expect(stderr).toMatch(/like +0 +0\.0% +- +- +- +1,000 +100\.0%/);
  expect(stderr).toContain('No record of "like" matched any "view". Check that their keys');
});

test("the summary blames the `where` that lets no event through, and not the keys", async () => {
  const sources = [{ ...source("view"), where: 'record.post == "P"' }, source("like")];
  const { stderr } = await run(VIEWS, { ...SPEC, sources });
  expect(stderr).toContain('Every record of source "view" was filtered out. Check the spelling and case');
  expect(stderr).not.toContain("their keys");
});

test("a second like in the same window is matched too, and a window that fits gets no advice", async () => {
  const { stderr } = await run([...VIEWS, ...VIEWS]);
  expect(stderr).toMatch(/like +1,000 +100\.0% +up to 0ms +up to 0ms +up to 0ms +0 +0\.0%\n/);
  expect(stderr).not.toMatch(/Try|Check/);
});

test("a sample takes the same keys in every source, whether they are numbers or text", async () => {
  const likes = VIEWS.map((view) => ({ ...view, user: String(view.user) })).reverse();
  const [small, large] = await Promise.all([0.1, 0.5].map((sample) => run(likes, { ...SPEC, sample })));
  const usersOf = ({ rows }) => rows.map(({ view }) => view.user);
  expect(small.rows.every(({ labels }) => labels.like === 1)).toBe(true);
  expect(usersOf(small)).toEqual(VIEWS.map(({ user }) => user).filter((user) => isSampled([`${user}`, "p"], 0.1)));
  expect(usersOf(large)).toEqual(expect.arrayContaining(usersOf(small)));
  expect(small.stderr).toMatch(new RegExp(`view +1,000 +${small.rows.length} +${1000 - small.rows.length} +0`));
});

test("a sample is the fraction asked for, and the same keys in every release", () => {
  const taken = Array.from({ length: 200_000 }, (_, user) => user).filter((user) => isSampled([`${user}`], 0.001));
  expect(taken.length).toBeGreaterThan(160);
  expect(taken.length).toBeLessThan(240);
  expect(taken.slice(0, 4)).toEqual([6218, 6475, 6542, 6728]);
});

test("a sample of sources that have no key is refused", async () => {
  const sources = SPEC.sources.map(({ key, ...rest }) => rest);
  const { code, stderr } = await run(VIEWS, { sources, sample: 0.5 });
  expect(code).toBe(2);
  expect(stderr).toMatch(/job\.yaml:\d+: sample takes a fraction of the keys, and the sources have none/);
});
