import { Random } from "../random.ts";

export const SESSIONS = 4000;
const [MINUTE_MS, HOUR_MS, DAY_MS] = [60_000, 3_600_000, 86_400_000];
const START_MS = Date.UTC(2026, 0, 15);
const TOPICS = ["cricket", "music", "comedy", "food", "news", "travel"];
const ITEMS_IN_A_REQUEST = 4;
const HEARTBEAT_MS = 5000;
/** A video is shown until so many newer ones have been uploaded. */
const LIVE_VIDEOS = 100;
const UPLOAD_EVERY_MS = HOUR_MS / 4;

interface Profile {
  readonly id: number;
  readonly interest: string;
  readonly tier: number;
}

interface Video {
  readonly id: number;
  readonly topic: string;
  readonly seconds: number;
  readonly updatedAt: number;
}

/** As Debezium writes it, without Connect's envelope. */
interface ProfileChange {
  readonly op: "r" | "u";
  readonly before: null;
  readonly after: Profile;
  readonly source: { readonly ts_ms: number; readonly snapshot: string };
}

interface Action {
  readonly userId: number;
  readonly itemId: number;
  readonly ts: number;
}

/** The records of each topic, in time order. */
export type ShortVideoFeed = {
  readonly requests: { requestId: number; userId: number; ts: number; items: { id: number }[] }[];
  readonly engagements: (Action & { type: string; ms?: number })[];
  readonly purchases: (Action & { cents: number })[];
  readonly "pg.public.users": ProfileChange[];
  readonly videos: Video[];
};

/**
 * Some days of a short-video app. A click depends on what the tables tell (a user's interest, a video's topic) and on
 * what only recent records tell (a video's appeal, a session's mood). Most purchases come hours after their click.
 */
export function generateShortVideoFeed({ sessions = SESSIONS, days = 8 } = {}): ShortVideoFeed {
  const app = new App(Math.ceil(sessions / 4));
  for (let session = 0; session < sessions; session++)
    app.session(START_MS + Math.floor((session * days * DAY_MS) / sessions));
  for (const records of [app.feed.requests, app.feed.engagements, app.feed.purchases])
    records.sort((a, b) => a.ts - b.ts);
  return app.feed;
}

class App {
  readonly feed: ShortVideoFeed = { requests: [], engagements: [], purchases: [], "pg.public.users": [], videos: [] };
  private readonly random = new Random(1);
  private readonly profiles: Profile[] = [];
  private readonly videos: { video: Video; appeal: number }[] = [];
  private lastRequestId = 0;

  constructor(users: number) {
    for (let id = 0; id < users; id++) this.writeProfile(id, "r", START_MS - DAY_MS);
  }

  session(startMs: number): void {
    const { random, feed } = this;
    this.uploadUntil(startMs);
    const userId = random.int(0, this.profiles.length - 1);
    if (random.chance(0.1)) this.writeProfile(userId, "u", startMs);
    if (random.chance(0.05)) this.retag(this.liveVideo(), startMs);
    const mood = 3 * (random.fraction() - 0.5);
    for (let [left, ts] = [random.int(1, 6), startMs + 1000]; left > 0; left--, ts += random.int(70_000, 200_000)) {
      const ids = new Set<number>();
      while (ids.size < ITEMS_IN_A_REQUEST) ids.add(this.liveVideo());
      const request = { requestId: ++this.lastRequestId, userId, ts, items: [...ids].map((id) => ({ id })) };
      feed.requests.push(request);
      if (random.chance(0.01)) feed.requests.push(request);
      for (const [position, itemId] of [...ids].entries()) this.show({ userId, itemId, ts }, mood - 0.2 * position);
    }
  }

  private show({ userId, itemId, ts }: Action, bias: number): void {
    const { random, feed } = this;
    const { interest, tier } = this.profiles[userId] as Profile;
    const { video, appeal } = this.videos[itemId] as App["videos"][number];
    const logit = -2.4 + bias + appeal + (video.topic === interest ? 1.5 : 0);
    if (!random.chance(1 / (1 + Math.exp(-logit)))) return;
    const clickedAt = ts + random.int(500, 40_000);
    const after = (delayMs: number): Action => ({ userId, itemId, ts: clickedAt + delayMs });
    feed.engagements.push({ type: "click", ...after(0) });
    const watchedMs = Math.min(1000 + random.exponential(10_000), video.seconds * 1000);
    for (let at = 0; at < watchedMs; at += HEARTBEAT_MS) {
      const ms = Math.min(HEARTBEAT_MS, watchedMs - at);
      feed.engagements.push({ type: "heartbeat", ...after(at + ms), ms });
    }
    if (random.chance(0.2)) feed.engagements.push({ type: "like", ...after(watchedMs) });
    if (!random.chance(0.15 * tier)) return;
    const delayMs = random.exponential(random.chance(0.3) ? 2 * MINUTE_MS : 4 * HOUR_MS);
    feed.purchases.push({ ...after(delayMs), cents: 100 * random.int(1, 40) - 1 });
  }

  private writeProfile(id: number, op: ProfileChange["op"], ts: number): void {
    const after = { id, interest: this.random.pick(TOPICS), tier: this.random.pick([1, 1, 2, 3]) };
    this.profiles[id] = after;
    this.feed["pg.public.users"].push({ op, before: null, after, source: { ts_ms: ts, snapshot: String(op === "r") } });
  }

  private uploadUntil(ts: number): void {
    const { random, videos } = this;
    for (let id = videos.length; ; id++) {
      const updatedAt = START_MS + (id - LIVE_VIDEOS) * UPLOAD_EVERY_MS;
      if (updatedAt > ts) return;
      const video = { id, topic: random.pick(TOPICS), seconds: random.int(5, 60), updatedAt };
      videos.push({ video, appeal: 3 * (random.fraction() - 0.5) });
      this.feed.videos.push(video);
    }
  }

  private retag(id: number, updatedAt: number): void {
    const live = this.videos[id] as App["videos"][number];
    live.video = { ...live.video, topic: this.random.pick(TOPICS), updatedAt };
    this.feed.videos.push(live.video);
  }

  private liveVideo(): number {
    return this.videos.length - this.random.int(1, LIVE_VIDEOS);
  }
}
