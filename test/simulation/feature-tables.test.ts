import { expect, test } from "vitest";
import { reasons, TRIAL_SPEC, trial } from "./trial.ts";

const [VIEW] = TRIAL_SPEC.sources;
const spec = {
  sources: [VIEW, { name: "profile", topic: "profiles", changelog: "upsert", key: ["user"], time: { field: "ts" } }],
  time: undefined,
  join: { label: { events: "view", features: { profile: { source: "profile" } } } },
};

test("on default settings a table that seldom changes holds no row back, and raises no warning", () =>
  trial({ spec, topics: { views: 1, profiles: 3 }, workers: 2 }, async ({ cluster, world }) => {
    const expected = [];
    for (let second = 0; second < 90; second++) {
      if (second % 40 === 0) cluster.produce("profiles", 1, { user: 7, since: second, ts: world.nowMs });
      cluster.produce("views", 0, { user: 7, ts: world.nowMs });
      expected.push(second - (second % 40));
      await world.sleep(1000);
      // The default `outOfOrder` is 15 s.
      expect(cluster.read("rows").length).toBeGreaterThanOrEqual(second - 20);
      expect(reasons(cluster)).toEqual([]);
    }
    const { rows } = await cluster.finish();
    expect(rows.map(({ value }) => value.features.profile.since)).toEqual(expected);
  }));

test("a version that comes after rows have gone out without it is counted as behind", () =>
  trial({ spec, topics: { views: 1, profiles: 1 } }, async ({ cluster, world }) => {
    const changedAtMs = world.nowMs;
    for (let second = 0; second < 40; second++) {
      if (second === 30) cluster.produce("profiles", 0, { user: 7, ts: changedAtMs });
      cluster.produce("views", 0, { user: 7, ts: world.nowMs });
      await world.sleep(1000);
    }
    expect(reasons(cluster)).toEqual(["RecordsBehind"]);
    const { rows, counts } = await cluster.finish();
    expect([rows[0], rows.at(-1)].map(({ value }) => value.features.profile)).toEqual([
      null,
      { user: 7, ts: changedAtMs },
    ]);
    expect(counts.sources[1]).toMatchObject({ used: 1, behind: 1 });
  }));
