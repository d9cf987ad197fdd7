import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import avsc from "avsc";
import { expect, test } from "vitest";
import { compileJob } from "../../engine/job/job.ts";
import { rowSchema } from "../../engine/job/row-schema.ts";
import { rowShapeOf } from "../../engine/job/row-shape.ts";
import { scratchFolder, streamjoin, writeManifest } from "../jobs/command.ts";
import { parseSpec } from "./rig.ts";

const T = 1768467600000;
const record = (name, fields) => ({
  type: "record",
  name,
  fields: Object.entries(fields).map(([field, type]) => ({ name: field, type })),
});
const schema = (name, fields) => JSON.stringify(record(`app.${name}`, fields));
const list = (items) => ({ type: "array", items });

const item = record("Item", { id: "long", tags: list("string"), debug: "string" });
const user = record("User", {
  id: "long",
  tier: ["null", "int"],
  home: ["null", record("Home", { city: "string", street: "string" })],
});
const REQUEST = {
  name: "view",
  topic: "requests",
  schema: schema("Request", { user: "long", page: record("Page", { no: "int", items: list(item) }), ts: "long" }),
  unnest: { field: "page.items", as: "item", index: "position" },
  key: ["user", "item.id"],
  time: { field: "ts" },
};
const CLICK = {
  name: "click",
  topic: "clicks",
  schema: schema("Click", { user: "long", item: ["null", "long"], ms: "double", n: "int", ts: "long" }),
  key: ["user", "item"],
  time: { field: "ts" },
};
const SAMPLES = {
  sources: [
    { ...REQUEST, fields: { isTop: "record.position == 0" }, keep: ["user", "item.id", "page", "position", "isTop"] },
    CLICK,
    {
      name: "user",
      topic: "users",
      changelog: "debezium",
      schema: schema("Envelope", {
        before: ["null", user],
        after: ["null", "User"],
        op: "string",
        source: record("Source", { ts_ms: "long" }),
      }),
      key: ["id"],
      keep: ["tier", "home.city"],
    },
  ],
  join: {
    label: {
      events: "view",
      after: "1m",
      signals: ["click"],
      labels: { ms: { source: "click", sum: "ms" }, top: { source: "click", max: "n" } },
      features: {
        author: { source: "user", key: ["item.id"] },
        items: { source: "click", key: ["user"], last: "item", limit: 5 },
        previous: { source: "view", key: ["user"], last: "item" },
        viewer: { source: "user", key: ["user"] },
      },
      early: ["0s"],
      negatives: { rate: 1 },
    },
  },
};
const TOPICS = {
  requests: [7, 8].map((id, n) => ({
    user: 1,
    page: { no: n, items: [{ id, tags: ["a"], debug: "x" }] },
    ts: T + 1000 * n,
  })),
  clicks: [{ user: 1, item: 7, ms: 1.5, n: 2, ts: T + 10 }],
  users: [
    { id: 1, tier: 2, home: { city: "Rome", street: "Via Appia" } },
    { id: 8, tier: null, home: null },
  ].map((after) => ({ before: null, after, op: "c", source: { ts_ms: T - 1 } })),
};

async function run(spec, extension) {
  const folder = scratchFolder();
  const inputs = spec.sources.flatMap(({ topic }) => {
    writeFileSync(join(folder, `${topic}.jsonl`), TOPICS[topic].map((one) => JSON.stringify(one)).join("\n"));
    return ["--input", `${topic}=${join(folder, `${topic}.jsonl`)}`];
  });
  const [manifest, output] = [writeManifest(folder, "job", spec), join(folder, `rows.${extension}`)];
  const { code, stderr } = await streamjoin(["run", manifest, ...inputs, "--output", output]);
  expect(code, stderr).toBe(0);
  return { manifest, output };
}

async function decode(path) {
  const decoder = avsc.createFileDecoder(path);
  const type = new Promise((resolve) => decoder.on("metadata", resolve));
  return { rows: await decoder.toArray(), type: await type };
}

function typesOf(given) {
  const spec = parseSpec(given);
  const { fields } = JSON.parse(rowSchema(spec, rowShapeOf(compileJob(spec))));
  return Object.fromEntries(fields.map(({ name, type }) => [name, type]));
}

test("avsc reads a file of samples, whose schema is the one that `streamjoin schema` prints", async () => {
  const { manifest, output } = await run(SAMPLES, "avro");
  const { rows, type } = await decode(output);
  const viewer = { tier: 2, home: { city: "Rome" } };
  const final = { revision: 2, final: true, weight: 1, negativeRate: 1 };
  expect(rows.map(({ id, final }) => [id, final])).toEqual([
    ["0-0-0", false],
    ["0-1-0", false],
    ["0-0-0", true],
    ["0-1-0", true],
  ]);
  expect(rows.slice(2)).toEqual([
    {
      id: "0-0-0",
      time: T,
      ...final,
      changed: ["click", "ms", "top"],
      view: { user: 1, item: { id: 7 }, page: { no: 0 }, position: 0, isTop: true },
      labels: { click: 1, ms: 1.5, top: 2 },
      features: { author: null, items: [], previous: null, viewer },
    },
    {
      id: "0-1-0",
      time: T + 1000,
      ...final,
      changed: [],
      view: { user: 1, item: { id: 8 }, page: { no: 1 }, position: 0, isTop: true },
      labels: { click: 0, ms: 0, top: null },
      features: {
        author: { tier: null, home: null },
        items: [7],
        previous: { id: 7, tags: ["a"], debug: "x" },
        viewer,
      },
    },
  ]);
  const printed = await streamjoin(["schema", manifest]);
  expect(avsc.Type.forSchema(JSON.parse(printed.stdout)).schema()).toEqual(type.schema());
});

test("a CSV file has a column for each label and for each field of a feature, and lists as JSON", async () => {
  const lines = readFileSync((await run(SAMPLES, "csv")).output, "utf8").split("\n");
  expect([lines[0], lines[4]]).toEqual([
    "id,time,revision,final,changed,weight,negativeRate,view.user,view.item.id,view.page.no,view.position,view.isTop," +
      "labels.click,labels.ms,labels.top,features.author.tier,features.author.home,features.items," +
      "features.previous.id,features.previous.tags,features.previous.debug,features.viewer.tier,features.viewer.home.city",
    `0-1-0,${T + 1000},2,true,[],1,1,1,8,1,0,true,0,0,,,,[7],7,"[""a""]",x,2,Rome`,
  ]);
});

test("avsc reads an aggregate's first and last values, from whichever sources have the field", async () => {
  const values = { ms: { first: "ms" }, users: { last: "user", limit: 2 }, item: { last: "item", source: "view" } };
  const spec = { sources: [REQUEST, CLICK], aggregate: { window: { tumbling: "1h" }, values } };
  const { rows } = await decode((await run(spec, "avro")).output);
  expect(rows.map(({ values }) => values)).toEqual([
    { ms: 1.5, users: [1, 1], item: { id: 7, tags: ["a"], debug: "x" } },
    { ms: null, users: [1], item: { id: 8, tags: ["a"], debug: "x" } },
  ]);
  expect(() => typesOf({ ...spec, aggregate: { ...spec.aggregate, values: { item: { last: "item" } } } })).toThrow(
    "values.item may be record app.Item or long, as its sources differ. Give that value a `source`",
  );
});

test("`select` has the types of labels, of features' fields, and of what `keep` leaves", () => {
  const select = {
    weight: "weight",
    ms: "labels.ms",
    items: "features.items",
    city: "features.viewer.home.city",
    tags: "features.previous.tags",
    item: "view.item",
    clickMs: "click.ms",
  };
  expect(typesOf({ ...SAMPLES, output: { select } })).toEqual({
    id: "string",
    time: "long",
    weight: "double",
    ms: "double",
    items: list("long"),
    city: ["null", "string"],
    tags: ["null", list("string")],
    item: ["null", record("Kept_view_item", { id: "long" })],
    clickMs: ["null", "double"],
  });
});

test("an element stands in its list's place, with its own type, even that of a list", () => {
  const source = {
    name: "s",
    topic: "t",
    schema: schema("Grid", { a: "int", rows: ["null", list(list("int"))], z: "int" }),
  };
  const { s } = typesOf({ sources: [{ ...source, unnest: { field: "rows", index: "z" } }] });
  expect(s.fields).toEqual(record("", { a: "int", rows: list("int"), z: "long" }).fields);
  expect(() => typesOf({ sources: [{ ...source, unnest: { field: "a" } }] })).toThrow('has no list at "a"');
});

test("`keyFormat` gives a Kafka key its type, and a field that `keep` drops needs none", () => {
  const source = { name: "s", topic: "t", schema: schema("Video", { a: "int" }), fields: { id: "kafka.key" } };
  const fieldsOf = (settings) => typesOf({ sources: [{ ...source, ...settings }] }).s.fields.map(({ type }) => type);
  expect(fieldsOf({ keyFormat: "long" })).toEqual(["int", ["null", "long"]]);
  expect(fieldsOf({ keep: ["a"] })).toEqual(["int"]);
  expect(() => fieldsOf({})).toThrow("the type of s.id is not known");
});
