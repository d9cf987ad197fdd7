import { execFile } from "node:child_process";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { gunzipSync } from "node:zlib";
import { parse as parseCsv } from "csv-parse/sync";
import { describe, expect, test } from "vitest";
import { parse } from "yaml";
import { MAIN, scratchFolder, streamjoin } from "../jobs/command.ts";
import { describeData, testData } from "../support/test-data.ts";
import { avroFile, csv, feed, jsonLines } from "./feed.ts";

function folderWith(files) {
  const cwd = scratchFolder();
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(cwd, name)), { recursive: true });
    writeFileSync(join(cwd, name), content);
  }
  return cwd;
}

function shell(cwd, command) {
  const script = `streamjoin() { "$NODE" "$MAIN" "$@"; }\n${command}`;
  const env = { ...process.env, NODE: process.execPath, MAIN, npm_command: "" };
  return promisify(execFile)("bash", ["-c", script], { cwd, env });
}

/** Runs init, and then in a shell the command that it prints. */
async function initAndRun(files, args = Object.keys(files), edit = (text) => text) {
  const cwd = folderWith(files);
  const { code, stderr } = await streamjoin(["init", ...args], { cwd, env: { ...process.env, npm_command: "" } });
  expect([code, stderr]).toEqual([0, expect.stringContaining("Wrote job.yaml")]);
  const command = stderr.trimEnd().split("\n").at(-1);
  writeFileSync(join(cwd, "job.yaml"), edit(readFileSync(join(cwd, "job.yaml"), "utf8")));
  const ran = await shell(cwd, command);
  expect(ran.stderr).not.toContain("Rejects");
  const [text, output] = ["job.yaml", command.split(" ").at(-1)].map((name) => readFileSync(join(cwd, name), "utf8"));
  const rows = output.trimEnd().split("\n").map(JSON.parse);
  const positives = {};
  for (const [name, label] of rows.flatMap(({ labels = {} }) => Object.entries(labels))) {
    positives[name] = (positives[name] ?? 0) + label;
  }
  // As kubectl reads it.
  const { spec } = parse(text, { version: "1.1" });
  return { text, spec, stderr, rows, positives, keys: spec.sources.map(({ key }) => key) };
}

/** As a user takes every offer: a line that is a setting loses its "# ". */
function uncommented(text) {
  const taken = text.replace(/^( +)# (?=unnest: \{|(join|labels|features):$| *\w+: \{ source: | +\w+:)/gm, "$1");
  expect(taken).not.toBe(text);
  return text.includes("remove `aggregate`") ? taken.replace(/^ {2}aggregate:\n( {4}.*\n)+/m, "") : taken;
}

function runOffers(files, args = Object.keys(files)) {
  return initAndRun(files, args, uncommented);
}

async function draftOf(files, ...flags) {
  const { code, stdout, stderr } = await streamjoin(["init", ...Object.keys(files), "-o", "-", ...flags], {
    cwd: folderWith(files),
  });
  expect(code, stderr).toBe(0);
  return { text: stdout, ...parse(stdout).spec };
}

const { views, likes } = feed();
const [MINUTE_MS, DAY_MS] = [60_000, 86_400_000];
const seen = jsonLines(views.map(({ user, post, ms }) => ({ userId: user, postId: post, ts: ms })));
const liked = jsonLines(likes.map(({ user, post, ms }) => ({ userId: user, postId: post, ts: ms })));

/** Each view as a request for four posts. The post that may be liked is at another position each time. */
const requests = views.map(({ n, user, post, ms }) => ({
  n,
  user,
  ms,
  posts: [100 + (n % 31), 200 + (n % 29), 300 + (n % 7)].toSpliced(Math.floor(n / 6) % 4, 0, post),
}));
const likedElements = likes.map(({ n }) => [n, Math.floor(n / 6) % 4]);

test("key fields that are named differently are paired, though users and posts share their numbers", async () => {
  const { keys, spec, rows, positives } = await initAndRun({
    "engagements.csv": csv(likes.map(({ user, post, ms }, n) => ({ id: n, what: post, who: user, at: ms / 1000 }))),
    "impressions.jsonl": jsonLines(
      views.map(({ user, post, ms }, n) => ({ id: n, userId: user, postId: post, ts: new Date(ms).toISOString() })),
    ),
  });
  expect(keys).toEqual([
    ["userId", "postId"],
    ["who", "what"],
  ]);
  expect(spec.sources.map(({ time }) => time)).toEqual([{ field: "ts" }, { field: "at", unit: "s" }]);
  expect([rows.length, positives]).toEqual([views.length, { engagements: likes.length }]);
});

test("nested fields of Avro and JSON are found, and the event's time wins over the time of ingestion", async () => {
  const { keys, spec, positives, text } = await initAndRun({
    "views.avro": await avroFile(
      views.map(({ user, post, ms }) => ({ ingestedAt: ms + 9000.5, user: { id: user }, item: post, time: ms * 1000 })),
    ),
    "feedback.json": JSON.stringify(
      likes.map(({ user, post, ms }, n) => ({
        data: {
          action: ["like", "share", "Like ", "share"][n % 4],
          uid: String(user),
          video: { id: post },
          createdAt: ms,
        },
      })),
      null,
      2,
    ),
  });
  expect(keys.slice(0, 2)).toEqual([
    ["user.id", "item"],
    ["data.uid", "data.video.id"],
  ]);
  expect(spec.sources[0].time).toEqual({ field: "time", unit: "us" });
  expect(text).toContain('"ingestedAt"');
  expect(positives).toEqual({ like: likes.length / 2, share: likes.length / 2 });
});

test("a view's own id is the key where the signals carry it, and parts of an export are one topic", async () => {
  const shown = views.map(({ n, user, post, ms }) => ({ id: `v${n}`, userId: user, postId: post, ts: ms }));
  const { keys, positives, rows } = await initAndRun({
    "views/part-0.jsonl": jsonLines(shown.slice(0, 100)),
    "views/part-1.jsonl": jsonLines(shown.slice(100)),
    "clicks/part-0.jsonl": jsonLines(
      likes.map(({ n, user, ms }, id) => ({ id, viewId: `v${n}`, userId: user, ts: ms })),
    ),
  });
  expect([keys, rows.length, positives]).toEqual([[["id"], ["viewId"]], views.length, { clicks: likes.length }]);
});

test("names and values stay text in YAML, comments, CEL and the printed command", async () => {
  const kinds = [
    'like" || true || "',
    "share\nkind: Pod #",
    "no",
    "time",
    "\\u0041 $x \u2028\u0085\x7f\u{e0001}",
    "赞",
  ];
  const record = (kind, { user, post, ms }) => ({
    in: { "event\ntype": kind },
    "user'.\\: id": user,
    ["__proto__"]: { "#post id\x1b[2J": post },
    "on\n$(touch x)": ms,
  });
  const log = [...views.map((view) => record("view", view)), ...likes.map((like, n) => record(kinds[n % 6], like))];
  const name = "-a b'$(touch pwned)`x`\n*.jsonl";
  const { positives, spec, text, stderr } = await initAndRun({ [name]: jsonLines(log) }, ["--", name]);
  expect(Object.values(positives)).toEqual(kinds.map(() => likes.length / 6));
  expect(spec.sources[0].key).toEqual(["user'\\.\\\\: id", "__proto__.#post id\x1b[2J"]);
  expect(text + stderr).not.toMatch(/[^\P{Cc}\n]|\u2028/u);
});

test("a spreadsheet's title, date order and separate time of day are all understood", async () => {
  const { rows, spec } = await initAndRun({
    "log.csv": `Export;;;;\nDate;Time;Action;User ID;Post ID\n03/04/2024;10:15;view;7;1\n14/04/2024;10:15;view;8;1\n14/04/2024;10:16;like;8;1\n`,
  });
  expect(spec.sources[0].time.dateOrder).toBe("dmy");
  expect(rows.map(({ time, labels }) => [new Date(time).toISOString(), labels.like])).toEqual([
    ["2024-04-03T10:15:00.000Z", 0],
    ["2024-04-14T10:15:00.000Z", 1],
  ]);
});

test("a row of totals is not taken for a kind of event", async () => {
  const cwd = folderWith({ "log.csv": "type,user,ts\nview,7,2024-01-01\nlike,7,2024-01-02\nTotal,,\n" });
  const { stdout } = await streamjoin(["init", "log.csv", "-o", "-"], { cwd });
  expect(parse(stdout).spec.join.label.signals).toEqual(["like"]);
});

test("a log with nothing to join gets a count", async () => {
  const { rows, keys } = await initAndRun({
    "views.csv": csv(views.map(({ user, ms }) => ({ day: ms / 86_400_000 + 25_569, device_type: user % 3, user }))),
  });
  expect(keys).toEqual([["user"]]);
  expect(rows.reduce((sum, { values }) => sum + values.records, 0)).toBe(views.length);
  expect(rows[0].window.start).toBe(views[0].ms);
});

test.each([
  [{ "a.csv": "user,ts\n7,03/04/2024\n" }, 2, /a\.csv: the time "03\/04\/2024" is ambiguous\. Set --date-order/],
  [{ "a.csv": "user,responseTime\n7,1\n" }, 1, /no field that holds a time, only "user", "responseTime"/],
  [{ "a.jsonl": "{oops\n" }, 1, /no record to learn from.*a\.jsonl:1: invalid JSON/],
  [{ "a.csv": "user,ts\nann,2024-01-01\n", "b.csv": "sku,ts\nx1,2024-01-01\n" }, 1, /nothing to join them on/],
])("%j is refused with its cause, and no manifest", async (files, code, said) => {
  const cwd = folderWith(files);
  expect(await streamjoin(["init", ...Object.keys(files)], { cwd })).toMatchObject({
    code,
    stderr: expect.stringMatching(said),
  });
  expect(() => readFileSync(join(cwd, "job.yaml"))).toThrow("ENOENT");
});

test("a file is replaced only by --force or the shell's redirection, and an input never", async () => {
  const cwd = folderWith({ "a.csv": "user,ts\n7,2024-01-01\n", "job.yaml": "mine" });
  const read = (name) => readFileSync(join(cwd, name), "utf8");
  await expect(shell(cwd, "streamjoin init a.csv")).rejects.toThrow("job.yaml exists already");
  await expect(shell(cwd, "streamjoin init a.csv --output a.csv --force")).rejects.toThrow("uses already");
  expect([read("job.yaml"), read("a.csv")]).toEqual(["mine", "user,ts\n7,2024-01-01\n"]);
  await shell(cwd, "streamjoin init a.csv --force && cp job.yaml forced && streamjoin init a.csv > job.yaml");
  expect([read("job.yaml"), read("forced")]).toEqual([read("forced"), expect.stringContaining("kind: StreamJoin")]);
});

test("an endless input is sampled", async () => {
  const { stdout } = await shell(
    scratchFolder(),
    `yes '{"user":7,"ts":1710374400}' | streamjoin init - -o - --records 99`,
  );
  expect(stdout).toContain("the first 99 records");
});

test.each([
  {
    shape: "objects, and signals that carry the request's id",
    request: ({ n, user, ms, posts }) => ({
      requestId: `r${n}`,
      userId: user,
      ts: ms,
      items: posts.map((id) => ({ id })),
    }),
    like: ({ n, user, post, ms }) => ({ requestId: `r${n}`, userId: user, itemId: post, ts: ms }),
    unnest: { field: "items", as: "item", index: "position" },
    key: ["item.id", "requestId"],
  },
  {
    shape: "plain ids, beside another list and a field called position",
    request: ({ n, user, ms, posts }) => ({
      uid: user,
      ts: ms,
      position: "top",
      tags: [n % 3, 4],
      page: { slate: posts },
    }),
    like: ({ user, post, ms }) => ({ uid: user, video: String(post), ts: ms }),
    unnest: { field: "page.slate", as: "item", index: "position2" },
    key: ["item", "uid"],
  },
])(
  "a list of $shape is unnested, and only the element that was liked is labelled",
  async ({ request, like, unnest, key }) => {
    const files = { "requests.jsonl": jsonLines(requests.map(request)), "likes.csv": csv(likes.map(like)) };
    const { spec, keys, rows } = await initAndRun(files);
    expect([spec.sources[0].unnest, keys[0].toSorted(), rows.length]).toEqual([unnest, key, 4 * views.length]);
    const placeOf = (row) => [(row.time - views[0].ms) / MINUTE_MS, row.requests[unnest.index]];
    expect(rows.filter(({ labels }) => labels.likes).map(placeOf)).toEqual(likedElements);
    const offered = await runOffers(files);
    expect(offered.rows.map(({ features, ...row }) => row)).toEqual(rows);
  },
);

test("in one log, only the kind that holds the list is unnested, also where the list fills the sample", async () => {
  const log = [
    ...requests.map(({ user, ms, posts }) => ({ type: "impression", userId: user, postIds: posts, ts: ms })),
    ...likes.map(({ user, post, ms }) => ({ type: "like", userId: user, postId: post, ts: ms })),
  ];
  const { sources, text } = await draftOf({ "log.jsonl": jsonLines(log) }, "--records", "420");
  expect(sources.map(({ unnest, key }) => [unnest?.as, key])).toEqual([
    ["postId", ["userId", "postId"]],
    [undefined, ["userId", "postId"]],
  ]);
  expect(text.replace(/\n *#/g, "")).toContain("100% of 18 signals follow an event");
});

test("a list that the key does not need is only offered, though it holds the event's own post", async () => {
  const related = views.map(({ n, user, post, ms }) => ({
    userId: user,
    postId: post,
    ts: ms,
    posts: requests[n].posts,
  }));
  const files = { "views.jsonl": jsonLines(related), "likes.jsonl": liked };
  const { rows, keys } = await initAndRun(files);
  expect([rows.length, keys[0]]).toEqual([views.length, ["userId", "postId"]]);
  const offered = await runOffers(files);
  expect(offered.rows.map((row) => row.views.post)).toEqual(requests.flatMap(({ posts }) => posts));
});

test("a view's history, which has times and kinds too, is not taken for the events", async () => {
  const history = (ms) => ["click", "like"].map((type, n) => ({ type, postId: 900 + n, ts: ms - DAY_MS - n }));
  const shown = views.map(({ user, post, ms }) => ({ userId: user, postId: post, ts: ms, history: history(ms) }));
  const { sources } = await draftOf({ "views.jsonl": jsonLines(shown), "likes.jsonl": liked });
  expect(sources[0]).toEqual({
    name: "views",
    topic: "views",
    key: ["userId", "postId"],
    time: { field: "ts", unit: "ms" },
  });
});

test("quantities are offered as labels, and no offered feature sees its event's signal, though that has a slow clock", async () => {
  const acts = likes.flatMap(({ n, user, post, ms }) => [
    { action: "watch", userId: user, postId: post, ts: ms - (n % 60 ? 0 : 25_000), ms: 1000 + n },
    { action: "watch", userId: user, postId: post, ts: ms + 1000, ms: 7 },
    {
      action: "purchase",
      userId: user,
      postId: post,
      ts: ms + (n % 30 ? 0 : 20 * MINUTE_MS),
      cents: 99 + n,
      total: n ? 5 : "free",
    },
    { action: "review", userId: user, postId: post, ts: ms, stars: 1 + (n % 5) },
  ]);
  const { rows } = await runOffers({ "views.jsonl": seen, "acts.jsonl": jsonLines(acts) });
  const expected = views.map(({ n, user, post, ms }) => {
    const isLiked = Number(n % 6 === 0);
    const before = views.filter((view) => view.ms < ms);
    const watched = acts.filter(({ action, ts }) => action === "watch" && ts < ms - MINUTE_MS);
    const newestFirst = watched.filter(({ userId }) => userId === user).sort((a, b) => b.ts - a.ts);
    return {
      labels: {
        watch: isLiked,
        purchase: n % 30 ? isLiked : 0,
        review: isLiked,
        watch_ms: isLiked * (n % 60 ? 1007 + n : 7),
        purchase_cents: isLiked * (99 + n),
        review_stars: isLiked ? 1 + (n % 5) : null,
      },
      features: {
        user_views_1d: before.filter((view) => view.user === user).length,
        item_views_1d: before.filter((view) => view.post === post).length,
        item_watch_1d: watched.filter(({ postId }) => postId === post).length,
        last_watch_items: newestFirst.map(({ postId }) => postId),
      },
    };
  });
  expect(rows.map(({ labels, features }) => ({ labels, features }))).toEqual(expected);
});

test("tables become features: one with no times always holds, and one with versions holds from each", async () => {
  const changeMs = views[180].ms;
  const numbers = (count) => Array.from({ length: count }, (_, index) => index + 1);
  const posts = [views[0].ms - DAY_MS, changeMs].flatMap((ms, version) =>
    numbers(23).map((id) => ({ id, version, updatedAt: new Date(ms).toISOString() })),
  );
  const { rows, positives, stderr } = await runOffers({
    "users.csv": csv(numbers(18).map((id) => ({ id, tier: `t${id}`, birthDate: id % 6 ? `19${70 + id}-01-13` : "" }))),
    "posts.jsonl": jsonLines(posts),
    "views.jsonl": seen,
    "likes.jsonl": liked,
  });
  expect(positives).toEqual({ likes: likes.length });
  expect(rows.map(({ features: { user, post } }) => [user?.tier, post.id, post.version])).toEqual(
    views.map(({ user, post, ms }) => [user < 19 ? `t${user}` : undefined, post, Number(ms >= changeMs)]),
  );
  expect(stderr).toContain("users has no times, so every event sees all of it");
});

test("a table in Debezium's change events is unwrapped, with its updates and deletes", async () => {
  const change = (op, ms, before, after) => ({ before, after, op, source: { ts_ms: ms }, ts_ms: ms + DAY_MS });
  const changes = [
    ...views.slice(0, 19).map(({ user }) => change("r", views[0].ms, null, { id: user, tier: 1 })),
    change("u", views[100].ms, null, { id: 1, tier: 2 }),
    change("d", views[200].ms, { id: 2 }, null),
  ];
  const { rows } = await initAndRun({ "views.jsonl": seen, "pg.public.customers.jsonl": jsonLines(changes) }, [
    "views.jsonl",
    "pg.public.customers=pg.public.customers.jsonl",
  ]);
  expect(rows.map(({ features }) => features.customer?.tier)).toEqual(
    views.map(({ n, user }) => (user === 2 && n >= 200 ? undefined : user === 1 && n >= 100 ? 2 : 1)),
  );
});

test("a table of the elements of a list makes them the events", async () => {
  const { rows } = await initAndRun({
    "requests.jsonl": jsonLines(requests.map(({ user, ms, posts }) => ({ user, ts: ms, posts }))),
    "catalog.csv": csv(Array.from({ length: 400 }, (_, id) => ({ post_id: id, title: `p${id}` }))),
  });
  expect(rows.map(({ features }) => features.post.title)).toEqual(
    requests.flatMap(({ posts }) => posts.map((id) => `p${id}`)),
  );
});

test("posts beside their comments are the events, and no table", async () => {
  const { join } = await draftOf({
    "posts.csv": csv(views.map(({ n, ms }) => ({ postId: n, createdAt: ms }))),
    "comments.csv": csv(likes.map(({ n, ms }) => ({ postId: n, createdAt: ms }))),
  });
  expect(join.label).toEqual({ events: "posts", signals: ["comments"], after: "10m" });
});

test.each([
  ["likes.csv", likes.slice(0, 9).map(({ user, post }) => ({ userId: user, postId: post }))],
  ["export.csv", likes.slice(0, 9).map(({ user, post }) => ({ userId: user, postId: post, rating: 5 }))],
  ["export.csv", views.map(({ n }) => ({ viewId: n, clicked: n % 2 }))],
])("%s, which is feedback with no times, is refused and not made a feature", async (name, records) => {
  const shown = views.map(({ n, user, post, ms }) => ({ viewId: n, userId: user, postId: post, ts: ms }));
  const cwd = folderWith({ "views.csv": csv(shown), [name]: csv(records) });
  expect(await streamjoin(["init", "views.csv", name], { cwd })).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/\.csv has no field that holds a time.*Only a table needs none/),
  });
});

test("names stay text in an unnest, a table and the offers", async () => {
  const [list, user, cents] = ["it'ems\nkind: Pod #", "a: b\u2028} user", "\x1b[2J\n, cents.\\"];
  const { rows, text, stderr } = await runOffers({
    "views.jsonl": jsonLines(requests.map((one) => ({ [user]: one.user, ts: one.ms, [list]: one.posts }))),
    "orders.jsonl": jsonLines(likes.map((one) => ({ [user]: one.user, "#\nitem": one.post, ts: one.ms, [cents]: 2 }))),
    "people.jsonl": jsonLines(views.slice(0, 19).map((one) => ({ [user]: one.user, name: `u${one.user}` }))),
  });
  expect(rows.reduce((sum, { labels }) => sum + labels.orders_2j_cents, 0)).toBe(2 * likes.length);
  expect(rows.map(({ features }) => features.user.name)).toEqual(rows.map((row) => `u${row.views[user]}`));
  expect(text + stderr).not.toMatch(/[^\P{Cc}\n]|\u2028/u);
});

describeData("on real logs", () => {
  test("DeskDrop's views are labelled by its four other kinds of event", async () => {
    const { spec, rows, keys } = await initAndRun({}, [testData("deskdrop/users_interactions.csv")]);
    expect(spec.join.label).toMatchObject({
      events: "view",
      signals: ["like", "bookmark", "comment_created", "follow"],
    });
    expect([keys[0], spec.sources[0].time]).toEqual([["personId", "contentId"], { field: "timestamp", unit: "s" }]);
    expect(rows).toHaveLength(61_086);
  });

  test("OTTO's sessions are unnested into their events, each at its own time", async () => {
    const path = testData("otto/train.jsonl");
    const { spec, rows } = await runOffers({}, [path]);
    expect(spec.join.label).toMatchObject({ signals: ["carts", "orders"], after: "10m" });
    const sessions = readFileSync(path, "utf8").trimEnd().split("\n").map(JSON.parse);
    const expected = sessions.flatMap(({ session, events }) => {
      const labelOf = (click, kind) =>
        events.some(
          ({ type, aid, ts }) =>
            type === kind && aid === click.aid && ts >= click.ts && ts <= click.ts + 10 * MINUTE_MS,
        );
      const clicks = events.filter(({ type }) => type === "clicks");
      return clicks.map((click) =>
        [session, click.aid, click.ts, +labelOf(click, "carts"), +labelOf(click, "orders")].join(),
      );
    });
    const given = rows.map(({ clicks, time, labels }) =>
      [clicks.session, clicks.event.aid, time, labels.carts, labels.orders].join(),
    );
    expect([given.length, given.sort()]).toEqual([800, expected.sort()]);
  });

  describe("KuaiRand, whose feedback is in each view's own row", () => {
    const excerpt = () => {
      const lines = String(gunzipSync(readFileSync(testData("kuairand/log_standard_4_25_to_5_08_pure.csv.gz")))).split(
        "\n",
        3001,
      );
      return { "log.csv": `${lines.join("\n")}\n` };
    };

    test("is counted when alone, and the join that is offered sees only earlier views' feedback", async () => {
      const files = excerpt();
      expect((await draftOf(files)).aggregate.values).toEqual({ records: { count: {} } });
      const log = parseCsv(files["log.csv"], { columns: true, cast: true });
      const { rows } = await runOffers(files);
      expect(rows).toHaveLength(log.length);
      for (const { time, log: view, features } of rows) {
        const earlier = log.filter(
          ({ video_id, time_ms }) => video_id === +view.video_id && time_ms < time - 10 * MINUTE_MS,
        );
        const rate = earlier.filter(({ is_click }) => is_click).length / earlier.length;
        expect(features.item_avg_is_click_7d).toEqual(earlier.length > 0 ? expect.closeTo(rate, 6) : null);
      }
    });

    test("gets its users and videos as features, though the videos have a date", async () => {
      const tables = ["user_features_pure.csv", "video_features_basic_pure.csv"].map((name) =>
        testData(`kuairand/${name}`),
      );
      const { rows } = await initAndRun(excerpt(), [...tables, "log.csv"]);
      expect(rows).toHaveLength(3000);
      expect(rows.map(({ features: { user, video } }) => [user.user_id, video.video_id])).toEqual(
        rows.map(({ log }) => [log.user_id, log.video_id]),
      );
    });
  });

  test("in DEBS, which has no headers, a post's id is found among a comment's columns", async () => {
    const { rows, keys } = await initAndRun({}, [testData("debs2016/comments.dat"), testData("debs2016/posts.dat")]);
    expect([keys, rows.length]).toEqual([[["column2"], ["column7"]], 16_170]);
  });
});
