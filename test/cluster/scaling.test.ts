import { describe, expect, test } from "vitest";
import { eventually } from "./support/cluster.ts";
import { condition, holds } from "./support/job.ts";
import { jobUnderLoad } from "./support/job-under-load.ts";
import { topicsStartingWith } from "./support/kafka.ts";

describe("kubectl scale", () => {
  const { job, expectExact } = jobUnderLoad("scale", { replicas: 3 });
  const scale = (count: number) => job.kubectl("scale", "streamjoin/samples", `--replicas=${count}`);
  let first: string;

  test("shrinks the job without restarting the worker that stays, and shows the pause", async () => {
    [first] = await job.podUids();
    await scale(1);
    const status = await job.settled(({ replicas, lastPause }) => replicas === 1 && lastPause);
    expect(status.lastPause).toMatch(/^\d+m?s$/);
    await eventually(async () => String(await job.podUids()) === first);
    const scaled = JSON.parse(await job.kubectl("get", "streamjoin/samples", "--subresource=scale", "-o", "json"));
    expect(scaled.status.replicas).toBe(1);
    expect(await job.kubectl("get", "pods", "-l", scaled.status.selector, "-o", "name")).toBe("pod/samples-worker-0\n");
  });

  test("leaves the old generation running while new pods cannot start, and says why", async () => {
    await job.kubectl("create", "quota", "full", "--hard=pods=1");
    await job.kubectl("wait", "--for=jsonpath={.status.used.pods}=1", "quota/full", "--timeout=3m");
    await scale(2);
    const { status } = await job.problem("PodMissing");
    expect(status.change).toMatchObject({ step: "Preloading", workers: 2 });
    expect(status.change.waitingFor).toContain(1);
    expect(condition(status, "Progressing").message).toMatch(/^Going from 1 to 2 workers\. .* A quota/);
    expect(holds(await job.flows(), "Ready")).toBe(true);
  });

  test("takes up a second request that comes in the middle of the first", async () => {
    await job.kubectl("delete", "quota", "full");
    await scale(3);
    await job.settled(({ workers }) => workers === "3/3");
    expect(await job.podUids()).toContain(first);
  });

  test("deletes the topics of earlier generations", async () => {
    const prefix = await job.topicPrefix();
    await eventually(async () => (await topicsStartingWith(`${prefix}.shuffle`)).length === 1);
  });

  test("loses and repeats no row from 3 workers to 1 and back, and moves no user", expectExact);
});
