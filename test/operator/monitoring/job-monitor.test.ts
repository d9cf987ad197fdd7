import { expect, test } from "vitest";
import { specSchema } from "../../../crds/manifest.ts";
import { compileGraph } from "../../../engine/graph/compile.ts";
import { zeroCounts } from "../../../engine/records/counts.ts";
import { MIN_WATERMARK } from "../../../lib/base/event-time.ts";
import { jobMetrics } from "../../../operator/monitoring/job-metrics.ts";
import { JobMonitor } from "../../../operator/monitoring/job-monitor.ts";
import { viewOf } from "../../../operator/monitoring/job-view.ts";
import { timeInWords } from "../../../operator/monitoring/page/time.ts";
import { LABEL_SPEC } from "../../jobs/feed.ts";
import { overview } from "./served.ts";

function running(fields = {}, outer = {}) {
  const status = {
    graph: compileGraph(specSchema.parse(LABEL_SPEC)),
    generation: 1,
    members: [],
    tally: {},
    lagRecords: 7,
    ...fields,
  };
  return overview("samples", { status: { counts: zeroCounts(2), ...status }, isCurrent: true, ...outer });
}

const withRows = (rows: number, buckets = []) => ({
  counts: { ...zeroCounts(2), rows, delays: [[], buckets].map((own) => ({ buckets: own, sumMs: 0 })) },
});

function member(index: number, inputs: object[], fields = {}) {
  const work = {
    generation: 1,
    stateBytes: 100,
    inputs: inputs.map((input) => ({ topic: "views", lagRecords: 0, ...input })),
  };
  return { index, role: "owner", silentMs: 0, report: { work }, ...fields };
}

/** The values of a metric at one scrape of each overview in turn. */
async function scraped(name: string, ...overviews: object[]) {
  let now: object;
  const registry = jobMetrics(new JobMonitor(() => [now]));
  const scrapes = [];
  for (now of overviews) {
    const lines = (await registry.metrics()).split("\n").filter((line) => line.startsWith(`streamjoin_job_${name}{`));
    scrapes.push(lines.map((line) => Number(line.split(" ").at(-1))));
  }
  return scrapes;
}

test("a counter neither dips nor vanishes while one worker takes over from another", async () => {
  const story = [withRows(50, [1, 4]), { counts: undefined }, withRows(48, [1]), withRows(60, [2, 4, 1])].map((one) =>
    running(one),
  );
  expect(await scraped("rows_total", ...story)).toEqual([[50], [50], [50], [60]]);
  expect((await scraped("signal_delay_seconds_count", ...story)).map(([likes]) => likes)).toEqual([5, 5, 5, 7]);
});

test("a label's sum falls with its negative values, and not with an older report", async () => {
  const join = { label: { events: "view", labels: { gain: { source: "like", sum: "gain" } }, after: "1m" } };
  const graph = compileGraph(specSchema.parse({ ...LABEL_SPEC, join }));
  const story = [
    [2, 10],
    [5, -3],
    [4, 8],
    [6, -4],
  ].map(([numbers, sum]) => running({ graph, counts: { ...zeroCounts(2), labels: { 0: { numbers, sum } } } }));
  expect(await scraped("label_value_sum", ...story)).toEqual([[10], [-3], [-3], [-4]]);
});

test("a job that is made again under its name counts from zero", async () => {
  expect(await scraped("rows_total", running(withRows(50)), running(withRows(3), { uid: "new" }))).toEqual([[50], [3]]);
});

test("lag is left out while it would be partial or old", async () => {
  const story = [running(), running({ counts: undefined }), running({}, { isCurrent: false })];
  expect(await scraped("lag_records", ...story)).toEqual([[7], [], []]);
});

test("lag is left out once an owner has fallen silent", async () => {
  const story = [500, 9000].map((silentMs) => running({ members: [member(0, [], { silentMs })] }));
  expect(await scraped("lag_records", ...story)).toEqual([[7], []]);
});

const quiet = (seconds: number, fields = {}) => ({
  watermark: 5,
  silentMs: 1000 * seconds,
  stillMs: 1000 * seconds,
  ...fields,
});

test.for([
  [
    "both topics flow",
    "1m",
    quiet(0),
    quiet(1),
    "good",
    /^Windows wait for partition 0 of likes, which is read to its end.$/,
  ],
  [
    "one stops",
    "1m",
    quiet(0, { watermark: 9 }),
    quiet(20),
    "still",
    /^Topic likes has been silent for 20 s. Time stands still.* It can go idle in 40 s/,
  ],
  [
    "one stops and never goes idle",
    "never",
    quiet(0, { watermark: 9 }),
    quiet(120),
    "still",
    /^Topic likes has been silent for 2 min. Time stands still.* never/,
  ],
  [
    "one has records to read",
    "never",
    quiet(0, { watermark: 9 }),
    quiet(120, { lagRecords: 3 }),
    "good",
    /^Windows wait .* 3 records to read.$/,
  ],
  [
    "both have just gone idle",
    "1m",
    quiet(61, { idle: true }),
    quiet(62, { idle: true }),
    "still",
    /Time goes on until the open windows have closed.$/,
  ],
  [
    "both are idle and their windows are closing",
    "1m",
    quiet(300, { idle: true, stillMs: 0 }),
    quiet(300, { idle: true, stillMs: 0 }),
    "still",
    /Time goes on until/,
  ],
  [
    "both have long been idle",
    "1m",
    quiet(3600, { idle: true, stillMs: 180_000 }),
    quiet(7200, { idle: true }),
    "still",
    /^Topic likes has been silent for 2 h and views for 1 h. Time has stood still for 3 min/,
  ],
])(
  "the page says which topics are silent and whether time goes on, when %s",
  ([, idleAfter, views, likes, health, words]) => {
    const graph = compileGraph(specSchema.parse({ ...LABEL_SPEC, time: { idleAfter } }));
    const members = [
      member(0, [
        { ...views, partition: 0 },
        { ...likes, topic: "likes", partition: 0 },
      ]),
    ];
    const view = viewOf(new JobMonitor(() => [running({ graph, members }, { isReady: true })]).jobs()[0]);
    expect([view.health, timeInWords(view.figures)]).toEqual([health, expect.stringMatching(words)]);
  },
);

test("a standby's state is not counted", async () => {
  const members = [member(0, []), member(0, [], { role: "standby" }), member(1, [])];
  expect(await scraped("state_bytes", running({ members }))).toEqual([[100, 100]]);
});

test("rates are over the last ten seconds, and plots keep a quarter of an hour", () => {
  let rows = 0;
  const monitor = new JobMonitor(() => [running(withRows(rows))]);
  for (let seconds = 0; seconds <= 1000; seconds += 2) {
    rows += seconds > 996 ? 100 : 20;
    monitor.sample(1000 * seconds);
  }
  const { points } = viewOf(monitor.jobs()[0]).figures;
  expect([points[0], points.at(-1)]).toMatchObject([
    { atMs: 100_000, rowRate: 10 },
    { atMs: 1_000_000, rowRate: 26 },
  ]);
});

test.for([
  ["the one with the least watermark", 1, [{ watermark: 9 }, { watermark: 5 }], {}],
  ["one that has had no record", 0, [{ watermark: MIN_WATERMARK }, { watermark: 5 }], {}],
  ["not an idle one", 1, [{ watermark: 4, idle: true }, { watermark: 5 }], {}],
  ["an idle one whose worker is silent", 0, [{ watermark: 4, idle: true }, { watermark: 5 }], { silentMs: 3000 }],
  [
    "none if all are idle",
    undefined,
    [
      { watermark: 4, idle: true },
      { watermark: 5, idle: true },
    ],
    {},
  ],
])("the partition that holds time back is %s", ([, holder, inputs, first]) => {
  const members = inputs.map((input, index) =>
    member(index, [{ ...input, partition: index }], index === 0 ? first : {}),
  );
  const { slowest } = viewOf(new JobMonitor(() => [running({ members })]).jobs()[0]).figures.partitions;
  expect(slowest.find(({ holdsTime }) => holdsTime)?.partition).toBe(holder);
});
