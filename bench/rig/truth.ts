import TinyQueue from "tinyqueue";
import { type Engagement, engagementOf, POSTS, timeOfView, type View, viewOf } from "./traffic.ts";
import type { Workload } from "./workload.ts";

/**
 * What each view's labels must be. It sweeps the views in time order with the engagements one window ahead, so a label
 * is 1 if the latest such engagement is not before the view. That takes a byte a view, and no longer for a hot key.
 */
export class Truth {
  private readonly workload: Workload;
  private readonly afterMs: number;
  private readonly coming = new TinyQueue<Engagement>([], (a, b) => a.timeMs - b.timeMs);
  /** For each post, the latest engagement of each user and signal. */
  private readonly latest = new Array<Engagement[] | undefined>(POSTS);
  private labels: Uint8Array = new Uint8Array(1 << 16);
  private labelled = 0;
  private drawn = 0;

  constructor(workload: Workload, afterMs: number) {
    this.workload = workload;
    this.afterMs = afterMs;
  }

  /** One bit for each signal. Ask only once the view's window has closed, or the workload has ended. */
  labelsOf(viewId: number): number {
    this.labels = withRoomFor(this.labels, viewId);
    for (; this.labelled <= viewId; this.labelled++)
      this.labels[this.labelled] = this.label(viewOf(this.labelled, this.workload.hotShare));
    return this.labels[viewId] as number;
  }

  private label(view: View): number {
    this.admitEngagements(view.timeMs);
    let labels = 0;
    for (const { user, timeMs, signal } of this.latest[view.post] ?? [])
      if (user === view.user && timeMs >= view.timeMs) labels |= 1 << signal;
    return labels;
  }

  private admitEngagements(fromMs: number): void {
    const untilMs = fromMs + this.afterMs;
    for (; timeOfView(this.drawn) <= untilMs; this.drawn++) {
      const engagement = engagementOf(this.drawn, this.workload.hotShare);
      if (engagement) this.coming.push(engagement);
    }
    while ((this.coming.peek()?.timeMs ?? Number.POSITIVE_INFINITY) <= untilMs) {
      const next = this.coming.pop() as Engagement;
      if (!this.workload.hasSent(next)) continue;
      const others = this.latest[next.post]?.filter(
        ({ user, signal, timeMs }) => timeMs >= fromMs && (user !== next.user || signal !== next.signal),
      );
      this.latest[next.post] = others ? [next, ...others] : [next];
    }
  }
}

export function withRoomFor(bytes: Uint8Array, index: number): Uint8Array {
  if (index < bytes.length) return bytes;
  const larger = new Uint8Array(2 * index);
  larger.set(bytes);
  return larger;
}
