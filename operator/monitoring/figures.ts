import type { JobGraph } from "../../engine/graph/graph.ts";
import type { Counts, SourceCounts } from "../../engine/records/counts.ts";
import type { Delays } from "../../engine/records/delays.ts";
import type { InputReport, WorkReport } from "../../protocol/reports.ts";
import { livenessOf } from "../coordinator/liveness.ts";
import type { JobStatus } from "../coordinator/status.ts";

/* The cuts of a job's status that metrics and the page share. */

export interface SourceFigures {
  readonly id: number;
  readonly name: string;
  readonly topic: string;
  readonly counts: SourceCounts;
  readonly lateness: Delays;
}

export interface Owner {
  readonly worker: number;
  readonly silentMs: number;
  readonly work: WorkReport;
}

export function sourcesOf({ sources }: JobGraph, { sources: counts, lateness }: Counts): SourceFigures[] {
  return sources.map(({ id, name, topic }) => ({
    id,
    name,
    topic,
    counts: counts[id] as SourceCounts,
    lateness: lateness[id] as Delays,
  }));
}

/** Sources that share a topic each count all its records, so their sum would be a multiple of what was read. */
export function topicFiguresOf(graph: JobGraph, counts: Counts): { topic: string; read: number }[] {
  const read = new Map(sourcesOf(graph, counts).map(({ topic, counts: own }) => [topic, own.read - own.derived]));
  return [...read].map(([topic, count]) => ({ topic, read: count }));
}

/** Without the standbys, whose state and lag are copies. */
export function ownerReports({ members, generation }: JobStatus): Owner[] {
  return members.flatMap(({ role, index, silentMs, report }) =>
    role === "owner" && report?.work?.generation === generation ? { worker: index, silentMs, work: report.work } : [],
  );
}

export function partitionsOf(status: JobStatus): (InputReport & { worker: number; isReported: boolean })[] {
  return ownerReports(status).flatMap(({ work, worker, silentMs }) =>
    work.inputs.map((input) => ({ ...input, worker, isReported: livenessOf({ silentMs }).isAlive })),
  );
}
