import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { readManifest } from "../../examples/example.ts";
import { generateShortVideoFeed } from "../../examples/short-video/feed.ts";
import { BatchBuilder } from "../../lib/kafka/batch-builder.ts";
import { scratchFolder } from "../jobs/command.ts";
import { kcat } from "../support/kcat.ts";
import { eventually, uniqueName } from "./support/cluster.ts";
import { Job } from "./support/job.ts";
import { broker, committedRows, LEAP_RECORDS, withKafka } from "./support/kafka.ts";
import { samplesOnFiles } from "./support/samples.ts";
import { createNamespace } from "./support/tools.ts";

const MANIFEST = "test/cluster/sample-job.yaml";
const PARTITIONS = 2;
const DAY_MS = 86_400_000;
const SIZE = { sessions: 400, days: 5 };

/** Five days for each topic, as `{ key, value, timeMs }`, and then what closes every window. */
function recordsByDay() {
  const { requests, engagements, purchases, videos, "pg.public.users": users } = generateShortVideoFeed(SIZE);
  const startMs = requests[0].ts;
  const ts = startMs + 10 * DAY_MS;
  const ofUser = (value) => ({ key: value.userId, value, timeMs: value.ts });
  const topics = {
    requests: [requests, ofUser, (userId) => ({ userId, ts, items: [] })],
    engagements: [engagements, ofUser, (userId) => ({ userId, ts, type: "end" })],
    purchases: [purchases, ofUser, (userId) => ({ userId, itemId: -1, ts, cents: 0 })],
    "pg.public.users": [
      users,
      (value) => ({ key: value.after.id, value, timeMs: value.source.ts_ms }),
      (id) => ({ op: "u", before: null, after: { id }, source: { ts_ms: ts } }),
    ],
    videos: [
      videos,
      ({ id, updatedAt, ...value }) => ({ key: id, value, timeMs: updatedAt }),
      (id) => ({ id, updatedAt: ts }),
    ],
  };
  return Object.entries(topics).map(([topic, [values, toRecord, last]]) => {
    const closing = Array.from({ length: PARTITIONS * LEAP_RECORDS }, (_, key) => last(key));
    const days = [[], [], [], [], []];
    for (const record of [...values, ...closing].map(toRecord))
      days[Math.max(0, Math.min(days.length - 1, Math.floor((record.timeMs - startMs) / DAY_MS)))].push(record);
    return { topic, days };
  });
}

test("a job with labels and features gives the file run's rows through a promotion and a rescale", async () => {
  const job = new Job(await createNamespace(uniqueName("features")));
  onTestFinished(() => job.delete());
  const topicOf = (name: string) => `${job.namespace}.${name}`;
  const feed = recordsByDay();
  const sendDays = (...days: number[]) =>
    Promise.all(
      feed.map((one) =>
        send(
          topicOf(one.topic),
          days.flatMap((day) => one.days[day]),
        ),
      ),
    );
  await sendDays(0, 1);

  const { spec } = readManifest(MANIFEST);
  await job.apply({
    ...spec,
    kafka: { brokers: [broker] },
    sources: spec.sources.map((source) => ({ ...source, topic: topicOf(source.topic) })),
    // Time never goes on by itself, so a slow machine changes no row.
    time: { idleAfter: "never" },
    output: { topic: topicOf("samples"), partitions: 2 },
    checkpoint: { interval: "4s" },
    workers: { standbys: 1, resources: { requests: { cpu: "10m", memory: "64Mi" }, limits: { memory: "384Mi" } } },
  });
  const warm = await job.settled(({ readyStandbys, lastCheckpoint, rows }) => readyStandbys && lastCheckpoint && rows);

  await Promise.all([sendDays(2), job.kubectl("delete", "pod", warm.owners[0], "--force")]);
  const promoted = await job.settled(({ owners, rows }) => owners[0] !== warm.owners[0] && rows > warm.rows);
  await Promise.all([sendDays(3), job.patch({ workers: { replicas: 2, standbys: 0 } })]);
  const rescaled = await job.settled(({ workers, rows }) => workers === "2/2" && rows > promoted.rows);
  await sendDays(4);

  const folder = scratchFolder();
  const inputs = Object.fromEntries(feed.map(({ topic }) => [topic, join(folder, topic)]));
  for (const [topic, file] of Object.entries(inputs))
    writeFileSync(file, await kcat(broker, ["-C", "-J", "-e", "-t", topicOf(topic)]));
  const expected = await samplesOnFiles(MANIFEST, inputs);
  expect(expected.length).toBeGreaterThan(rescaled.rows);
  for (const part of ['"changed":["spend"]', '"weight":10', '"profile":{', '"video":{'])
    expect(expected.filter((line) => line.includes(part)).length, part).toBeGreaterThan(50);
  const rows = await eventually(async () => {
    const committed = await committedRows(topicOf("samples"));
    return committed.length >= expected.length && committed;
  }, `${expected.length} rows`);
  expect(rows.map(({ line }) => line).sort()).toEqual(expected.sort());
});

/** A video's time is its Kafka timestamp, which is long past, so the topics keep their records for ever. */
function send(topic: string, records): Promise<void> {
  return withKafka(async (kafka) => {
    await kafka.ensureTopic({ topic, partitions: PARTITIONS, config: { "retention.ms": "-1" } });
    const builders = Array.from({ length: PARTITIONS }, () => new BatchBuilder("lz4"));
    for (const { key, value, timeMs } of records)
      builders[key % PARTITIONS].addRecord(String(key), Buffer.from(JSON.stringify(value)), timeMs);
    const writer = kafka.writer();
    await writer.write(builders.map((builder, partition) => ({ topic, partition, batches: builder.take() })));
    await writer.close();
  });
}
