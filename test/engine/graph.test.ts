import { expect, test } from "vitest";
import { FIXED_FIELDS } from "../../crds/definition/rules.ts";
import { formatPath } from "../../crds/finding.ts";
import { compileGraph } from "../../engine/graph/compile.ts";
import { refusedSpecEdits } from "../../engine/graph/edits.ts";
import { Random } from "../../examples/random.ts";
import { tinyLimits } from "../lib/state/memory.ts";
import { CASES } from "./cases/cases.ts";
import { verify } from "./cases/verify.ts";
import { parseSpec, partitionCounts, Rig } from "./rig.ts";

const source = (name, rest) => ({ name, topic: name, key: ["k"], time: { field: "t" }, ...rest });
const label = (signals, after = "10m") => ({ label: { events: "view", signals, after } });
const SPEC = { sources: [source("view"), source("like")], join: label(["like"]) };
const compile = (spec, previous) => compileGraph(parseSpec(spec), previous);

test("a job is one step, or two where a source is de-duplicated", () => {
  const outline = ({ steps }) => steps.map(({ id, kind, inputs }) => ({ id, kind, inputs }));
  expect(outline(compile(SPEC))).toEqual([{ id: 0, kind: "label", inputs: [{ source: 0 }, { source: 1 }] }]);
  const sources = [source("view", { dedupe: { by: ["n"] } }), source("like")];
  expect(outline(compile({ ...SPEC, sources }))).toEqual([
    { id: 0, kind: "dedupe", inputs: [{ source: 0 }] },
    { id: 1, kind: "label", inputs: [{ step: 0 }, { source: 1 }] },
  ]);
});

test("what decides no row, and another spelling of the same, leave the graph as it is", () => {
  const rest = { kafka: { brokers: ["elsewhere:9092"] }, workers: { replicas: 9 }, checkpoint: { interval: "1h" } };
  expect(compile({ ...SPEC, ...rest, join: label(["like"], "600s"), sample: 1 })).toStrictEqual(compile(SPEC));
});

test("sources and steps keep their ids from one graph to the next, and an id is never used again", () => {
  const first = compile(SPEC);
  const second = compile(
    { sources: [source("share"), source("view", { dedupe: { by: ["n"] } })], join: label(["share"]) },
    first,
  );
  const third = compile(SPEC, second);
  const ids = ({ sources, steps }) =>
    Object.fromEntries([...sources, ...steps].map(({ name, kind, id }) => [name ?? kind, id]));
  expect(ids(second)).toEqual({ view: 0, share: 2, label: 0, dedupe: 1 });
  expect(ids(third)).toEqual({ view: 0, like: 3, label: 0 });
});

test.each(Object.entries(CASES))(
  "%s gives its twin's rows whatever ids its sources and steps have",
  async (_, makeCase) => {
    const { spec, topics, expected } = makeCase(new Random(5), 200);
    const graph = compile(spec, { sources: [], steps: [], nextSourceId: 300, nextStepId: 40 });
    const rig = await Rig.start(spec, partitionCounts(topics), {
      graph,
      workers: 2,
      limits: tinyLimits(new Random(5)),
    });
    for (const { topic, partition } of rig.inputs) {
      for (const record of topics[topic][partition]) rig.read(topic, partition, record);
      await rig.rescale(1 + (partition % 3));
    }
    const result = await rig.finish();
    const inOrder = (name) => [name, graph.sources.map(({ id }) => result.counts[name][id])];
    const counts = { ...result.counts, ...Object.fromEntries(["sources", "delays", "lateness"].map(inOrder)) };
    verify({ ...result, counts }, expected);
  },
);

test("the API server and the coordinator hold the same fields fixed", () => {
  const edits = {
    "sources[].name": { sources: [source("view"), source("fav", { topic: "like" })], join: label(["fav"]) },
    "sources[].topic": { sources: [source("view"), source("like", { topic: "other" })] },
    "sources[].key": { sources: [source("view"), source("like", { key: ["other"] })] },
    "sources[].dedupe": { sources: [source("view"), source("like", { dedupe: { by: ["n"] } })] },
    "sources[].changelog": {
      both: { join: { asOf: { left: "view", right: "like" } } },
      sources: [source("view"), source("like", { changelog: "upsert" })],
    },
    "time.mode": { time: { mode: "processing" } },
    join: { join: label(["like"], "11m") },
    aggregate: { join: undefined, aggregate: { window: { tumbling: "1m" }, values: { n: { count: {} } } } },
    sample: { sample: 0.5 },
    "output.key": { output: { key: ["view.k"] } },
    "output.topic": { output: { topic: "other" } },
    "output.partitions": { output: { partitions: 3 } },
    "sources[].id": { sources: [source("view", { id: ["n"] }), source("like")] },
    "sources[].unnest.field": { sources: [source("view", { unnest: { field: "items" } }), source("like")] },
  };
  const refused = ({ both, ...edit }) =>
    refusedSpecEdits(parseSpec({ ...SPEC, ...both }), parseSpec({ ...SPEC, ...both, ...edit })).map(({ path }) =>
      formatPath(path),
    );
  expect(Object.keys(edits).sort()).toEqual(FIXED_FIELDS.toSorted());
  expect(Object.values(edits).map(refused)).toEqual([
    ["sources"],
    ["sources[1].topic"],
    ["sources[1].key"],
    ["sources[1].dedupe"],
    ["sources[1].changelog"],
    ["time.mode"],
    ["join"],
    ["join", "aggregate"],
    ["sample"],
    ["output.key"],
    ["output.topic"],
    ["output.partitions"],
    ["sources[0].id"],
    ["sources[0].unnest"],
  ]);
  expect(refused({ time: { outOfOrder: "1h" }, output: { select: { k: "view.k" } } })).toEqual([]);
});
