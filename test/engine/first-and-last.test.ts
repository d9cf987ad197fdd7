import { expect, test } from "vitest";
import { compileGraph } from "../../engine/graph/compile.ts";
import { oldestVersionOf } from "../../protocol/versions/format-version.ts";
import { parseSpec } from "./rig.ts";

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
