import { expect, test } from "vitest";
import { AssignmentWatch } from "../../worker/context/assignment-watch.ts";
import { trial } from "./trial.ts";

const USERS = [...Array(8).keys()];
const source = (name) => ({ name, topic: `${name}s`, key: ["user"] });
const count = (window) => ({
  sources: [source("view")],
  join: undefined,
  aggregate: { window, values: { n: { count: {} } } },
});
const counted = (rows) => rows.reduce((sum, { values, final }) => sum + (final ? values.n : 0), 0);
const join = (operation) => ({ sources: [source("view"), source("like")], join: operation });

/** A checkpoint whose barrier router 1 wrote four seconds late. Meanwhile each user had a view in each partition. */
function skewedCheckpoint(options) {
  const { adopt } = AssignmentWatch.prototype;
  return trial({ ...options, workers: 2 }, async ({ cluster, world }) => {
    await cluster.until(
      () => cluster.status?.isReady && cluster.status.indexedCheckpoint && !cluster.status.isCheckpointing,
    );
    const { id } = cluster.status.lastCheckpoint;
    AssignmentWatch.prototype.adopt = function (value) {
      const copy = Buffer.from(value);
      world.after(4000 * this.environment.index, () => adopt.call(this, copy));
    };
    const { entries } = cluster.log.partition("streamjoin.local.job.shuffle-1", 0);
    await cluster.until(() => entries.some(({ value }) => value?.includes(`"id":${id + 1},`)));
    for (const partition of [0, 1]) cluster.produce("views", partition, ...USERS.map((user) => ({ user, partition })));
    await cluster.until(() => cluster.status.indexedCheckpoint.id > id);
    return { url: cluster.status.indexedCheckpoint.url, files: new Map(cluster.files), topics: cluster.log.topics };
  }).finally(() => Object.assign(AssignmentWatch.prototype, { adopt }));
}

test.each([
  ["a count", count({ tumbling: "1h" }), counted],
  ["a session", count({ session: "1h" }), counted],
  ["a label join", join({ label: { events: "view", signals: ["like"], after: "1h" } }), (rows) => rows.length],
  [
    "an interval join",
    join({ interval: { left: "view", right: "like", lower: "-1h", upper: "1h" } }),
    (rows) => rows.length,
  ],
  ["an as-of join", join({ asOf: { left: "view", right: "like", type: "left" } }), (rows) => rows.length],
  [
    "a table join",
    join({ table: { many: "view", one: "like", id: ["partition"] } }),
    (rows) => new Set(rows.map(({ id }) => id)).size,
  ],
  [
    "dedupe",
    { sources: [{ ...source("view"), dedupe: { by: ["partition"], within: "1s" } }], join: undefined },
    (rows) => rows.length,
  ],
  [
    "a label on one key, and a feature on another",
    join({
      label: {
        events: "view",
        after: "1h",
        labels: { others: { source: "view", key: ["partition"], before: "1h", count: {} } },
        features: { likes: { source: "like", count: {} } },
      },
    }),
    (rows) => rows.reduce((sum, { labels }) => sum + labels.others, 0) / (USERS.length - 1),
  ],
])(
  "in processing time, %s takes once each record that its checkpoint held from after the barrier",
  async (_, job, total) => {
    const [spec, topics] = [
      { ...job, time: { mode: "processing" } },
      { views: 2, likes: 2 },
    ];
    const old = await skewedCheckpoint({ spec, topics });
    const restoreFrom = old.url.replace("/checkpoints/", "/copy/");
    await trial({ spec: { ...spec, restoreFrom }, topics, workers: 3 }, async ({ cluster, world }) => {
      world.nowMs += 60_000;
      for (const [path, bytes] of old.files) cluster.files.set(path.replace("/checkpoints/", "/copy/"), bytes);
      for (const [index, { entries }] of old.topics.get("views").partitions.entries())
        cluster.log.partition("views", index).append(entries);
      cluster.produce("likes", 0, ...USERS.map((user) => ({ user })));
      await cluster.until(() => cluster.status?.isReady);
      const { rows } = await cluster.finish();
      expect(total(rows.map(({ value }) => value))).toBe(2 * USERS.length);
      expect([...cluster.problems.keys()]).not.toContain("RestoreInexact");
    });
  },
);
