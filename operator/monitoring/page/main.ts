import { byId, fill, h } from "./dom.ts";
import { features } from "./features.ts";
import { flow } from "./flow.ts";
import { moment } from "./format.ts";
import { labels } from "./labels.ts";
import { missed } from "./missed.ts";
import { Plot } from "./plot.ts";
import { rejects } from "./rejects.ts";
import { steps } from "./steps.ts";
import { problem, tiles, title } from "./summary.ts";
import { time, timeInWords } from "./time.ts";
import { unanswered } from "./unanswered.ts";
import type { Figures, Headline, Overview } from "./view.ts";

const REFRESH_MS = 2000;
const TIMEOUT_MS = 5000;

const plots = [
  new Plot(byId("rate-plot"), [
    { field: "readRate", label: "Records in", tone: "--blue" },
    { field: "rowRate", label: "Rows out", tone: "--good" },
  ]),
  new Plot(byId("lag-plot"), [
    { field: "sourceLag", label: "Not read", tone: "--warning" },
    { field: "shuffleLag", label: "Not joined", tone: "--violet" },
  ]),
];

/** The last answer, and when it came by this machine's clock. */
let last: { overview: Overview; atMs: number } | undefined;
let timer = 0;
let asking = new AbortController();
for (const event of ["hashchange", "visibilitychange"]) addEventListener(event, refresh);
void refresh();

/** A hidden tab asks for nothing. */
async function refresh(): Promise<void> {
  clearTimeout(timer);
  asking.abort();
  if (document.hidden) return;
  asking = new AbortController();
  const { signal } = asking;
  const overview = await ask(signal).catch(() => undefined);
  if (signal.aborted) return;
  timer = setTimeout(refresh, REFRESH_MS);
  if (overview) last = { overview, atMs: Date.now() };
  if (overview) show(overview, noticeOf(overview));
  else if (!last) fill("notice", "StreamJoin does not answer. Still trying.");
  else {
    const nowMs = last.overview.nowMs + Date.now() - last.atMs;
    const since = moment(last.overview.nowMs, nowMs);
    show(
      unanswered(last.overview, nowMs),
      `StreamJoin does not answer. What is shown is from its last answer, at ${since}. Still trying.`,
    );
  }
}

async function ask(superseded: AbortSignal): Promise<Overview> {
  const signal = AbortSignal.any([superseded, AbortSignal.timeout(TIMEOUT_MS)]);
  return (await fetch(`status.json?${new URLSearchParams({ job: location.hash.slice(1) })}`, { signal })).json();
}

function noticeOf({ whyNone, job }: Overview): string | undefined {
  const wanted = location.hash.slice(1);
  if (!job) return whyNone;
  if (wanted && wanted !== job.id) return `There is no job ${wanted} here. This is ${job.id}.`;
  return job.figures ? undefined : "There are no figures until every worker has reported.";
}

function show({ version, nowMs, jobs, job }: Overview, notice: string | undefined): void {
  document.title = job ? `${job.id}: ${job.phase} · StreamJoin` : "StreamJoin";
  fill("version", version);
  fill("jobs", ...(jobs.length > 1 ? jobs.map((one) => link(one, one.id === job?.id)) : []));
  fill("notice", notice);
  fill("quiet", job?.figures?.time?.isQuiet && timeInWords(job.figures));
  fill("title", ...(job ? title(job) : []));
  fill("problems", ...(job?.problems ?? []).map(problem));
  byId("figures").hidden = !job?.figures;
  if (job?.figures) showFigures(job.figures, nowMs);
}

function showFigures(figures: Figures, nowMs: number): void {
  fill("tiles", ...tiles(figures, nowMs));
  fill("flow", ...flow(figures));
  fill("steps", ...steps(figures, nowMs));
  fill("labels", ...labels(figures));
  fill("features", ...features(figures));
  fill("missed", ...missed(figures));
  fill("time", ...time(figures));
  fill("rejects", ...rejects(figures));
  for (const plot of plots) plot.show(figures.points);
}

function link({ id, phase, health }: Headline, isShown: boolean): HTMLElement {
  // The colour of its dot is not all that tells it from a healthy job.
  const note =
    phase === "Running" ? { good: undefined, still: "Quiet", warning: "Warning", bad: "Error" }[health] : phase;
  return Object.assign(h(`a.${health}`, id, note && h("small", ` ${note}`)), {
    href: `#${id}`,
    ariaCurrent: isShown ? "page" : null,
  });
}
