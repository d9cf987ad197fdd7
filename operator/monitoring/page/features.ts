import { type Content, h, heading, term } from "./dom.ts";
import { countOf, percentage } from "./format.ts";
import type { FeatureView, Figures } from "./view.ts";

/** A job may have hundreds, which would push all else off the page. */
const MAX_UNFOLDED = 12;

export function features({ features: { all, advice } }: Figures): Content[] {
  if (all.length === 0) return [];
  const isFolded = all.length > MAX_UNFOLDED;
  const sorted = isFolded ? all.toSorted((a, b) => (b.nullShare ?? 0) - (a.nullShare ?? 0)) : all;
  const rest = sorted.slice(MAX_UNFOLDED);
  // The advice keeps its place while empty, so that the disclosure stays open and focused when it comes or goes.
  return [
    heading("Features", `the share of nulls since the job began${isFolded ? ", highest first" : ""}`),
    h("p.faint", advice),
    list(sorted.slice(0, MAX_UNFOLDED)),
    isFolded && h("details", h("summary", countOf(rest.length, "more feature")), list(rest)),
  ];
}

function list(views: readonly FeatureView[]): HTMLElement {
  const share = ({ nullShare }: FeatureView): HTMLElement =>
    h(nullShare === 1 ? "span.doubtful" : "span", percentage(nullShare));
  return h("dl.nulls", ...views.map((view) => term(view.name, share(view))));
}
