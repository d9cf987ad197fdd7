import { Random } from "../../examples/random.ts";
import { mixHash } from "../../lib/base/bytes/hash.ts";
import { record, START_MS, source, type Truth, token, twoSources, type Workload } from "./workload.ts";

/* A workload for each operation. All have a record for each millisecond of event time. */

interface Scale {
  readonly sizes: readonly number[];
  readonly windowMs: number;
  /** Of asOf joins and aggregates, by Zipf's law. */
  readonly users: number;
  /** Of the table join, each with five tweets. */
  readonly authors: number;
  /** The window in which ids are counted. */
  readonly idWindowMs: number;
}

/** The state of each fits a worker's memory. */
export const USUAL: Scale = {
  sizes: [100_000, 500_000],
  windowMs: 30_000,
  users: 100_000,
  authors: 10_000,
  idWindowMs: 150_000,
};

/** The state of each is larger than that. A run is long enough for its start to matter little. */
export const LARGE: Scale = {
  sizes: [2_000_000],
  windowMs: 1_200_000,
  users: 100_000_000,
  authors: 200_000,
  idWindowMs: 86_400_000,
};

const TWEETS_PER_AUTHOR = 5;
const VALUES = { n: { count: {} }, total: { sum: "price" }, most: { max: "price" } };

export function operations(scale: Scale): Workload[] {
  const { sizes, windowMs } = scale;
  const window = `${windowMs / 1000}s`;
  const byUser = (kind: object): object => ({
    sources: [source("a", ["user"])],
    aggregate: { window: kind, values: VALUES },
  });
  const workloads: Omit<Workload, "sizes">[] = [
    {
      name: "label",
      spec: { sources: twoSources("id"), join: { label: { events: "a", signals: ["b"], after: window } } },
      scored: ["seq", "b"],
      generate: (records, truth) => ridesAndFares(scale, records, truth, "label"),
    },
    {
      name: "samples",
      spec: {
        sources: twoSources("user").map((one) => ({ ...one, key: ["user", "id"] })),
        join: {
          label: {
            events: "a",
            after: window,
            labels: { clicked: { source: "b" }, spent: { source: "b", sum: "price" } },
            features: {
              userClicks: { source: "b", key: ["user"], over: window, count: {} },
              lastItems: { source: "b", key: ["user"], over: window, last: "id", limit: 20 },
              itemViews: { source: "a", key: ["id"], over: window, count: {} },
            },
          },
        },
      },
      scored: ["clicked", "spent", "userClicks", "itemViews"],
      generate: (records, truth) => viewsAndClicks(scale, records, truth),
    },
    {
      name: "dedupe",
      spec: { sources: [{ ...source("a", ["user"]), dedupe: { by: ["id"], within: window } }] },
      scored: ["seq"],
      generate: (records, truth) => retries(scale, records, truth),
    },
    {
      name: "interval",
      spec: {
        sources: twoSources("id"),
        join: { interval: { left: "a", right: "b", lower: "0s", upper: window, type: "left" } },
      },
      scored: ["seq"],
      generate: (records, truth) => ridesAndFares(scale, records, truth, "interval"),
    },
    {
      name: "asOf",
      spec: { sources: twoSources("user"), join: { asOf: { left: "b", right: "a", within: window, type: "left" } } },
      scored: ["seq"],
      generate: (records, truth) => clicksAndOrders(scale, records, truth),
    },
    {
      name: "table",
      spec: { sources: twoSources("user"), join: { table: { many: "a", one: "b", id: ["id"] } } },
      scored: ["seq"],
      isView: true,
      generate: (records, truth) => tweetsAndProfiles(scale, records, truth),
    },
    {
      name: "tumbling",
      spec: byUser({ tumbling: window }),
      scored: Object.keys(VALUES),
      generate: (records, truth) =>
        purchases(scale, records, truth, (last, seq) => Math.floor(last / windowMs) === Math.floor(seq / windowMs)),
    },
    {
      name: "session",
      spec: byUser({ session: window }),
      scored: Object.keys(VALUES),
      generate: (records, truth) => purchases(scale, records, truth, (last, seq) => seq - last < windowMs),
    },
    {
      name: "distinct text ids",
      spec: {
        sources: [source("a", [])],
        aggregate: {
          window: { tumbling: `${scale.idWindowMs / 1000}s` },
          values: { visitors: { distinct: "visitor" } },
        },
      },
      scored: ["visitors"],
      generate: (records, truth) => newVisitors(scale, records, truth),
    },
  ];
  return workloads.map((workload) => ({ ...workload, sizes }));
}

/** Two in three are rides. A fare names a random earlier moment, at which there may be no ride, or one too old. */
function* ridesAndFares(
  { windowMs, users }: Scale,
  records: number,
  truth: Truth,
  join: "label" | "interval",
): Iterable<string> {
  const random = new Random(1);
  const fares = new Int8Array(records).fill(-1);
  for (let seq = 0; seq < records; seq++) {
    const isRide = random.chance(2 / 3);
    const ride = isRide ? seq : seq - random.int(1, 1.2 * windowMs);
    yield record(isRide ? "a" : "b", seq, random.skewed(users), mixHash(ride));
    if (isRide) {
      fares[seq] = 0;
      count(truth, 1, seq);
    } else if (seq - ride <= windowMs && (fares[ride] ?? -1) >= 0) {
      const isFirst = (fares[ride] as number)++ === 0;
      if (join === "label") count(truth, 0, Number(isFirst));
      else count(truth, Number(!isFirst), isFirst ? seq : ride + seq);
    }
  }
}

/** One in five is a click on the view of a random earlier moment, which may have been a click too. */
function* viewsAndClicks({ windowMs, users }: Scale, records: number, truth: Truth): Iterable<string> {
  const random = new Random(6);
  const [pairViews, userClicks, itemViews] = [1, 2, 3].map(() => new RecentMoments(windowMs)) as [
    RecentMoments,
    RecentMoments,
    RecentMoments,
  ];
  const isClicked = new Uint8Array(records);
  for (let seq = 0; seq < records; seq++) {
    const isView = random.chance(0.8);
    const ofView = new Random(isView ? seq : Math.max(0, seq - random.int(1, windowMs)));
    const [user, item] = [ofView.skewed(users), ofView.skewed(users)];
    yield record(isView ? "a" : "b", seq, user, item, 100);
    if (isView) {
      count(truth, 1, userClicks.before(user, seq).length + itemViews.before(item, seq).length);
      pairViews.add(`${user} ${item}`, seq);
      itemViews.add(item, seq);
    } else {
      for (const view of pairViews.before(`${user} ${item}`, seq)) {
        count(truth, 0, isClicked[view] ? 1 : 2);
        isClicked[view] = 1;
      }
      userClicks.add(user, seq);
    }
  }
}

/** Each key's moments in a window that slides. */
class RecentMoments {
  private readonly windowMs: number;
  private readonly byKey = new Map<number | string, number[]>();

  constructor(windowMs: number) {
    this.windowMs = windowMs;
  }

  add(key: number | string, seq: number): void {
    if (!this.byKey.get(key)?.push(seq)) this.byKey.set(key, [seq]);
  }

  before(key: number | string, seq: number): readonly number[] {
    const moments = this.byKey.get(key) ?? [];
    while ((moments[0] ?? seq) < seq - this.windowMs) moments.shift();
    return moments;
  }
}

/** One in ten names a random earlier moment's id. */
function* retries({ windowMs, users }: Scale, records: number, truth: Truth): Iterable<string> {
  const random = new Random(2);
  const keptAt = new Map<number, number>();
  for (let seq = 0; seq < records; seq++) {
    const id = random.chance(0.1) ? Math.max(0, seq - random.int(1, 1.2 * windowMs)) : seq;
    yield record("a", seq, new Random(id).skewed(users), mixHash(id));
    if (seq - (keptAt.get(id) ?? Number.NEGATIVE_INFINITY) <= windowMs) continue;
    keptAt.set(id, seq);
    count(truth, 1, seq);
  }
}

/** One in three is an order. */
function* clicksAndOrders({ windowMs, users }: Scale, records: number, truth: Truth): Iterable<string> {
  const random = new Random(3);
  const clickedAt = new Map<number, number>();
  for (let seq = 0; seq < records; seq++) {
    const [user, isOrder] = [random.skewed(users), random.chance(1 / 3)];
    yield record(isOrder ? "b" : "a", seq, user, mixHash(seq));
    const click = clickedAt.get(user) ?? Number.NEGATIVE_INFINITY;
    if (isOrder) count(truth, 1, seq - click <= windowMs ? seq + click : seq);
    else clickedAt.set(user, seq);
  }
}

/** Each writes or edits a random tweet, but one in five changes a random profile. */
function* tweetsAndProfiles({ authors }: Scale, records: number, truth: Truth): Iterable<string> {
  const random = new Random(4);
  const [tweets, profiles] = [new Map<number, number>(), new Map<number, number>()];
  for (let seq = 0; seq < records; seq++) {
    const [tweet, isProfile] = [random.int(0, TWEETS_PER_AUTHOR * authors - 1), random.chance(0.2)];
    yield record(isProfile ? "b" : "a", seq, tweet % authors, mixHash(tweet));
    if (isProfile) profiles.set(tweet % authors, seq);
    else tweets.set(tweet, seq);
  }
  for (const [tweet, seq] of tweets) {
    const profile = profiles.get(tweet % authors);
    if (profile !== undefined) count(truth, 1, seq + profile);
  }
}

/** Prices have cents. */
function* purchases(
  { users }: Scale,
  records: number,
  truth: Truth,
  isSameWindow: (lastSeq: number, seq: number) => boolean,
): Iterable<string> {
  const random = new Random(5);
  const open = new Map<number, { seq: number; mostCents: number }>();
  for (let seq = 0; seq < records; seq++) {
    const [user, cents] = [random.skewed(users), random.int(1, 20_000)];
    yield record("a", seq, user, mixHash(seq), cents);
    const last = open.get(user);
    const mostCents = last && isSameWindow(last.seq, seq) ? last.mostCents : 0;
    open.set(user, { seq, mostCents: Math.max(mostCents, cents) });
    count(truth, Number(mostCents === 0), 1 + (cents + Math.max(0, cents - mostCents)) / 100);
  }
}

/** No id comes twice, which is the worst case. */
function* newVisitors({ idWindowMs }: Scale, records: number, truth: Truth): Iterable<string> {
  for (let seq = 0; seq < records; seq++) {
    yield `{"visitor":"${token(seq)}","ts":${START_MS + seq}}`;
    count(truth, Number(seq % idWindowMs === 0), 1);
  }
}

function count(truth: Truth, rows: number, sum: number): void {
  truth.rows += rows;
  truth.score += Math.round(100 * sum);
}
