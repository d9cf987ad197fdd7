import { readdir, readFile, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { describeOnBed, eventually, processOf, uniqueName } from "./support/cluster.ts";
import { condition, holds, Job } from "./support/job.ts";
import { withKafka } from "./support/kafka.ts";
import { LiveFeed } from "./support/live-feed.ts";
import { S3Server } from "./support/s3-server.ts";
import { expectSamples } from "./support/samples.ts";
import { createNamespace } from "./support/tools.ts";

describe("a job under load, with checkpoints in S3", () => {
  const job = new Job(uniqueName("faults"));
  const output = `${job.namespace}.samples`;
  const feed = new LiveFeed(`${job.namespace}.`);
  const s3 = new S3Server();

  async function replaced(pod) {
    await eventually(async () => ((await job.pod(pod.metadata.name)) ?? pod).metadata.uid !== pod.metadata.uid);
    await job.kubectl("wait", "--for=condition=Ready", `pod/${pod.metadata.name}`, "--timeout=3m");
    return job.flows();
  }

  beforeAll(async () => {
    await Promise.all([createNamespace(job.namespace), feed.start(), s3.start()]);
    const spec = await feed.spec(output);
    const checkpoint = await s3.checkpointSpec(job.namespace);
    await job.apply({ ...spec, checkpoint, workers: { ...spec.workers, replicas: 2 } });
    await job.settled(({ lastCheckpoint }) => lastCheckpoint?.id > 2);
  });
  afterAll(async () => {
    await Promise.all([feed.stop(), job.delete()]);
    await s3.stop();
  });

  test("keeps two checkpoints, and trims the shuffle topic behind them", async () => {
    const { lastCheckpoint } = await job.status();
    const folder = s3.pathOf(dirname(lastCheckpoint.url));
    await eventually(async () => {
      const ids = (await readdir(folder)).flatMap((name) => /^checkpoint-(\d+)\.json$/.exec(name)?.[1] ?? []);
      return ids.length === 2 && ids.every((id) => Number(id) > 2);
    });
    const shuffle = `${await job.topicPrefix()}.shuffle-1`;
    const starts = await withKafka((kafka) => kafka.listOffsets(shuffle, [0, 1], "start"));
    expect(Math.min(...starts)).toBeGreaterThan(0);
  });

  test("goes on after a pod is force-deleted and its volume is lost", async () => {
    const pod = await job.pod("samples-worker-0");
    await job.kubectl("delete", "pod", "samples-worker-0", "--force");
    expect((await replaced(pod)).owners).toEqual(["samples-worker-0", "samples-worker-1"]);
  });

  test("goes on joining while the S3 server is away, says so, and checkpoints again when it is back", async () => {
    await s3.kill();
    const { message } = await job.problem("CheckpointStoreFailure");
    expect(message).toMatch(/^Cannot .* s3:\/\/checkpoints\/jobs\/.* does not answer .* Check that it is up/);
    const away = await job.flows();
    expect(condition(away, "Degraded")).toMatchObject({ status: "True", reason: "CheckpointStoreFailure" });
    expect(holds(away, "Ready")).toBe(true);
    await s3.start();
    await job.settled((status) => status.lastCheckpoint.id > away.lastCheckpoint.id + 1 && !holds(status, "Degraded"));
  });

  describeOnBed("with a frozen worker and no standby", () => {
    test("replaces its pod, and says why", async () => {
      const pod = await job.pod("samples-worker-1");
      process.kill(await processOf(pod), "SIGSTOP");
      await replaced(pod);
      expect((await job.event("PodSilent")).message).toMatch(
        /^Deleted pod samples-worker-1, because it has been silent/,
      );
    });
  });

  test("uses the checkpoint before a damaged one, and reports the damage", async () => {
    await job.patch({ suspend: true });
    const { lastCheckpoint } = await job.until(({ phase }) => phase === "Suspended");
    const index = s3.pathOf(lastCheckpoint.url);
    const [, shard] = /"name":"([^"]+\.shard)"/.exec(await readFile(index, "utf8"));
    await writeFile(join(dirname(index), shard), "damaged");
    await job.patch({ suspend: false });
    expect((await job.event("CheckpointDamaged")).message).toContain(`${shard} fails its checksum`);
    await job.flows();
  });

  test("has committed just the rows of the run on files after all that", async () => {
    await expectSamples(output, await feed.end());
  });
});
