import { readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { parseAllDocuments } from "yaml";
import { Random } from "../../examples/random.ts";
import { samplesCase } from "../engine/cases/samples.ts";
import { START_MS, toBytes } from "../engine/cases/streams.ts";
import { partitionCounts } from "../engine/rig.ts";
import { runShuffled } from "../engine/shuffled-run.ts";
import { describeKcat } from "../support/kafka.ts";
import { listen } from "../support/ports.ts";
import { until } from "../support/until.ts";
import { scratchFolder, streamjoin, writeManifest } from "./command.ts";
import { KafkaJob, untilSaid } from "./kafka-job.ts";

/** A ranker's whole job. */
const RANKER = parseAllDocuments(
  readFileSync(new URL("../engine/scenarios/samples.yaml", import.meta.url), "utf8"),
)[0].toJS().spec;

const sorted = (values) => values.map((value) => JSON.stringify(value)).sort();
const valuesOf = (rows) => sorted(rows.map(({ value }) => value));

/** Each partition is a file. */
async function runOnFiles(spec, topics) {
  const folder = scratchFolder();
  const inputs = Object.entries(topics).flatMap(([topic, partitions]) =>
    partitions.flatMap((records, partition) => {
      writeFileSync(join(folder, `${topic}-${partition}.jsonl`), records.map(toBytes).join("\n"));
      return ["--input", `${topic}=${topic}-${partition}.jsonl`];
    }),
  );
  const { code, stdout, stderr } = await streamjoin(["run", writeManifest(folder, "job", spec), ...inputs], {
    cwd: folder,
  });
  expect(code, stderr).toBe(0);
  return sorted(stdout.split("\n").filter(Boolean).map(JSON.parse));
}

/** Two days of requests, each partition in time order, and tables that have not changed since before them. */
function rankerFeed() {
  const random = new Random(1);
  const [requests, acts, purchases] = [[], [], []];
  for (let requestId = 0; requestId < 600; requestId++) {
    const [userId, ts] = [random.skewed(20), START_MS + 300_000 * requestId];
    const items = Array.from({ length: random.int(0, 4) }, () => ({ id: random.skewed(15) }));
    for (let copies = random.pick([1, 1, 2]); copies > 0; copies--) requests.push({ requestId, userId, ts, items });
    for (const { id: itemId } of items) {
      const act = { userId, itemId, ts: ts + random.int(0, 120_000) };
      acts.push({ ...act, type: random.pick(["like", "click", "heartbeat"]), ms: random.int(1, 9999) });
      if (random.chance(0.2)) purchases.push({ ...act, ts: ts + random.int(0, 36_000_000), cents: random.int(1, 999) });
    }
  }
  const split = (records) =>
    [0, 1].map((partition) => records.sort((a, b) => a.ts - b.ts).filter((_, index) => index % 2 === partition));
  const table = (count) => [Array.from({ length: count }, (_, id) => ({ id, tier: id % 3 }))];
  return {
    streams: { requests: split(requests), acts: split(acts), purchases: split(purchases) },
    tables: { users: table(15), videos: table(10) },
  };
}

test.each([1, 2, 3])("files give the rows that workers do, through crashes and rescales (seed %i)", async (seed) => {
  const random = new Random(seed);
  const { spec, topics } = samplesCase(random, 60);
  // Nothing is late in a file.
  const { rows } = await runShuffled(random, { spec: { ...spec, time: { outOfOrder: "1h" } }, topics });
  expect(rows).not.toEqual([]);
  expect(await runOnFiles(spec, topics)).toEqual(valuesOf(rows));
});

test("each element of a list has its own lookup", async () => {
  const server = createServer(({ url }, response) => response.end(JSON.stringify(url)));
  const lookup = { url: `http://127.0.0.1:${await listen(server)}/{item}`, as: "info" };
  onTestFinished(() => void server.close().closeAllConnections());
  const unnest = { field: "items", as: "item" };
  const spec = { sources: [{ name: "view", topic: "views", time: { field: "ts" }, unnest, lookup, keep: ["info"] }] };
  const rows = await runOnFiles(spec, {
    views: [
      [
        { ts: 1, items: ["a", null, "b"] },
        { ts: 2, items: [] },
      ],
    ],
  });
  expect(rows.map((row) => JSON.parse(row).view)).toEqual([{ info: "/a" }, { info: null }, { info: "/b" }]);
});

describeKcat("a ranker's job on Kafka", () => {
  test("writes rows while its tables are silent, and through kills and a rescale gives those of its files", async () => {
    const { streams, tables } = rankerFeed();
    // The tables have no setting of their own, and the job's would hold rows back for longer than this waits.
    const spec = { ...RANKER, time: { idleAfter: "1h" } };
    const job = await KafkaJob.create(spec, partitionCounts({ ...streams, ...tables }));
    await job.produce(tables, START_MS - 1);
    await job.produceSlice(streams, 0, 3);
    const run = await job.running("--workers", "2");
    await until(async () => (await job.rows()).length > 0, { everyMs: 300 });
    await job.produceSlice(streams, 1, 3);
    run.signalWorker(1, "SIGKILL");
    await untilSaid(run, "running on", 2);
    await run.killAll();
    await job.produceSlice(streams, 2, 3);
    const { rows, rejects } = await job.finish("--workers", "3");
    expect(rejects).toEqual([]);
    expect(valuesOf(rows)).toEqual(await runOnFiles(RANKER, { ...streams, ...tables }));
  });
});
