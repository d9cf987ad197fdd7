import type { JobGraph } from "../../engine/graph/graph.ts";
import type { Assignment } from "../../protocol/assignment.ts";
import type { WorkerProblem } from "../../protocol/reports.ts";
import { FORMAT_VERSION, oldestVersionOf } from "../../protocol/versions/format-version.ts";
import { isBarrierPending, trigger } from "./barriers.ts";
import type { MemberStatus } from "./heartbeat-monitor.ts";

/*
 * A job is written in the lowest format version that its members report, so that workers of several releases can
 * share it. Going up takes nothing, since a worker reads every earlier version. Going down takes checkpoints: a
 * barrier makes every router and joiner write its position, and its shard, again.
 */

/** `mayRise` is false while older workers may yet come, as in a rollout. */
export function negotiateFormat(
  assignment: Assignment,
  members: readonly MemberStatus[],
  mayRise: boolean,
): Assignment {
  const { formatVersion, barrier } = assignment;
  const needed = neededVersionOf(assignment);
  const version = Math.max(needed, lowestReported(members));
  if (version < formatVersion) {
    const downgrade = { fromVersion: storedVersionOf(assignment), afterBarrier: barrier.id };
    return { ...assignment, formatVersion: version, downgrade };
  }
  const wanted = mayRise && haveAllReported(members) ? version : needed;
  return wanted > formatVersion ? { ...assignment, formatVersion: wanted, downgrade: undefined } : assignment;
}

/** Takes one checkpoint after another, until none from before the downgrade is retained. */
export function advanceDowngrade(assignment: Assignment, nowMs: number): Assignment {
  const { downgrade, checkpoints } = assignment;
  if (!downgrade || isBarrierPending(assignment)) return assignment;
  const isDone = (checkpoints.at(-1)?.id ?? 0) > downgrade.afterBarrier;
  return isDone ? { ...assignment, downgrade: undefined } : trigger(assignment, nowMs);
}

/** The version that a worker must read to take the job over. */
export function storedVersionOf(assignment: Assignment): number {
  return Math.max(assignment.downgrade?.fromVersion ?? assignment.formatVersion, neededVersionOf(assignment));
}

/** The replay version that the job should be on. A change of it takes a new generation. */
export function negotiateReplay(assignment: Assignment, members: readonly MemberStatus[], mayRise: boolean): number {
  const { replayVersion } = assignment.next ?? assignment.generation;
  const lowest = lowestReplayVersion(assignment, members) ?? replayVersion;
  return lowest < replayVersion || (mayRise && haveAllReported(members)) ? lowest : replayVersion;
}

/** A new job runs on the replay version of its first workers, so none is named until each partition has one that has reported. */
export function meetFirstWorkers(assignment: Assignment, members: readonly MemberStatus[]): Assignment {
  const { awaitsWorkers, generation, next, highestGeneration } = assignment;
  const reported = new Set(members.flatMap(({ index, report }) => (report && index < generation.workers ? index : [])));
  const replayVersion =
    awaitsWorkers && reported.size === generation.workers && lowestReplayVersion(assignment, members);
  if (!replayVersion) return assignment;
  return {
    ...assignment,
    awaitsWorkers: undefined,
    generation: { ...generation, replayVersion },
    // Workers may have opened the next one's joiners already, so on another version it must be another generation.
    ...(next &&
      next.replayVersion !== replayVersion && {
        next: { ...next, replayVersion, number: highestGeneration + 1 },
        highestGeneration: highestGeneration + 1,
      }),
  };
}

/** Set if some member could not run the job with this graph. */
export function tooOldFor(
  assignment: Assignment,
  graph: JobGraph,
  members: readonly MemberStatus[],
): WorkerProblem | undefined {
  const [needed, lowest] = [Math.max(neededVersionOf(assignment), oldestVersionOf(graph)), lowestReported(members)];
  if (lowest >= needed) return undefined;
  const cause = `The job needs format version ${needed}, and a worker reads only up to ${lowest}`;
  const message = `${cause}. Give workers.image a newer release, or unset it.`;
  return { reason: "WorkerTooOld", message, severity: "warning" };
}

function lowestReported(members: readonly MemberStatus[]): number {
  return Math.min(FORMAT_VERSION, ...members.flatMap(({ report }) => report?.formatVersion ?? []));
}

function haveAllReported(members: readonly MemberStatus[]): boolean {
  return members.length > 0 && members.every(({ report }) => report);
}

/** Of the members that can read the job at all. */
function lowestReplayVersion(assignment: Assignment, members: readonly MemberStatus[]): number | undefined {
  const needed = neededVersionOf(assignment);
  const versions = members.flatMap(({ report }) =>
    report && report.formatVersion >= needed ? report.replayVersion : [],
  );
  return versions.length > 0 ? Math.min(...versions) : undefined;
}

/**
 * The oldest version that can hold the job's graphs and its state. Workers of version 1 also need replay version 1, so
 * by the time that they could take over, all that a later one has routed is among the past counts.
 */
function neededVersionOf({ generation, next, pastCounts }: Assignment): number {
  const hasFineTimes = pastCounts.sources.some(({ subMillisecond }) => subMillisecond > 0);
  return Math.max(hasFineTimes ? 2 : 1, oldestVersionOf(generation.graph), oldestVersionOf((next ?? generation).graph));
}
