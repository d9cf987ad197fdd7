import { describe, expect, test } from "vitest";
import { condition, holds, Job } from "./support/job.ts";
import { jobUnderLoad } from "./support/job-under-load.ts";
import { committedRows } from "./support/kafka.ts";
import { expectSamples } from "./support/samples.ts";

describe("a job's life", () => {
  const { job, feed, output } = jobUnderLoad("life");
  let checkpointUrl: string;
  let rowsAtCheckpoint: string[];
  let samples: string[];

  test("a bad edit leaves the last good spec running", async () => {
    const { sources } = await feed.spec(output);
    await job.patch({ sources: sources.with(1, { ...sources[1], where: "record.type ==" }) });
    const status = await job.until((each) => !holds(each, "Accepted"));
    expect(condition(status, "Accepted").reason).toBe("InvalidSpec");
    expect(condition(status, "Accepted").message).toMatch(
      /^sources\[1\]\.where is not a valid .* last good spec goes on\.$/,
    );
    expect(holds(await job.flows(), "Ready")).toBe(true);
    await job.patch({ sources });
    await job.settled((each) => holds(each, "Accepted"));
  });

  test("the API server refuses an edit of what state depends on", async () => {
    const { sources } = await feed.spec(output);
    const edits = {
      join: { join: { label: { after: "5m" } } },
      "output.key": { output: { key: null } },
      "output.topic": { output: { topic: "elsewhere" } },
      "output.partitions": { output: { partitions: 5 } },
      "sources[].name": { sources: sources.toReversed() },
      "sources[].topic": { sources: sources.with(0, { ...sources[0], topic: "other" }) },
      "sources[].key": { sources: sources.with(0, { ...sources[0], key: ["postId", "userId"] }) },
      "sources[].dedupe": { sources: sources.with(0, { ...sources[0], dedupe: { by: ["viewId"] } }) },
    };
    for (const [field, edit] of Object.entries(edits)) {
      await expect(job.patch(edit)).rejects.toThrow(`${field} cannot change once the job has started`);
    }
    await expect(job.patch({ restoreFrom: "s3://bucket/checkpoint-1.json" })).rejects.toThrow("only a new job");
  });

  test("a change of spec restarts no pod, and is sealed even if checkpoints take longer than their interval", async () => {
    const before = await job.podUids();
    await job.patch({ time: { outOfOrder: "20s" }, checkpoint: { interval: "1ms" } });
    await job.settled(({ lastPause }) => lastPause);
    expect(await job.kubectl("logs", "samples-worker-0")).toContain("Owner of partition 0 in generation 2.");
    expect(await job.podUids()).toEqual(before);
  });

  test("suspend takes a checkpoint and stops every pod", async () => {
    await job.patch({ checkpoint: { interval: "1h" } });
    await job.settled();
    const { lastCheckpoint } = await job.flows();
    await job.patch({ suspend: true });
    const status = await job.until(({ phase }) => phase === "Suspended");
    expect(status.lastCheckpoint.id).toBeGreaterThan(lastCheckpoint.id);
    expect(condition(status, "Ready")).toMatchObject({ status: "False", reason: "Suspended" });
    expect(await job.pods()).toEqual([]);
    checkpointUrl = status.lastCheckpoint.url;
    rowsAtCheckpoint = (await committedRows(output)).map(({ line }) => line);
  });

  test("it resumes, on another number of workers, with no row lost or repeated", async () => {
    await job.patch({ suspend: null, checkpoint: { retain: 10 }, workers: { replicas: 2 } });
    await job.settled(({ workers }) => workers === "2/2");
    samples = await feed.end();
    await expectSamples(output, samples);
  });

  test("a job that is deleted and made again under its name starts afresh", async () => {
    await job.delete();
    await job.apply(await feed.spec(`${output}-fresh`));
    await job.settled();
    await expectSamples(`${output}-fresh`, samples);
  });

  test("another job starts from the deleted job's checkpoint, and writes the rows that came after it", async () => {
    const restored = new Job(job.namespace, "restored");
    await restored.apply({ ...(await feed.spec(`${output}-restored`)), restoreFrom: checkpointUrl });
    await restored.settled(({ rows, watermark }) => rows > 0 && watermark > "2024-01-16");
    const linesOf = async (topic: string) => (await committedRows(topic)).map(({ line }) => line);
    const [all, after] = await Promise.all([output, `${output}-restored`].map(linesOf));
    expect(after.length).toBeLessThan(all.length);
    expect(new Set([...rowsAtCheckpoint, ...after])).toEqual(new Set(all));
    await restored.delete();
  });
});
