import { afterAll, beforeAll } from "vitest";
import { uniqueName } from "./cluster.ts";
import { Job } from "./job.ts";
import { LiveFeed } from "./live-feed.ts";
import { expectSamples } from "./samples.ts";
import { createNamespace } from "./tools.ts";

/** The example's job in a namespace of its own, with its feed flowing for as long as the suite runs. */
export function jobUnderLoad(name: string, workers: object = {}) {
  const job = new Job(uniqueName(name));
  const feed = new LiveFeed(`${job.namespace}.`);
  const output = `${job.namespace}.samples`;
  beforeAll(async () => {
    await Promise.all([createNamespace(job.namespace), feed.start()]);
    const spec = await feed.spec(output);
    await job.apply({ ...spec, workers: { ...spec.workers, ...workers } });
    await job.settled(({ rows }) => rows > 0);
  });
  afterAll(() => Promise.all([feed.stop(), job.delete()]));
  return { job, feed, output, expectExact: async () => expectSamples(output, await feed.end()) };
}
