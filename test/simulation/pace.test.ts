import { expect, test } from "vitest";
import { TRIAL_SPEC, trial } from "./trial.ts";

const STEP_MS = 21;
const VIEWS = 500;

/** In simulated time: how long after the record that closed its window each row could be read, and in how many commits. */
function run(commitInterval, workers) {
  const spec = {
    sources: TRIAL_SPEC.sources.map((source) => ({ ...source, topic: "all" })),
    time: { outOfOrder: "0s", idleAfter: "never" },
    join: { label: { events: "view", signals: ["like"], after: "0s" } },
    output: { commitInterval },
    checkpoint: { interval: "1h" },
  };
  return trial({ spec, workers, topics: { all: 1 } }, async ({ cluster, world, send }) => {
    world.latency = () => 3;
    await cluster.until(() => cluster.status?.phase === "Running");
    const [sentAtMs, delaysMs] = [[], []];
    let arrivals = 0;
    for (let step = 0; step < VIEWS; step++) {
      send("all", ["user", step]);
      sentAtMs.push(world.nowMs);
      await world.sleep(STEP_MS);
      const rows = cluster.read("rows").length;
      if (rows > delaysMs.length) arrivals++;
      while (delaysMs.length < rows) delaysMs.push(world.nowMs - sentAtMs[delaysMs.length + 1]);
    }
    return { longestMs: Math.max(...delaysMs), rows: delaysMs.length, arrivals };
  });
}

test.each([1, 3])("a row waits for one commit interval, not for one at each stage (workers: %i)", async (workers) => {
  const { longestMs, rows, arrivals } = await run("500ms", workers);
  expect(rows).toBeGreaterThan(VIEWS - 750 / STEP_MS);
  expect(longestMs).toBeLessThan(750);
  expect(arrivals).toBeLessThan((1.2 * VIEWS * STEP_MS) / 500);
});
