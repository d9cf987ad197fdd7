import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Random } from "../../examples/random.ts";
import { Topics } from "../../operator/coordinator/topics.ts";
import { toBytes } from "../engine/cases/streams.ts";
import { simulatedKafka } from "./client.ts";
import { Cluster } from "./cluster.ts";
import { reasons, TRIAL_SPEC, trial } from "./trial.ts";
import { World } from "./world.ts";

const topics = { views: 3, likes: 1 };
const rowSource = { name: "sample", topic: "rows", key: ["labels.like"], time: { field: "time" } };

/** Counts the first job's rows of each label in windows of 10 s, with no room for disorder. */
const COUNTS = {
  sources: [rowSource],
  time: { outOfOrder: "0s", idleAfter: "5s" },
  aggregate: { window: { tumbling: "10s" }, values: { rows: { count: {} } } },
};

function startReader(writer, spec = COUNTS, others = {}) {
  const options = { name: "reader", output: "counts", log: writer.log };
  const reader = new Cluster(writer.world, spec, others, writer.limits, options);
  Object.assign(reader, { replicas: 2, stateLimits: writer.stateLimits });
  reader.startCoordinator();
  return reader;
}

/** A view in each second, and a like for every third. */
function sendSeconds(send, from, to) {
  for (let second = from; second < to; second++) {
    send(`views/${second % 3}`, [`u${second}`, second]);
    send("likes", [second % 3 === 0 ? `u${second}` : "nobody", second + 1]);
  }
}

const countedBy = (reader) => reader.read("counts").reduce((sum, { value }) => sum + value.values.rows, 0);

async function expectAllCounted(writer, reader, total) {
  await writer.finish();
  const { rows, rejects } = await reader.finish();
  expect(rejects).toEqual([]);
  expect(countedBy(reader)).toBe(total);
  expect(new Set(rows.map(({ key }) => key)).size).toBeGreaterThan(1);
}

test("a reader counts every row of a backlog that three workers wrote in no order of time", () =>
  trial({ topics, workers: 3 }, async ({ cluster, send }) => {
    sendSeconds(send, 0, 900);
    await cluster.until(() => cluster.log.topics.has("rows"));
    const reader = startReader(cluster);
    await reader.until(() => countedBy(reader) >= 850);
    const times = cluster.read("rows").flatMap(({ partition, value }) => (partition === 0 ? [value.time] : []));
    expect(times.some((time, index) => time < times[index - 1] - 10_000)).toBe(true);
    await expectAllCounted(cluster, reader, 900);
  }));

test("a reader that starts long after its writer still waits for the slowest worker's rows", () =>
  trial({ topics, workers: 3 }, async ({ cluster, send }) => {
    sendSeconds(send, 0, 900);
    await cluster.until(() => cluster.read("rows").length >= 850);
    await expectAllCounted(cluster, startReader(cluster), 900);
  }));

test("a reader waits through a long outage of its writer, says for whom, and loses nothing", () =>
  trial(
    { topics, workers: 3, spec: { time: { outOfOrder: "2s", idleAfter: "1h" } } },
    async ({ cluster, world, send }) => {
      sendSeconds(send, 0, 100);
      await cluster.until(() => cluster.read("rows").length > 0);
      const reader = startReader(cluster);
      await reader.until(() => countedBy(reader) >= 50);
      cluster.stop();
      await world.sleep(600_000);
      expect(reader.problems.get("UpstreamWaiting").message).toContain(
        'waits for job "local/job", which writes topic "rows"',
      );

      const again = new Cluster(world, cluster.manifest, {}, cluster.limits, { log: cluster.log });
      Object.assign(again, { replicas: 2, stateLimits: cluster.stateLimits, files: cluster.files, ids: 1000 });
      again.startCoordinator();
      sendSeconds(send, 100, 200);
      await reader.until(() => countedBy(reader) >= 150 && !reasons(reader).includes("UpstreamWaiting"));
      await expectAllCounted(again, reader, 200);
    },
  ));

test("a writer whose standby takes over does not say that it has run out of rows", () =>
  trial({ topics, spec: { time: { outOfOrder: "2s", idleAfter: "1h" } } }, async ({ cluster, send }) => {
    cluster.copies = 2;
    sendSeconds(send, 0, 100);
    const holder = (role) =>
      cluster.status?.members.find((member) => member.role === role && member.report?.work?.ready);
    await cluster.until(() => holder("standby") && cluster.status.isReady && cluster.status.lagRecords === 0);
    const standby = holder("standby").id;
    cluster.pods.find(({ id }) => id === holder("owner").id).process.freeze(5000);
    await cluster.until(() => holder("owner")?.id === standby && holder("owner").report.work.role === "owner");
    expect(new Set(cluster.read("rows.streamjoin-progress").map(({ value }) => value.state))).toEqual(
      new Set(["flowing"]),
    );
  }));

test("a reader closes its last windows once its writer has run out of rows, with no end to either", () =>
  trial({ topics, workers: 2 }, async ({ cluster, send }) => {
    sendSeconds(send, 0, 45);
    await cluster.until(() => cluster.log.topics.has("rows"));
    const reader = startReader(cluster);
    await reader.until(() => countedBy(reader) === 45);
    expect(reader.read("counts.rejects")).toEqual([]);
  }));

test("a reader stops waiting for a writer that is deleted", () =>
  trial({ topics, spec: { time: { outOfOrder: "2s", idleAfter: "1h" } } }, async ({ cluster, world, send }) => {
    sendSeconds(send, 0, 100);
    await cluster.until(() => cluster.read("rows").length >= 70);
    const reader = startReader(cluster);
    await world.sleep(120_000);
    cluster.stop();
    const written = cluster.read("rows").length;
    expect(countedBy(reader)).toBeLessThan(written);
    await new Topics(simulatedKafka(cluster.log, cluster.spawn("finalizer")), cluster.names).deleteAll();
    await reader.until(() => countedBy(reader) === written);
  }));

test("rows that come half an hour after their time are joined with a topic that is on time", () => {
  const slow = { join: { label: { ...TRIAL_SPEC.join.label, after: "30m" } } };
  return trial({ topics, workers: 2, spec: slow }, async ({ cluster, world, send }) => {
    await cluster.until(() => cluster.log.topics.has("rows"));
    const spec = {
      sources: [
        { ...rowSource, key: ["view.user"] },
        { name: "share", topic: "shares", key: ["user"], time: { field: "ts" } },
      ],
      time: COUNTS.time,
      join: { label: { events: "sample", signals: ["share"], after: "5s" } },
    };
    const reader = startReader(cluster, spec, { shares: 1 });
    for (let second = 0; second < 2100; second += 10) {
      sendSeconds(send, second, second + 10);
      send("shares", [`u${second}`, second + 2]);
      await world.sleep(1000);
    }
    await cluster.finish();
    const { rows, rejects } = await reader.finish();
    expect([rows.length, rejects]).toEqual([2100, []]);
    expect(rows.filter(({ value }) => value.labels.share === 1).length).toBe(210);
  });
});

test("a reader that goes by another time than the rows' own says that it cannot follow", () =>
  trial({ topics }, async ({ cluster, send }) => {
    sendSeconds(send, 0, 100);
    await cluster.until(() => cluster.read("rows").length > 0);
    const reader = startReader(cluster, { ...COUNTS, sources: [{ ...rowSource, time: { field: "view.ts" } }] });
    await reader.until(() => reader.problems.has("UpstreamNotFollowed"));
    expect(reader.problems.get("UpstreamNotFollowed").message).toContain("Give it `time: { field: time }`");
  }));

test("a reader follows the slowest live job in stored progress records of version 1", () => {
  const stored = JSON.parse(readFileSync(join(import.meta.dirname, "../golden/job-progress-v1.json"), "utf8"));
  const world = new World(new Random(1));
  const reader = new Cluster(world, COUNTS, { rows: 1, "rows.streamjoin-progress": 1 }, {}, { output: "counts" });
  reader.log.topics.get("rows").id = "rows-id";
  const entries = Object.entries(stored).map(([job, said]) => ({ key: Buffer.from(job), value: toBytes(said) }));
  reader.log.partition("rows.streamjoin-progress", 0).append(entries);
  reader.produce("rows", 0, ...[55, 45, 35, 25, 15, 5].map((second) => ({ time: 1000 * second, labels: { like: 1 } })));
  reader.startCoordinator();
  return world.run(async () => {
    await reader.until(() => reader.problems.has("UpstreamWaiting"));
    expect(reader.read("counts").map(({ value }) => value.window.start)).toEqual([0, 10_000, 20_000]);
  });
});
