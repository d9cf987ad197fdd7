import { expect, test } from "vitest";
import { BatchBuilder } from "../../lib/kafka/batch-builder.ts";
import { scratchFolder, streamjoin } from "../jobs/command.ts";
import { newTopic } from "../lib/kafka/topics.ts";
import { brokerAddress, describeKcat } from "../support/kafka.ts";
import { readCommitted } from "../support/kcat.ts";
import { feed } from "./feed.ts";

async function topicWith(name: string, records: readonly object[]): Promise<string> {
  // Digits alone, since init reads the words in a name.
  const topic = `${name}-${Math.floor(Math.random() * 1e9)}`;
  const { kafka } = await newTopic({ topic, partitions: 1 });
  const builder = new BatchBuilder("lz4");
  for (const record of records) builder.addRecord(null, JSON.stringify(record));
  await kafka.writer().write([{ topic, partition: 0, batches: builder.take() }]);
  return topic;
}

describeKcat("on topics", () => {
  test("init unnests a list and makes a feature of a table, in a job that runs on Kafka", async () => {
    const { views, likes } = feed();
    const users = views
      .slice(0, 19)
      .map(({ user }) => ({ id: user, tier: user % 3, updatedAt: "2024-01-01T00:00:00Z" }));
    const topics = await Promise.all([
      topicWith(
        "requests",
        views.map(({ user, post, ms }) => ({ userId: user, items: [post + 100, post], ts: ms })),
      ),
      topicWith(
        "likes",
        likes.map(({ user, post, ms }) => ({ userId: user, itemId: post, ts: ms })),
      ),
      topicWith("users", users),
    ]);
    const cwd = scratchFolder();
    const init = await streamjoin(["init", ...topics.map((topic) => `topic:${topic}`), "--brokers", brokerAddress], {
      cwd,
    });
    expect(init.code, init.stderr).toBe(0);
    const run = await streamjoin(["run", "job.yaml", "--until-end"], { cwd });
    expect(run.code, run.stderr).toBe(0);

    const rows = (await readCommitted(brokerAddress, `${topics[0]}-samples`)).map(({ value }) =>
      JSON.parse(String(value)),
    );
    const given = rows.map(({ time, labels, features }) => [time, Object.values(labels), features.user?.tier].join());
    const expected = views.flatMap(({ n, user, ms }) =>
      [0, Number(n % 6 === 0)].map((label) => [ms, label, user % 3].join()),
    );
    expect(given.sort()).toEqual(expected.sort());
  });
});
