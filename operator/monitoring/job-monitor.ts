import type { Counts, LabelCounts } from "../../engine/records/counts.ts";
import { hasLiveFigures, type JobOverview, type JobStatus } from "../coordinator/status.ts";
import { partitionsOf, topicFiguresOf } from "./figures.ts";
import type { Point } from "./page/view.ts";

export const SAMPLE_MS = 2000;
const KEPT_MS = 15 * 60_000;
/** Workers report twice a second, so a rate over a much shorter time would jitter. */
const RATE_OVER_MS = 10_000;

export interface MonitoredJob extends JobOverview {
  /** The status, while every owner reports to a coordinator that is at work. Otherwise sums would be partial or old. */
  readonly live: JobStatus | undefined;
  /** They never fall, and stay while the workers are away. */
  readonly counts: Counts | undefined;
  readonly history: History;
}

/** What metrics and the status page know of each job, whether the operator or `streamjoin run` runs it. */
export class JobMonitor {
  private readonly overviews: () => readonly JobOverview[];
  private known = new Map<string, MonitoredJob>();

  constructor(overviews: () => readonly JobOverview[]) {
    this.overviews = overviews;
  }

  jobs(): MonitoredJob[] {
    const jobs = this.overviews().map((overview): MonitoredJob => {
      const { status, isCurrent, uid } = overview;
      const { counts, history = new History() } = this.known.get(uid) ?? {};
      const live = isCurrent && status && hasLiveFigures(status) ? status : undefined;
      return { ...overview, live, counts: latestCounts(counts, status?.counts), history };
    });
    this.known = new Map(jobs.map((job) => [job.uid, job]));
    return jobs;
  }

  /** Adds a point to each job's plots. */
  sample(nowMs: number): void {
    for (const job of this.jobs()) job.history.add(job, nowMs);
  }
}

/** A label's values may be negative, so their sum can fall. It goes with the higher count of them. */
function latestCounts(earlier: Counts | undefined, later: Counts | undefined): Counts | undefined {
  const merged = highest(earlier, later);
  if (!merged || !earlier || !later) return merged;
  const labels = Object.entries(merged.labels).map(([id, own]) => {
    const { sum } = (later.labels[id]?.numbers === own.numbers ? later : earlier).labels[id] as LabelCounts;
    return [id, { ...own, sum }];
  });
  return { ...merged, labels: Object.fromEntries(labels) };
}

/**
 * The larger of each pair of numbers. A standby that takes over may first report a position older than its
 * predecessor's last, and Prometheus would take that dip for a reset and count the whole total once more.
 */
function highest<T>(earlier: T, later: T): T {
  if (earlier === undefined || later === undefined) return later ?? earlier;
  if (typeof later === "number") return Math.max(earlier as number, later) as T;
  const merged = Object.assign(Array.isArray(later) ? [] : {}, earlier, later) as T;
  for (const key in merged) merged[key] = highest((earlier as T)[key], (later as T)[key]);
  return merged;
}

/** A job's last quarter of an hour, for the page's plots. */
export class History {
  readonly points: Point[] = [];
  private readonly recent: { atMs: number; counts: Counts }[] = [];

  add({ status, live, counts }: MonitoredJob, atMs: number): void {
    if (!status || !counts) return;
    // Counts that stand still because no report comes are not a rate of zero.
    if (live) keep(this.recent, { atMs, counts }, RATE_OVER_MS);
    else this.recent.length = 0;
    const sourceLag = live && sum(partitionsOf(live).map(({ lagRecords }) => lagRecords));
    const point = {
      atMs,
      readRate: this.rateOf((own) => sum(topicFiguresOf(status.graph, own).map(({ read }) => read))),
      rowRate: this.rateOf(({ rows }) => rows),
      sourceLag,
      shuffleLag: live && live.lagRecords - (sourceLag ?? 0),
    };
    keep(this.points, point, KEPT_MS);
  }

  /** How much a count has lately risen each second. */
  rateOf(count: (counts: Counts) => number): number | undefined {
    const [first, last] = [this.recent[0], this.recent.at(-1)];
    if (!first || !last || last.atMs <= first.atMs) return undefined;
    return (1000 * (count(last.counts) - count(first.counts))) / (last.atMs - first.atMs);
  }
}

function keep<T extends { atMs: number }>(list: T[], entry: T, forMs: number): void {
  list.push(entry);
  while (entry.atMs - (list[0] as T).atMs > forMs + SAMPLE_MS / 2) list.shift();
}

function sum(numbers: readonly number[]): number {
  return numbers.reduce((total, number) => total + number, 0);
}
