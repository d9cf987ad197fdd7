import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { isDeepStrictEqual, promisify } from "node:util";
import { parse } from "csv-parse/sync";
import { expect, test } from "vitest";
import { generateShortVideoFeed } from "../../examples/short-video/feed.ts";
import { ROOT } from "../../examples/streamjoin.ts";
import { describeData, kuairandLog } from "../support/test-data.ts";
import { onFiles, specOf } from "./run-example.ts";

/** Every event has a row, so that two runs can be compared event by event. */
function unsampled(job: string) {
  const spec = specOf(`short-video/${job}`);
  spec.join.label = { ...spec.join.label, negatives: undefined, early: undefined };
  return spec;
}

/** Events of which no two share a user or a video, the latest first. So none has a feature that reads another. */
function unrelated(events, keysOf) {
  const [users, videos] = [new Set(), new Set()];
  return events.toReversed().filter((event) => {
    const [user, video] = keysOf(event);
    return !users.has(user) && !videos.has(video) && users.add(user) && videos.add(video);
  });
}

/** How many of these events differ between two runs, in their labels and in what a model may read. */
function changes(ids, ...runs) {
  const [before, after] = runs.map((rows) => new Map(rows.map((row) => [row.id, row])));
  const count = (partOf) =>
    ids.filter((id) => !isDeepStrictEqual(partOf(before.get(id)), partOf(after.get(id)))).length;
  return { labels: count((row) => row.labels), inputs: count((row) => [row.impression, row.features]) };
}

test("taking away all that followed an impression changes its labels, and none of its features", async () => {
  const [spec, feed] = [unsampled("job"), generateShortVideoFeed({ sessions: 200, days: 2 })];
  const rows = await onFiles(spec, feed);
  const clicked = rows.filter(({ labels }) => labels.click);
  const probes = unrelated(clicked, ({ impression }) => [impression.userId, impression.item.id]);
  const stays = ({ userId, itemId, ts }) =>
    !probes.some(({ impression: one }) => one.userId === userId && one.item.id === itemId && one.ts <= ts);
  const without = { ...feed, engagements: feed.engagements.filter(stays), purchases: feed.purchases.filter(stays) };
  const ids = probes.map(({ id }) => id);
  expect(ids.length).toBeGreaterThan(30);
  expect(changes(ids, rows, await onFiles(spec, without))).toEqual({ labels: ids.length, inputs: 0 });
});

describeData("in KuaiRand, where feedback has its view's own time", () => {
  /** Runs the job on some users' views, and again with the opposite feedback on some of those. */
  async function withOppositeFeedback(spec) {
    const log = parse(kuairandLog(100), { columns: true, cast: true });
    const idOf = (view) => `${view.user_id}/${view.video_id}/${view.time_ms}`;
    const ids = unrelated(log, (view) => [view.user_id, view.video_id]).map(idOf);
    const opposite = log.map((view) =>
      ids.includes(idOf(view))
        ? { ...view, is_click: 1 - view.is_click, is_like: 1 - view.is_like, play_time_ms: view.play_time_ms + 1000 }
        : view,
    );
    const tables = {
      users: [{ user_id: 100, user_active_degree: "full_active", register_days_range: "730+" }],
      videos: [{ video_id: log[0].video_id, tag: 39, video_duration: 87_433 }],
    };
    const runs = await Promise.all([log, opposite].map((views) => onFiles(spec, { ...tables, log: views })));
    expect(ids.length).toBeGreaterThan(200);
    return { probes: ids.length, ...changes(ids, ...runs) };
  }

  test("the opposite feedback changes a view's labels, and none of its features", async () => {
    const { probes, ...changed } = await withOppositeFeedback(unsampled("kuairand"));
    expect(changed).toEqual({ labels: probes, inputs: 0 });
  });

  test("it would change them all if a window included its end", async () => {
    const spec = unsampled("kuairand");
    const click = spec.sources.find(({ name }) => name === "click");
    // Times are whole milliseconds, so `time - 1 < t` is `time <= t`.
    Object.assign(click, { fields: { earlier: "record.time_ms - 1" }, time: { field: "earlier" } });
    const { probes, inputs } = await withOppositeFeedback(spec);
    expect(inputs).toBe(probes);
  });
});

test("features raise the AUC, and weights, the logit's correction and late positives each mend the calibration", async () => {
  const args = ["--import", "tsx", "examples/short-video/train.ts", "--sessions", "1500"];
  const { stdout } = await promisify(execFile)(process.execPath, args, { cwd: ROOT });
  const [click, purchase] = stdout
    .split(/later impressions/)
    .slice(1)
    .map((part) =>
      Object.fromEntries(
        [...part.matchAll(/^ +(.+?) +AUC (\S+).* calibration (\S+)/gm)].map(([, name, auc, calibration]) => [
          name,
          { auc: Number(auc), calibration: Number(calibration) },
        ]),
      ),
    );
  for (const scores of [click, purchase]) {
    expect(scores["all rows"].auc - scores["all rows, no features"].auc).toBeGreaterThan(0.1);
    expect(Math.abs(scores["sampled, weights"].calibration - 1)).toBeLessThan(0.2);
    expect(scores["sampled, not corrected"].calibration).toBeGreaterThan(2);
  }
  expect(Math.abs(click["sampled, logit corrected"].calibration - 1)).toBeLessThan(0.2);
  expect(purchase["sampled, weights, no late positives"].calibration).toBeLessThan(0.5);
});

test("the README's manifest is the example's, and gives the README's row", async () => {
  const readme = readFileSync(join(ROOT, "README.md"), "utf8");
  const [manifest, , row] = [...readme.matchAll(/^```\w*\n(.*?)^```/gms)].map(([, block]) => block);
  expect(manifest).toBe(readFileSync(join(ROOT, "examples/short-video/small.yaml"), "utf8"));
  const { requests, engagements, "pg.public.users": users } = generateShortVideoFeed();
  const rows = await onFiles(specOf("short-video/small"), { requests, engagements, "pg.public.users": users });
  expect(rows.findLast(({ labels }) => labels.click)).toEqual(JSON.parse(row));
});
