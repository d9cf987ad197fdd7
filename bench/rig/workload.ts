import TinyQueue from "tinyqueue";
import { Random } from "../../examples/random.ts";
import { BatchBuilder } from "../../worker/kafka/batch-builder.ts";
import type { Kafka, PartitionBatches } from "../../worker/kafka/kafka.ts";

/*
 * JSON views of 245 bytes at 5,000 for each second of event time, from 100,000 users by Zipf's law. One in ten gets
 * an engagement within a minute, which arrives up to 5 s late. Each topic has four unkeyed LZ4 partitions.
 */
export const VIEWS_PER_MS = 5;
export const PARTITIONS = 4;
export const SIGNALS = ["like", "share", "comment"];
const START_MS = Date.UTC(2026, 0, 1);
const BATCH_BYTES = 128 * 1024;
const DEVICES = ["ios", "android", "web"];
const COUNTRIES = ["US", "GB", "DE", "BR", "IN", "JP", "FR", "MX"];
const SURFACES = ["home_feed", "search", "profile", "explore"];

interface Engagement {
  readonly key: number;
  readonly timeMs: number;
  readonly arrivesMs: number;
  readonly signal: number;
}

export function workloadSpec(name: string, brokers: readonly string[], afterMs: number): Record<string, unknown> {
  const source = { key: ["userId", "postId"], time: { field: "ts" } };
  const signals = SIGNALS.map((signal) => ({
    ...source,
    name: signal,
    topic: `${name}-engagements`,
    where: `record.type == "${signal.toUpperCase()}"`,
  }));
  return {
    kafka: { brokers },
    sources: [{ ...source, name: "view", topic: `${name}-views` }, ...signals],
    time: { idleAfter: "never" },
    join: { label: { events: "view", signals: SIGNALS, after: `${afterMs}ms` } },
    output: { topic: `${name}-samples`, partitions: PARTITIONS, key: ["view.userId"] },
  };
}

/** Generates the two topics, and remembers enough to say what each view's labels must be. */
export class Workload {
  views = 0;
  engagements = 0;
  private readonly name: string;
  private readonly random = new Random(1);
  private readonly coming = new TinyQueue<Engagement>([], (a, b) => a.arrivesMs - b.arrivesMs);
  private readonly sent = new Map<number, Engagement[]>();
  private readonly lanes: { topic: string; partition: number; builder: BatchBuilder; batches: Buffer[] }[];

  constructor(name: string) {
    this.name = name;
    this.lanes = ["views", "engagements"].flatMap((topic) =>
      Array.from({ length: PARTITIONS }, (_, partition) => ({
        topic: `${name}-${topic}`,
        partition,
        builder: new BatchBuilder("lz4"),
        batches: [],
      })),
    );
  }

  async createTopics(kafka: Kafka): Promise<void> {
    const config = { "retention.ms": "-1" };
    for (const topic of ["views", "engagements"])
      await kafka.ensureTopic({ topic: `${this.name}-${topic}`, partitions: PARTITIONS, config });
  }

  /** The next so many views, and the engagements that arrive among them. */
  next(count: number): PartitionBatches[] {
    for (const end = this.views + count; this.views < end; this.views++) {
      const timeMs = Math.floor(this.views / VIEWS_PER_MS);
      while ((this.coming.peek()?.arrivesMs ?? timeMs + 1) <= timeMs)
        this.addEngagement(this.coming.pop() as Engagement);
      this.addView(timeMs);
    }
    return this.lanes.map(({ topic, partition, builder, batches }) => ({
      topic,
      partition,
      batches: [...batches.splice(0), ...builder.take()],
    }));
  }

  async preload(kafka: Kafka, views: number): Promise<void> {
    const writer = kafka.writer();
    while (this.views < views) await writer.write(this.next(Math.min(20_000, views - this.views)));
    await writer.close();
  }

  /** One 0 or 1 for each signal, from the engagements that were sent. */
  labelsOf(view: { userId: number; postId: number; ts: number }, afterMs: number): number[] {
    const timeMs = view.ts - START_MS;
    const near = (this.sent.get(keyOf(view.userId, view.postId)) ?? []).filter(
      (one) => one.timeMs >= timeMs && one.timeMs <= timeMs + afterMs,
    );
    return SIGNALS.map((_, signal) => Number(near.some((one) => one.signal === signal)));
  }

  private addView(timeMs: number): void {
    const { random } = this;
    const [user, post] = [random.skewed(100_000), random.int(0, 999_999)];
    this.add(
      0,
      `{"viewId":${this.views},"userId":${user},"postId":${post},"ts":${START_MS + timeMs},"authorId":${(post * 31) % 200_000},` +
        `"sessionId":"${sessionOf(user)}","device":"${DEVICES[user % 3]}","country":"${COUNTRIES[user % 8]}",` +
        `"surface":"${random.pick(SURFACES)}","position":${random.int(0, 49)},"score":0.${random.int(100_000, 999_999)},` +
        `"modelVersion":"ranker-v${random.int(40, 42)}"}`,
    );
    if (!random.chance(0.1)) return;
    const [atMs, kind] = [timeMs + random.int(0, 60_000), random.int(0, 9)];
    this.coming.push({
      key: keyOf(user, post),
      timeMs: atMs,
      arrivesMs: atMs + random.int(0, 5000),
      signal: kind < 7 ? 0 : kind < 8 ? 1 : 2,
    });
  }

  private addEngagement(engagement: Engagement): void {
    const { key, signal, timeMs } = engagement;
    const type = SIGNALS[signal]?.toUpperCase();
    this.add(
      PARTITIONS,
      `{"userId":${Math.floor(key / 1e6)},"postId":${key % 1e6},"type":"${type}","ts":${START_MS + timeMs}}`,
    );
    this.sent.set(key, [...(this.sent.get(key) ?? []), engagement]);
    this.engagements++;
  }

  private add(firstLane: number, json: string): void {
    const { builder, batches } = this.lanes[
      firstLane + this.random.int(0, PARTITIONS - 1)
    ] as (typeof this.lanes)[number];
    builder.addRecord(null, json);
    if (builder.sizeBytes >= BATCH_BYTES) batches.push(...builder.take());
  }
}

function keyOf(user: number, post: number): number {
  return user * 1e6 + post;
}

const sessions: string[] = [];

/** A UUID for each user. */
function sessionOf(user: number): string {
  if (!sessions[user]) {
    const random = new Random(user);
    sessions[user] = [8, 4, 4, 4, 12]
      .map((length) => Array.from({ length }, () => random.int(0, 15).toString(16)).join(""))
      .join("-");
  }
  return sessions[user];
}
