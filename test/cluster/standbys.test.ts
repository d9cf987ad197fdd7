import { describe, expect, test } from "vitest";
import { describeOnBed, eventually, processOf } from "./support/cluster.ts";
import { jobUnderLoad } from "./support/job-under-load.ts";

describe("a job with a standby", () => {
  const { job, expectExact } = jobUnderLoad("standby", { standbys: 1 });
  const warm = () => job.settled(({ readyStandbys, owners }) => readyStandbys === 1 && owners[0]);
  const copyOf = (pod: string) => (pod === "samples-worker-0" ? "samples-copy-1-0" : "samples-worker-0");

  test("promotes it when the owner's pod is deleted", async () => {
    const [owner] = (await warm()).owners;
    await job.kubectl("delete", "pod", owner, "--force");
    await job.settled(({ owners }) => owners[0] === copyOf(owner));
  });

  describeOnBed("whose owner freezes", () => {
    test("promotes the standby, and then replaces the frozen pod", async () => {
      const [owner] = (await warm()).owners;
      const pod = await job.pod(owner);
      process.kill(await processOf(pod), "SIGSTOP");
      await job.settled(({ owners }) => owners[0] === copyOf(owner));
      await eventually(async () => !(await job.podUids()).includes(pod.metadata.uid));
    });
  });

  test("replaces the standby before the owner when the pods change", async () => {
    const [owner] = (await warm()).owners;
    const before = await job.podUids();
    await job.patch({ workers: { podTemplate: { annotations: { restart: "1" } } } });
    await job.settled(({ readyStandbys, owners }) => readyStandbys === 1 && owners[0] === copyOf(owner));
    expect((await job.podUids()).filter((uid) => before.includes(uid))).toEqual([]);
  });

  test("drops the copy when it is no longer wanted", async () => {
    await job.patch({ workers: { standbys: 0 } });
    await job.settled(({ owners, readyStandbys }) => owners[0] === "samples-worker-0" && readyStandbys === 0);
    await eventually(async () => (await job.pods()).length === 1);
  });

  test("has lost and repeated no row", expectExact);
});
