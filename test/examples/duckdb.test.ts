import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { parse } from "yaml";
import { scratchFolder, streamjoin, writeManifest } from "../jobs/command.ts";
import { duckdb } from "../support/duckdb.ts";
import { hasPip } from "../support/prerequisites.ts";
import { hasTestData, kuairandLog, testData } from "../support/test-data.ts";

const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];
const KUAIRAND = {
  users: testData("kuairand/user_features_pure.csv"),
  videos: testData("kuairand/video_features_basic_pure.csv"),
};
const DESKDROP = { log: testData("deskdrop/users_interactions.csv") };

/**
 * Runs the job, and the SQL, which makes a table `expected`. Each of `columns` is a column of that, and the path in a
 * row that must equal it, as JSON text unless a comparison is given. Returns the number of rows, and some differences.
 */
async function compare(spec: string, inputs: object, sql: string, columns: Record<string, string | string[]>) {
  const folder = scratchFolder();
  const [manifest, rows] = [writeManifest(folder, "job", parse(spec)), join(folder, "rows.jsonl")];
  const flags = Object.entries(inputs).flatMap(([topic, file]) => ["--input", `${topic}=${file}`]);
  const { code, stderr } = await streamjoin(["run", manifest, ...flags, "--output", rows, "--strict"]);
  expect(code, stderr).toBe(0);
  // The job passes a CSV cell on as text, where DuckDB makes a number of it.
  const unquoted = (json: string) => `replace(${json}::TEXT, '"', '')`;
  const checks = Object.entries(columns).map(([name, column], index) => {
    const [, type = "JSON"] = [column].flat();
    const [ours, theirs] = [`cells[${index + 3}]`, `expected.${name}`];
    const differs =
      type === "DOUBLE"
        ? `round(${ours}::DOUBLE, 5) IS DISTINCT FROM round(${theirs}, 5)`
        : `${unquoted(ours)} IS DISTINCT FROM coalesce(${unquoted(`to_json(${theirs})`)}, 'null')`;
    return `list(concat_ws(' ', id, '${name}: ours', ${ours}, 'SQL', ${theirs})) FILTER (${differs})[:3]`;
  });
  const paths = ["id", "revision", ...Object.values(columns).map((column) => [column].flat()[0])];
  const [[ourRows, theirRows, pairs, ...differences]] = await duckdb(`
    ${sql};
    CREATE TABLE ours AS
      SELECT cells, cells[1] ->> '$' AS id, coalesce(cells[2]::INT, 1) AS revision
      FROM (SELECT json_extract(json, [${paths.map((path) => `'$.${path}'`)}]) AS cells FROM read_ndjson_objects('${rows}'));
    SELECT (SELECT count(*) FROM ours), (SELECT count(*) FROM expected), count(DISTINCT (id, revision)), ${checks}
    FROM ours JOIN expected USING (id, revision)`);
  expect(differences.flat().filter(Boolean)).toEqual([]);
  expect([ourRows, pairs]).toEqual([theirRows, theirRows]);
  return theirRows;
}

describe.skipIf(!hasTestData || !hasPip)("DuckDB's SQL gives the same", () => {
  test("features for a quarter of KuaiRand's users, with their exact repeats and their ties", async () => {
    const log = join(scratchFolder(), "log.csv");
    writeFileSync(log, kuairandLog(4));
    const spec = `
      sources:
        - { name: view, topic: log, key: [user_id, video_id], time: { field: time_ms }, keep: [tab] }
        - name: click
          topic: log
          where: record.is_click == 1
          key: [user_id, video_id]
          id: [video_id]
          time: { field: time_ms }
          dedupe: { by: [time_ms] }
          keep: [video_id]
        - { name: user, topic: users, changelog: upsert, key: [user_id], keep: [fans_user_num_range] }
        - { name: video, topic: videos, changelog: upsert, key: [video_id], keep: [author_id] }
      join:
        label:
          events: view
          after: 0s
          labels:
            clicks:  { source: click, count: {} }
            repeats: { source: view, count: {} }
          features:
            user:        { source: user, key: [user_id] }
            video:       { source: video, key: [video_id] }
            views:       { source: view, key: [user_id], count: {} }
            playedMs:    { source: view, key: [user_id], over: 24h, sum: play_time_ms }
            leastMs:     { source: view, key: [user_id], over: 24h, min: play_time_ms }
            mostMs:      { source: view, key: [user_id], over: 24h, max: play_time_ms }
            tabs:        { source: view, key: [user_id], over: 24h, distinct: tab }
            firstVideo:  { source: view, key: [user_id], over: 24h, first: video_id }
            lastVideo:   { source: view, key: [user_id], over: 24h, last: video_id }
            lastViews:   { source: view, key: [user_id], over: 24h, last: video_id, limit: 3 }
            firstClicks: { source: click, key: [user_id], over: 3d, first: video_id, limit: 2 }
            lastClicks:  { source: click, key: [user_id], over: 3d, last: video_id, limit: 5 }
            lastClick:   { source: click, key: [user_id], over: 3d }
            videoViews:  { source: view, key: [video_id], over: 6h, delay: 1m, count: {} }
            clickRate:   { source: view, key: [video_id], over: 6h, delay: 1m, avg: is_click }`;
    const sql = `
      CREATE TABLE views AS SELECT *, time_ms AS t, row_number() OVER () - 1 AS n FROM '${log}';
      CREATE TABLE clicks AS SELECT DISTINCT user_id, video_id, t FROM views WHERE is_click = 1;
      CREATE TABLE expected AS
      SELECT '0-' || n AS id, 1 AS revision, *,
        (SELECT count(*) FROM clicks c WHERE (c.user_id, c.video_id, c.t) = (e.user_id, e.video_id, e.t)) AS clicks,
        count(*) OVER (PARTITION BY user_id, video_id, t) - 1 AS repeats,
        (SELECT { fans_user_num_range: fans_user_num_range } FROM '${KUAIRAND.users}' u WHERE u.user_id = e.user_id) AS profile,
        (SELECT { author_id: author_id } FROM '${KUAIRAND.videos}' v WHERE v.video_id = e.video_id) AS video,
        count(*) OVER (PARTITION BY user_id ORDER BY t RANGE BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) AS views,
        count(*) OVER of_video AS videoViews,
        avg(is_click) OVER of_video AS clickRate
      FROM views e
      JOIN (
        SELECT e.n, coalesce(sum(r.play_time_ms), 0) AS playedMs, min(r.play_time_ms) AS leastMs,
          max(r.play_time_ms) AS mostMs, count(DISTINCT r.tab) AS tabs,
          first(r.video_id ORDER BY r.t, r.n) AS firstVideo, last(r.video_id ORDER BY r.t, r.n) AS lastVideo,
          coalesce(list(r.video_id ORDER BY r.t DESC, r.n DESC) FILTER (r.t IS NOT NULL), [])[:3] AS lastViews
        FROM views e LEFT JOIN views r ON r.user_id = e.user_id AND e.t - ${DAY} <= r.t AND r.t < e.t
        GROUP BY e.n
      ) USING (n)
      JOIN (
        SELECT n, clicked[:2] AS firstClicks, list_reverse(clicked)[:5] AS lastClicks,
          CASE WHEN len(clicked) > 0 THEN { video_id: clicked[-1] } END AS lastClick
        FROM (
          SELECT e.n, coalesce(list(r.video_id ORDER BY r.t, r.video_id) FILTER (r.t IS NOT NULL), []) AS clicked
          FROM views e LEFT JOIN clicks r ON r.user_id = e.user_id AND e.t - ${3 * DAY} <= r.t AND r.t < e.t
          GROUP BY e.n
        )
      ) USING (n)
      WINDOW of_video AS (
        PARTITION BY video_id ORDER BY t RANGE BETWEEN ${6 * HOUR + MINUTE} PRECEDING AND ${MINUTE + 1} PRECEDING
      )`;
    const { labels, features } = parse(spec).join.label;
    const { user, ...columns } = { ...pathsOf("labels", labels), ...pathsOf("features", features) };
    const all = { ...columns, profile: user, t: "time", clickRate: [columns.clickRate, "DOUBLE"] };
    expect(await compare(spec, { ...KUAIRAND, log }, sql, all)).toBe(56_992);
  });

  test("early and final rows for every view of DeskDrop, with its real delays and last-touch credit", async () => {
    const source = (name: string, type: string) =>
      `{ name: ${name}, topic: log, where: record.eventType == "${type}", key: [personId, contentId], time: { field: timestamp, unit: s }, keep: [eventType] }`;
    const spec = `
      sources:
        - ${source("view", "VIEW")}
        - ${source("like", "LIKE")}
        - ${source("comment", "COMMENT CREATED")}
        - ${source("bookmark", "BOOKMARK")}
      join:
        label:
          events: view
          after: 10m
          signals: [like]
          labels:
            bookmarks: { source: bookmark, before: 1m, after: 24h, credit: last, count: {} }
            commentAt: { source: comment, before: 5m, after: 1h, first: timestamp }
            credited:  { source: like, key: [personId], after: 30m, credit: last, count: {} }
            likers:    { source: like, key: [contentId], after: 6h, distinct: personId }
            returns:   { source: view, after: 2h, count: {} }
          early: [0s, 1m, 1h]`;
    const [minute, hour, day] = [MINUTE, HOUR, DAY].map((ms) => ms / 1000);
    /** For each record, the one view that gets it: the latest at or before it, or else the first after it. */
    const credited = (type: string, sameKey: string, before: number, after: number) => `
      SELECT e.n, r.t FROM log r JOIN views e ON ${sameKey} AND r.t BETWEEN e.t - ${before} AND e.t + ${after}
      WHERE r.eventType = '${type}'
      QUALIFY row_number() OVER (PARTITION BY r.n ORDER BY e.t > r.t, abs(e.t - r.t), e.n DESC) = 1`;
    const pair = "r.personId = e.personId AND r.contentId = e.contentId";
    const within = (type: string, sameKey: string, before: number, after: number) =>
      `FROM log r WHERE r.eventType = '${type}' AND ${sameKey} AND r.t BETWEEN e.t - ${before} AND e.t + least(e.upTo, ${after})`;
    const empty = { like: 0, bookmarks: 0, commentAt: "NULL", credited: 0, likers: 0, returns: 0 };
    const changes = Object.entries(empty).map(
      ([name, value]) =>
        `CASE WHEN "${name}" IS DISTINCT FROM lag("${name}", 1, ${value}) OVER (PARTITION BY n ORDER BY upTo) THEN '${name}' END`,
    );
    const sql = `
      CREATE TABLE log AS SELECT *, timestamp AS t, row_number() OVER () - 1 AS n FROM '${DESKDROP.log}';
      CREATE TABLE views AS FROM log WHERE eventType = 'VIEW';
      CREATE TABLE bookmarked AS ${credited("BOOKMARK", pair, minute, day)};
      CREATE TABLE liked AS ${credited("LIKE", "r.personId = e.personId", 0, 30 * minute)};
      CREATE TABLE moments AS
      SELECT n, t, upTo,
        EXISTS (${within("LIKE", pair, 0, 10 * minute)})::INT AS "like",
        (SELECT count(*) FROM bookmarked r WHERE r.n = e.n AND r.t <= e.t + e.upTo) AS bookmarks,
        (SELECT min(r.t) ${within("COMMENT CREATED", pair, 5 * minute, hour)}) AS commentAt,
        (SELECT count(*) FROM liked r WHERE r.n = e.n AND r.t <= e.t + e.upTo) AS credited,
        (SELECT count(DISTINCT r.personId) ${within("LIKE", "r.contentId = e.contentId", 0, 6 * hour)}) AS likers,
        (SELECT count(*) ${within("VIEW", `${pair} AND r.n <> e.n`, 0, 2 * hour)}) AS returns
      FROM (FROM views, (SELECT unnest([0, ${minute}, ${hour}, ${day}]) AS upTo)) e;
      CREATE TABLE expected AS
      SELECT *, '0-' || n AS id, row_number() OVER (PARTITION BY n ORDER BY upTo) AS revision, t * 1000 AS ms, upTo = ${day} AS isFinal
      FROM (SELECT *, list_filter([${changes}], lambda name: name IS NOT NULL) AS changed FROM moments)
      WHERE upTo IN (0, ${day}) OR len(changed) > 0`;
    const { like, ...columns } = pathsOf("labels", empty);
    const all = { ...columns, '"like"': like, ms: "time", isFinal: "final", changed: "changed" };
    expect(await compare(spec, DESKDROP, sql, all)).toBe(150_875);
  });
});

function pathsOf(field: string, columns: object): Record<string, string> {
  return Object.fromEntries(Object.keys(columns).map((name) => [name, `${field}.${name}`]));
}
