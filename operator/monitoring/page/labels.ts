import { type Content, h, heading, table, term } from "./dom.ts";
import { count, decimal, percentage, timeSpan } from "./format.ts";
import type { Figures, LabelView } from "./view.ts";

const RANKS = ["Median delay", "p90", "p99"];

export function labels({ labels: all }: Figures): HTMLElement[] {
  return all.length === 0 ? [] : [heading("Labels", "of all events since the job began"), ...all.map(label)];
}

function label(view: LabelView): HTMLElement {
  const { name, positive, positiveShare, hasFunction, mean, delaysUpToMs, buckets, unmatched, unmatchedShare, advice } =
    view;
  const figures = h(
    "dl",
    hasFunction && term("Mean", decimal(mean)),
    term(hasFunction ? "Had a record" : "Positive", ...share(positiveShare, positive)),
    term("Matched no event", ...share(unmatchedShare, unmatched, advice !== undefined && unmatched > 0)),
    ...RANKS.map((rank, index) => term(rank, upTo(delaysUpToMs[index]))),
  );
  return h(".signal", h("h3", name), figures, histogram(name, buckets), advice && h("p.faint", advice));
}

function share(part: number | undefined, total: number, isDoubtful = false): Content[] {
  return [h(isDoubtful ? "span.doubtful" : "span", percentage(part)), " ", h("small", count(total))];
}

/** In JSON, a list has null for what is undefined. */
function upTo(ms: number | null | undefined): string {
  return typeof ms === "number" ? `up to ${timeSpan(ms)}` : timeSpan(ms);
}

/** The bars give the shape, and the table under them the values. */
function histogram(name: string, buckets: LabelView["buckets"]): HTMLElement {
  const most = Math.max(1, ...buckets.map((bucket) => bucket.count));
  const bars = buckets.map((bucket) => {
    const bar = h("span");
    bar.style.height = `${Math.round((100 * bucket.count) / most)}%`;
    return bar;
  });
  const ticks = [0, Math.floor((buckets.length - 1) / 2), -1].map((at) => h("small", timeSpan(buckets.at(at)?.upToMs)));
  const rows = buckets.filter((bucket) => bucket.count > 0).map((bucket) => [upTo(bucket.upToMs), count(bucket.count)]);
  return h(
    ".delays",
    Object.assign(h("div", h(".histogram", ...bars), h(".axis", ...ticks)), { ariaHidden: "true" }),
    h("details", h("summary", `Delays of ${name}`), table(["Delay", "Events"], rows)),
  );
}
