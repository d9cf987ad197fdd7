import { formatDuration } from "../../crds/duration.ts";
import type { Status } from "../../crds/status.ts";
import type { SourceCounts } from "../../engine/records/counts.ts";
import { pendingOf } from "../../engine/records/counts.ts";
import { isRealTime } from "../../lib/base/event-time.ts";
import { hasLiveFigures, type JobStatus } from "../coordinator/status.ts";
import type { Observation } from "./observation.ts";
import { isWorking } from "./replacements.ts";

/** A running job changes these all the time, so a change of them alone is saved only now and then. */
export const FIGURES = [
  "lagRecords",
  "watermark",
  "watermarkDelay",
  "stateBytes",
  "rows",
  "rejectedRows",
  "sources",
  "lastCheckpoint",
] as const;

const LAST_DATE_MS = Date.UTC(9999, 0);

/** What the coordinator knows, as status shows it. A total that is not known just now keeps its saved value. */
export function figuresOf({ pods, saved, nowMs }: Observation, status: JobStatus): Status {
  const { members, change, lastPauseMs, indexedCheckpoint: checkpoint, autoscale } = status;
  const names = new Map(pods.map(({ metadata }) => [metadata.uid, metadata.name]));
  const owners = new Map(members.filter(({ role }) => role === "owner").map(({ index, id }) => [index, names.get(id)]));
  return {
    workers: `${status.isOutdated ? "?" : status.readyWorkers}/${status.workers}`,
    replicas: status.workers,
    owners: Array.from({ length: status.workers }, (_, index) => owners.get(index) ?? ""),
    readyStandbys: status.isOutdated
      ? 0
      : members.filter((member) => member.role === "standby" && isWorking(member)).length,
    change: change && {
      step: change.step,
      workers: change.workers,
      since: timeText(change.sinceMs),
      waitingFor: change.waitingFor,
    },
    autoscale: autoscale && {
      ...saved.autoscale,
      workers: autoscale.workers,
      ...(autoscale.lastDecision && {
        lastDecision: autoscale.lastDecision.message,
        lastDecisionTime: timeText(autoscale.lastDecision.atMs),
      }),
    },
    ...(lastPauseMs !== undefined && { lastPause: formatDuration(lastPauseMs) }),
    ...(checkpoint && {
      lastCheckpoint: {
        id: checkpoint.id,
        url: checkpoint.url,
        time: timeText(checkpoint.takenAtMs),
        stateBytes: checkpoint.stateBytes,
      },
    }),
    ...progressOf(status, nowMs),
    ...(!hasLiveFigures(status) && { lagRecords: undefined, watermarkDelay: undefined }),
  };
}

function progressOf({ counts, graph, lagRecords, stateBytes, watermark }: JobStatus, nowMs: number): Status {
  if (!counts) return {};
  const sources = graph.sources.map(({ id, name }) => {
    const own = counts.sources[id] as SourceCounts;
    const { read, used, filtered, duplicate, late, rejected, behind, lacksField } = own;
    return { name, read, used, filtered, duplicate, late, rejected, pending: pendingOf(own), behind, lacksField };
  });
  const hasWatermark = isRealTime(watermark) && watermark >= 0 && watermark < LAST_DATE_MS;
  return {
    lagRecords: Math.max(0, Math.round(lagRecords)),
    stateBytes,
    rows: counts.rows,
    rejectedRows: counts.rejectedRows,
    sources,
    ...(hasWatermark && {
      watermark: timeText(watermark),
      watermarkDelay: formatDuration(Math.max(0, nowMs - watermark)),
    }),
  };
}

export function timeText(ms: number): string {
  return new Date(ms).toISOString().replace(/\.\d+Z$/, "Z");
}
