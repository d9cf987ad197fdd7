import { expect, test } from "vitest";
import { parse } from "yaml";
import { specSchema } from "../../crds/manifest.ts";
import { describeRows, describeStages } from "../../engine/job/describe-job.ts";
import { compileJob } from "../../engine/job/job.ts";
import { codeBlocksOf } from "../docs/markdown.ts";
import { scratchFolder, streamjoin, writeManifest } from "../jobs/command.ts";

const source = (name: string, rest = {}) => ({ name, topic: name, key: ["user"], time: { field: "ts" }, ...rest });
const sources = [source("a"), source("b", { key: ["id"] })];
const WAITS = [
  "Each wait includes time.outOfOrder, which is 15s.",
  "A silent partition holds rows back for up to 1m (time.idleAfter).",
];

function planOf(spec: object): string[] {
  const job = compileJob(specSchema.parse(spec));
  return [...describeStages(job).flatMap(({ shuffle, details }) => [shuffle, ...details]), ...describeRows(job.graph)];
}

test("validate --plan prints what the manual shows", async () => {
  const blocks = codeBlocksOf("docs/commands.md");
  const at = blocks.findIndex(({ text }) => text.includes("validate --plan"));
  const cwd = scratchFolder();
  writeManifest(cwd, "job", parse(blocks[at - 1].text));
  expect(await streamjoin(["validate", "--plan", "job.yaml"], { cwd })).toMatchObject({
    code: 0,
    stdout: blocks[at + 1].text,
  });
});

test("a field's name cannot break a line of the plan", async () => {
  const path = writeManifest(scratchFolder(), "job", { sources: [source("a", { key: ["x\nRows\u202e"] })] });
  expect((await streamjoin(["validate", "--plan", path])).stdout).toContain(String.raw`by x\x0aRows\u202e`);
});

test("validate warns of a name that kubectl would change, and of an id that a list's rows share", async () => {
  const unnest = { field: "items", as: "item", index: "at" };
  const ids = [["request"], ["request", "item.id"], ["request", "at"]];
  const path = writeManifest(scratchFolder(), "job", {
    sources: ids.map((id, index) => source(`s${index}`, { unnest, id })),
    output: { select: { on: "time", once: "time" } },
  });
  const { code, stderr } = await streamjoin(["validate", path]);
  expect(code).toBe(0);
  expect(stderr.trimEnd().split("\n")).toEqual([
    expect.stringContaining("output.select.on has a name that kubectl reads as true or false"),
    expect.stringContaining("sources[0].id names nothing of the list's element"),
  ]);
});

test.each([
  [
    "a label join whose output key is part of its key",
    {
      sources: ["a", "b"].map((name) => source(name, { key: ["user", "post"] })),
      join: { label: { events: "a", signals: ["b"], before: "5s", after: "10m" } },
      output: { key: ["a.post"] },
      sample: 0.07,
    },
    [
      "by post",
      "Label b: 1 if there is any b from 5s before to 10m after the event, on user and post.",
      "One row comes 10m + 15s after each a.",
      ...WAITS,
      "Only 7% of the keys give rows (sample).",
    ],
  ],
  [
    "features on another key than dedupe's",
    {
      sources: [
        source("a", { dedupe: { by: ["n"], within: "1h" } }),
        source("b", { time: { field: "ts", outOfOrder: "1m" } }),
      ],
      join: {
        label: {
          events: "a",
          features: { f: { source: "b", key: ["shop"], sourceKey: ["shop"], over: "1h", delay: "5s" } },
        },
      },
      time: { idleAfter: "never" },
    },
    [
      ...["by user", "Drops repeats of a by n, within 1h."],
      ...["by shop", "Feature f: the latest b in the 1h up to 5s before the event, on shop."],
      ...["by user", "Writes the rows."],
      "One row comes 1m after each a.",
      "Each wait includes time.outOfOrder, which is 1m.",
      "A silent partition holds rows back until it has a record (time.idleAfter).",
    ],
  ],
  [
    "a full interval join",
    { sources, join: { interval: { left: "a", right: "b", lower: "-1m", upper: "30m", type: "full" } } },
    [
      "by user (a) and by id (b)",
      "Interval join (full): each a with every b from -1m to 30m after it, on user = its id.",
      "A pair's row comes as soon as both its records have.",
      "Each a that has no partner gives a row 30m + 15s after its time.",
      "Each b that has no partner gives a row 1m + 15s after its time.",
      ...WAITS,
    ],
  ],
  [
    "an as-of join",
    { sources, join: { asOf: { left: "a", right: "b", within: "1d" } } },
    [
      "by user (a) and by id (b)",
      "As-of join (inner): each a with the latest b, at most 1d old, on user = its id.",
      "One row comes 15s after each a that has a match.",
      ...WAITS,
    ],
  ],
  [
    "a table join of a changelog",
    {
      sources: [source("a", { changelog: "debezium" }), sources[1]],
      join: { table: { many: "a", one: "b", id: ["n"] } },
    },
    [
      ...["by n", "Follows each a through its changes, to tell when it leaves a join key."],
      ...["by user (a) and by id (b)", "Table join (inner): each a with its present b, on user = its id."],
      "A row comes as soon as either side changes, and replaces the last with its id. None is final.",
    ],
  ],
  [
    "a ranking with early rows",
    {
      sources: [sources[0]],
      aggregate: {
        window: { sliding: "1h", every: "10m" },
        values: { n: { count: {} }, spent: { sum: "cents" } },
        ...{ top: { by: "n", limit: 3 }, emitEvery: "1m", allowedLateness: "5m" },
      },
    },
    [
      "to one worker",
      "Aggregates by user in windows (sliding 1h, every 10m).",
      ...["Value n: the count of records.", "Value spent: the sum of cents.", "Keeps the top 3 by n."],
      "An early row comes 15s after each multiple of 1m, if its values have changed.",
      "The final row comes 5m + 15s after its window's end.",
      ...WAITS,
    ],
  ],
  [
    "sessions in processing time",
    {
      sources: [source("a", { time: undefined })],
      aggregate: { window: { session: "30m" }, values: { n: { count: {} } } },
      time: { mode: "processing" },
    },
    [
      ...["by user", "Aggregates by user in windows (session 30m).", "Value n: the count of records."],
      "The final row comes 30m after its session's last record.",
    ],
  ],
  [
    "a merge with no key",
    { sources: ["a", "b"].map((name) => source(name, { key: [] })), output: { where: "time > 0" } },
    [
      ...["to any worker", "Makes a row of each record of a, b.", "A row comes as soon as its record has."],
      "A row is written only if it passes output.where: time > 0",
    ],
  ],
])("the plan of %s has its shuffles, what it computes, and when rows come", (_, spec, lines) => {
  expect(planOf(spec)).toEqual(lines);
});
