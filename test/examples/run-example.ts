import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { readManifest } from "../../examples/example.ts";
import { scratchFolder, streamjoin, writeManifest } from "../jobs/command.ts";
import { KafkaJob } from "../jobs/kafka-job.ts";

/** The spec of `examples/NAME.yaml`, less the settings that a test supplies. */
export function specOf(name) {
  const { kafka: _, output, ...spec } = readManifest(`examples/${name}.yaml`).spec;
  return { ...spec, output: { ...output, topic: "rows" } };
}

/** The rows of a run on files. Each topic is a file's path, or a list of records. */
export async function onFiles(spec, topics) {
  const folder = scratchFolder();
  const inputs = Object.entries(topics).flatMap(([topic, records]) => {
    const file = Array.isArray(records) ? join(folder, `${topic}.jsonl`) : records;
    if (Array.isArray(records)) writeFileSync(file, records.map((record) => JSON.stringify(record)).join("\n"));
    return ["--input", `${topic}=${file}`];
  });
  const output = join(folder, "rows.jsonl");
  const { code, stderr } = await streamjoin(["run", writeManifest(folder, "job", spec), ...inputs, "--output", output]);
  expect(code, stderr).toBe(0);
  expect(stderr).not.toMatch(/Warning|Rejects/);
  const rows = readFileSync(output, "utf8")
    .split("\n")
    .filter(Boolean)
    .map((line) => JSON.parse(line));
  expect(rows.map(({ time }) => time)).toEqual(rows.map(({ time }) => time).sort((a, b) => a - b));
  return rows;
}

/** Runs a job on the real broker, with each topic's records dealt to two partitions. */
export async function onKafka(spec, records, { withCrash = false } = {}) {
  const deal = (list) => [0, 1].map((partition) => list.filter((_, index) => index % 2 === partition));
  const topics = Object.fromEntries(Object.entries(records).map(([topic, list]) => [topic, deal(list)]));
  const job = await KafkaJob.create(spec, Object.fromEntries(Object.keys(topics).map((topic) => [topic, 2])));
  if (!withCrash) {
    await job.produce(topics);
    return job.finish();
  }
  await job.produceSlice(topics, 0, 3);
  const run = await job.running("--workers", "1");
  await job.checkpoints();
  await job.produceSlice(topics, 1, 3);
  await run.killAll();
  await job.produceSlice(topics, 2, 3);
  return job.finish("--workers", "2");
}

export function tally(items, nameOf) {
  const counts = {};
  for (const item of items) counts[nameOf(item)] = (counts[nameOf(item)] ?? 0) + 1;
  return counts;
}
