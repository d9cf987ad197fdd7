import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { describeData, testData } from "../support/test-data.ts";
import { onFiles, specOf } from "./run-example.ts";

const ROME_DAY = new Intl.DateTimeFormat("sv-SE", { timeZone: "Europe/Rome" });

/** The example's job, told how the challenge's files are laid out. */
function run(job, topic, columns) {
  const spec = specOf(`social-network/${job}`);
  spec.sources[0].csv = { delimiter: "|", columns, quotes: false };
  return onFiles(spec, { [topic]: testData(`debs2016/${topic}.dat`) });
}

function published(file) {
  const lines = readFileSync(testData(`debs2016/published/${file}`), "utf8")
    .trim()
    .split("\n");
  return lines.map((line) => line.split(",").map((cell) => cell.trim()));
}

test("a friendship counts once in either direction", async () => {
  const friendships = [
    [1, 2],
    [2, 1],
    [1, 3],
    [1, 2],
  ].map(([userId1, userId2], day) => ({ ts: Date.UTC(2026, 0, 1 + day), userId1, userId2 }));
  const pairs = await onFiles(specOf("social-network/friend-pairs"), { friendships });
  expect(pairs.map(({ low, high }) => [low, high])).toEqual([
    [1, 2],
    [1, 3],
  ]);
});

describeData("the published results of DEBS 2016", () => {
  test("agree on friendships by hour, but for the two days on which they differ from a recount", async () => {
    const pairs = await run("friend-pairs", "friendships", ["ts", "userId1", "userId2"]);
    expect(pairs).toHaveLength(63_409);
    const rows = await onFiles(specOf("social-network/friends-by-hour"), { "friend-pairs": pairs });
    const ours = new Map(
      rows.map(({ window, key, values }) => [`${ROME_DAY.format(window.start)} ${key}`, values.friendships]),
    );
    const days = published("query1.csv").map(([time, ...counts]) => ({ day: time.slice(0, 10), counts }));
    const differing = days.filter(({ day, counts }) =>
      counts.some((count, hour) => Number(count) !== (ours.get(`${day} ${hour}`) ?? 0)),
    );
    expect(days).toHaveLength(980);
    expect(differing.map(({ day }) => day)).toEqual(["2010-12-25", "2011-12-31"]);
  });

  test("agree on every hour's ten most commented posts, with ties in any order", async () => {
    const rows = await run("top-posts", "comments", [
      "ts",
      "commentId",
      "userId",
      "text",
      "user",
      "repliesTo",
      "postId",
    ]);
    const ours = new Map(rows.map(({ window, top }) => [window.start, top]));
    const hours = published("query2.csv");
    expect([hours.length, ours.size]).toEqual([2692, 2692 + 37]);
    for (const [time, ...cells] of hours) {
      // Theirs are padded with counts of 0 and with null, and their ids are cut to 32 bits.
      const theirs = cells.flatMap((id, at) =>
        at % 2 === 0 && cells[at + 1] > 0 ? [[Number(id) >>> 0, Number(cells[at + 1])]] : [],
      );
      const start = Date.parse(time) - (Date.parse(time) % 3_600_000);
      const top = ours.get(start).map(({ key, values }) => [Number(key[0]) % 2 ** 32, values.comments]);
      expect(
        top.map(([, count]) => count),
        time,
      ).toEqual(theirs.map(([, count]) => count));
      const certain = (list) =>
        list
          .filter(([, count]) => list.length < 10 || count > list.at(-1)[1])
          .map(String)
          .sort();
      expect(certain(top), time).toEqual(certain(theirs));
    }
  });
});
