import { expect, test } from "vitest";
import { compileGraph } from "../../engine/graph/compile.ts";
import { Random } from "../../examples/random.ts";
import { oldestVersionOf } from "../../protocol/versions/format-version.ts";
import { firstAndLastCase } from "./cases/aggregate.ts";
import { verifyWithMissed } from "./cases/verify.ts";
import { parseSpec } from "./rig.ts";
import { runShuffled } from "./shuffled-run.ts";

const SEEDS = Array.from({ length: Number(process.env.FUZZ_RUNS ?? 10) }, (_, index) => index + 1);

test.each(SEEDS)("first and last equal their naive twin through any split, restore and rescale (%i)", async (seed) => {
  const random = new Random(seed);
  const one = firstAndLastCase(random, random.int(20, 300));
  verifyWithMissed(await runShuffled(random, one), one.expected);
});

const source = (name, rest = {}) => ({ name, topic: name, key: ["k"], ...rest });
const aggregate = (value) => ({ sources: [source("a")], aggregate: { window: { tumbling: "1m" }, values: { value } } });
const label = (rest = {}) => ({
  sources: [source("a"), source("b")],
  join: { label: { events: "a", signals: ["b"], after: "1m", ...rest } },
});

test.each([
  ["a sum", 1, aggregate({ sum: "v" })],
  ["`first`", 2, aggregate({ first: "v" })],
  ["`last` with a limit", 2, aggregate({ last: "v", limit: 2 })],
  ["`unnest`", 2, { sources: [source("a", { unnest: { field: "v" } })] }],
  ["`keep`", 2, { sources: [source("a", { keep: ["v"] })] }],
  ["`output.where`", 2, { ...label(), output: { where: "labels.b == 1" } }],
  ["a label of its own", 2, label({ labels: { c: { source: "b" } } })],
  ["empty `labels` and `features`", 1, label({ labels: {}, features: {} })],
])("a job with %s needs workers of format version %i", (_, version, spec) => {
  expect(oldestVersionOf(compileGraph(parseSpec(spec)))).toBe(version);
});
