import { setTimeout as sleep } from "node:timers/promises";
import type { Fetched, Kafka } from "../../lib/kafka/kafka.ts";
import { Consumer } from "./consumer.ts";
import { engagementOf, SIGNALS, START_MS, viewOf } from "./traffic.ts";
import type { Workload } from "./workload.ts";

const OVER_MS = 30_000;
const LAST_VIEWS = 3;

/** For the workload's sources. It goes by the post in one stage, and by the user in another. */
export function samplesJoin(afterMs: number): object {
  const labels = { userLikes: { source: "like", key: ["userId"], count: {} } };
  const features = {
    lastTimes: { source: "view", key: ["userId"], over: `${OVER_MS}ms`, last: "ts", limit: LAST_VIEWS },
    postViews: { source: "view", key: ["postId"], over: `${OVER_MS}ms`, count: {} },
  };
  return { label: { events: "view", signals: SIGNALS, after: `${afterMs}ms`, labels, features } };
}

interface Sample {
  readonly time: number;
  readonly view: { readonly viewId: number };
  readonly labels: object;
  readonly features: object;
}

/** A read-committed consumer of that join's rows. It keeps their values, and holds them against the generator's at the end. */
export class SampleChecker {
  rows = 0;
  private readonly workload: Workload;
  private readonly afterMs: number;
  private readonly consumer: Consumer;
  /** By the view's id. */
  private readonly written: string[] = [];

  constructor(kafka: Kafka, topic: string, workload: Workload, afterMs: number) {
    this.workload = workload;
    this.afterMs = afterMs;
    this.consumer = new Consumer(kafka, topic, (fetched) => this.take(fetched));
  }

  /** Reads until the rows stop coming, and throws unless each view has exactly its row. */
  async finish({ retryTimeoutMs = 3000 } = {}): Promise<void> {
    for (let before = -1; before !== this.rows; await sleep(retryTimeoutMs)) before = this.rows;
    await this.consumer.stop();
    if (this.rows !== this.workload.views) throw new Error(`${this.workload.views} views gave ${this.rows} rows.`);
    let id = 0;
    for (const expected of this.expectedValues()) {
      if (this.written[id] !== expected) throw new Error(`View ${id} has ${this.written[id]}, not ${expected}.`);
      id++;
    }
  }

  private take({ records }: Fetched): void {
    for (; records.next(); this.rows++) {
      const row = JSON.parse(records.bytes.toString("utf8", records.valueStart, records.valueEnd)) as Sample;
      const values = [row.time - START_MS, ...Object.values(row.labels), ...Object.values(row.features)];
      this.written[row.view.viewId] = JSON.stringify(values);
    }
  }

  private *expectedValues(): Iterable<string> {
    const { workload, afterMs } = this;
    const views = Array.from({ length: workload.views }, (_, id) => viewOf(id, 0));
    const sent = views.flatMap(({ id }) => engagementOf(id, 0) ?? []).filter((one) => workload.hasSent(one));
    const [byUser, byPost] = [new TimeIndex(views, ({ user }) => user), new TimeIndex(views, ({ post }) => post)];
    const likes = new TimeIndex(
      sent.filter(({ signal }) => SIGNALS[signal] === "like"),
      ({ user }) => user,
    );
    const engagements = new TimeIndex(sent, ({ post }) => post);
    for (const { user, post, timeMs } of views) {
      const own = engagements.between(post, timeMs, timeMs + afterMs + 1).filter((one) => one.user === user);
      const lastViews = byUser.between(user, timeMs - OVER_MS, timeMs, LAST_VIEWS);
      yield JSON.stringify([
        timeMs,
        ...SIGNALS.map((_, index) => Number(own.some(({ signal }) => signal === index))),
        likes.between(user, timeMs, timeMs + afterMs + 1).length,
        lastViews.map((view) => START_MS + view.timeMs).reverse(),
        byPost.between(post, timeMs - OVER_MS, timeMs).length,
      ]);
    }
  }
}

class TimeIndex<Item extends { readonly timeMs: number }> {
  private readonly lists = new Map<number, Item[]>();

  constructor(items: readonly Item[], keyOf: (item: Item) => number) {
    for (const item of items.toSorted((a, b) => a.timeMs - b.timeMs)) {
      const list = this.lists.get(keyOf(item));
      if (list) list.push(item);
      else this.lists.set(keyOf(item), [item]);
    }
  }

  /** The last so many of a key's items from one time up to just before another. */
  between(key: number, fromMs: number, toMs: number, limit = Number.POSITIVE_INFINITY): Item[] {
    const list = this.lists.get(key) ?? [];
    const countBefore = (timeMs: number): number => {
      let [low, high] = [0, list.length];
      while (low < high) {
        const middle = (low + high) >> 1;
        if ((list[middle] as Item).timeMs < timeMs) low = middle + 1;
        else high = middle;
      }
      return low;
    };
    const end = countBefore(toMs);
    return list.slice(Math.max(countBefore(fromMs), end - limit), end);
  }
}
