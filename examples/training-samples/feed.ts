import { mkdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { Random } from "../random.ts";

const TOPICS = ["cricket", "music", "comedy", "food", "news", "devotion"];
const DEVICES = ["android", "android", "ios", "web"];
/** How likely each engagement is beside a like, and how long it takes on average. */
const ENGAGEMENTS = [
  { type: "LIKE", odds: 1, delayMs: 20_000 },
  { type: "SHARE", odds: 0.25, delayMs: 90_000 },
  { type: "COMMENT", odds: 0.15, delayMs: 240_000 },
];

export interface FeedOptions {
  readonly views?: number;
  readonly startMs?: number;
  readonly spanMs?: number;
}

/** Lines of JSON for each topic, in the order that they would reach Kafka. */
export interface Feed {
  readonly views: string[];
  readonly engagements: string[];
}

/** An hour of a social feed. Users have tastes, phones report up to 5 s late, and some views are reported twice. */
export function generateFeed(options: FeedOptions = {}): Feed {
  const { views: count = 20_000, startMs = Date.UTC(2026, 0, 15, 9), spanMs = 3_600_000 } = options;
  const random = new Random(1);
  const [views, engagements]: [Sent[], Sent[]] = [[], []];
  const send = (to: Sent[], record: { ts: number }): void => {
    to.push({ arrivesAtMs: record.ts + random.int(0, 5000), line: JSON.stringify(record) });
  };
  for (let viewId = 1; viewId <= count; viewId++) {
    const [userId, postId, position] = [random.skewed(500), 1000 + random.skewed(20_000), random.int(1, 20)];
    const ts = startMs + Math.floor((viewId * spanMs) / count);
    const view = {
      viewId,
      userId,
      postId,
      topic: TOPICS[postId % TOPICS.length],
      position,
      device: DEVICES[userId % DEVICES.length],
      ts,
    };
    send(views, view);
    if (random.chance(0.01)) send(views, view);
    const interest = (userId % TOPICS.length === postId % TOPICS.length ? 0.5 : 0.06) * (1 - position / 40);
    for (const { type, odds, delayMs } of ENGAGEMENTS) {
      const engagement = { type, userId, postId, ts: ts + random.exponential(delayMs) };
      if (random.chance(interest * odds)) send(engagements, engagement);
    }
  }
  return { views: inArrivalOrder(views), engagements: inArrivalOrder(engagements) };
}

/** Writes views.jsonl and engagements.jsonl. */
export async function writeFeed(folder: string, feed = generateFeed()): Promise<void> {
  await mkdir(folder, { recursive: true });
  for (const [topic, lines] of Object.entries(feed))
    await writeFile(join(folder, `${topic}.jsonl`), `${lines.join("\n")}\n`);
}

interface Sent {
  readonly arrivesAtMs: number;
  readonly line: string;
}

function inArrivalOrder(sent: Sent[]): string[] {
  return sent.sort((a, b) => a.arrivesAtMs - b.arrivesAtMs).map(({ line }) => line);
}
