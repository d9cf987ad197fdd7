import { Random } from "../../examples/random.ts";

/*
 * JSON views of 245 bytes at 5,000 for each second of event time, from 100,000 users by Zipf's law. One in ten gets
 * an engagement within a minute, which arrives up to 5 s late. Both are functions of the view's id, so a check needs
 * no copy of what was sent.
 */
export const VIEWS_PER_MS = 5;
export const USERS = 100_000;
export const POSTS = 1_000_000;
export const SIGNALS = ["like", "share", "comment"];
export const START_MS = Date.UTC(2026, 0, 1);
const DEVICES = ["ios", "android", "web"];
const COUNTRIES = ["US", "GB", "DE", "BR", "IN", "JP", "FR", "MX"];
const SURFACES = ["home_feed", "search", "profile", "explore"];

/** Times count from START_MS. */
export interface View {
  readonly id: number;
  readonly user: number;
  readonly post: number;
  readonly timeMs: number;
}

export interface Engagement {
  readonly user: number;
  readonly post: number;
  readonly timeMs: number;
  readonly arrivesMs: number;
  /** An index into SIGNALS. */
  readonly signal: number;
}

/** The Avro types of each record's fields. */
export const FIELDS = {
  views: {
    viewId: "long",
    userId: "long",
    postId: "long",
    ts: "long",
    authorId: "long",
    sessionId: "string",
    device: "string",
    country: "string",
    surface: "string",
    position: "int",
    score: "double",
    modelVersion: "string",
  },
  engagements: { userId: "long", postId: "long", type: "string", ts: "long" },
};

export type Stream = keyof typeof FIELDS;

export function timeOfView(id: number): number {
  return Math.floor(id / VIEWS_PER_MS);
}

/** `hotShare` of the views have one and the same key. */
export function viewOf(id: number, hotShare: number): View {
  const random = new Random(3 * id);
  if (random.chance(hotShare)) return { id, user: 1, post: 1, timeMs: timeOfView(id) };
  return { id, user: random.skewed(USERS), post: random.int(0, POSTS - 1), timeMs: timeOfView(id) };
}

export function engagementOf(viewId: number, hotShare: number): Engagement | undefined {
  const random = new Random(3 * viewId + 1);
  if (!random.chance(0.1)) return undefined;
  const { user, post, timeMs: viewedMs } = viewOf(viewId, hotShare);
  const [timeMs, kind] = [viewedMs + random.int(0, 60_000), random.int(0, 9)];
  return { user, post, timeMs, arrivesMs: timeMs + random.int(0, 5000), signal: kind < 7 ? 0 : kind < 8 ? 1 : 2 };
}

/** The view's JSON without its braces. A score never ends in 0, so its text survives a trip through a double. */
export function viewFields({ id, user, post, timeMs }: View): string {
  const random = new Random(3 * id + 2);
  const score = 10 * random.int(10_000, 99_999) + random.int(1, 9);
  return (
    `"viewId":${id},"userId":${user},"postId":${post},"ts":${START_MS + timeMs},"authorId":${(post * 31) % 200_000},` +
    `${userFields(user)},"surface":"${random.pick(SURFACES)}","position":${random.int(0, 49)},"score":0.${score},` +
    `"modelVersion":"ranker-v${random.int(40, 42)}"`
  );
}

export function engagementJson({ user, post, signal, timeMs }: Engagement): string {
  return `{"userId":${user},"postId":${post},"type":"${SIGNALS[signal]?.toUpperCase()}","ts":${START_MS + timeMs}}`;
}

const fieldsOfUsers = new Array<string | undefined>(USERS + 1);

function userFields(user: number): string {
  fieldsOfUsers[user] ??= JSON.stringify({
    sessionId: uuidOf(new Random(-user)),
    device: DEVICES[user % DEVICES.length],
    country: COUNTRIES[user % COUNTRIES.length],
  }).slice(1, -1);
  return fieldsOfUsers[user];
}

function uuidOf(random: Random): string {
  return [8, 4, 4, 4, 12]
    .map((length) => Array.from({ length }, () => random.int(0, 15).toString(16)).join(""))
    .join("-");
}
