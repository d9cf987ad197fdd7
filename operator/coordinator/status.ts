import { formatDuration, toMs } from "../../crds/duration.ts";
import type { Spec } from "../../crds/manifest.ts";
import type { Phase } from "../../crds/status.ts";
import type { JobGraph } from "../../engine/graph/graph.ts";
import type { Counts } from "../../engine/records/counts.ts";
import { sumCounts } from "../../engine/records/counts.ts";
import { MIN_WATERMARK } from "../../lib/base/event-time.ts";
import type { Assignment } from "../../protocol/assignment.ts";
import type { CheckpointSummary } from "../../protocol/checkpoint.ts";
import { checkpointSummaryOf } from "../../protocol/checkpoint.ts";
import {
  type Ack,
  combineStages,
  type InputReport,
  type StageReport,
  type WorkerProblem,
  type WorkReport,
} from "../../protocol/reports.ts";
import { FORMAT_VERSION } from "../../protocol/versions/format-version.ts";
import { acksOf, isBarrierPending, isNewestDamaged } from "./barriers.ts";
import { coldPartitions } from "./change.ts";
import type { MemberStatus } from "./heartbeat-monitor.ts";
import { livenessOf } from "./liveness.ts";
import { ownersOf, workOf } from "./owners.ts";
import { listSome, timeProblems } from "./time-problems.ts";
import { storedVersionOf } from "./version-negotiation.ts";

const STALLED_AFTER_MS = 60_000;
/** Ten heartbeats. A call to a frozen broker takes far longer than this to fail. */
const OUTDATED_AFTER_MS = 5000;
const LOST_BROKER = ["BrokerUnreachable", "CoordinatorStalled"];
/** The errors that explain why no report comes through. */
const KAFKA_OUTAGES = ["BrokerUnreachable", "AuthenticationFailed", "AccessDenied", "ReplicationImpossible"];

export interface JobStatus {
  readonly phase: "Starting" | "Running" | "Changing" | "Halted" | "Finished";
  /** Until when the workers' reports are known to have come through. */
  readonly asOfMs: number;
  /** Set by `outdated`: nothing is known of the job's present. */
  readonly isOutdated?: boolean;
  /** The job as it is running, which may lag behind its manifest. */
  readonly graph: JobGraph;
  readonly generation: number;
  readonly replayVersion: number;
  /** What a worker must read to take the job over. */
  readonly formatVersion: number;
  readonly workers: number;
  readonly readyWorkers: number;
  /** How many partitions need a worker now: during a change, the larger of the two counts. */
  readonly workersNeeded: number;
  /** Every partition has an owner that is committing. */
  readonly isReady: boolean;
  readonly change:
    | { step: "Preloading" | "Sealing"; workers: number; sinceMs: number; waitingFor: number[] }
    | undefined;
  readonly lastPauseMs: number | undefined;
  readonly tally: Assignment["tally"];
  /** The count that the autoscaler wants, where there is one. */
  readonly autoscale?: { workers: number; lastDecision: { message: string; atMs: number } | undefined } | undefined;
  readonly members: readonly (MemberStatus & { role: "owner" | "standby" | "spare" })[];
  /** Errors and halts first. */
  readonly problems: readonly WorkerProblem[];
  /** Since the job began. Undefined until every owner has reported. */
  readonly counts: Counts | undefined;
  readonly inputs: readonly InputReport[];
  /** Source records not read yet, and routed records not applied yet. */
  readonly lagRecords: number;
  /** See `isRealTime`: it is none before every partition has a time, and after the end. */
  readonly watermark: number;
  readonly stateBytes: number;
  /** Each stage's figures over all workers. Undefined until every owner has reported. */
  readonly stages: readonly StageReport[] | undefined;
  /** What the job itself would recover from. Its index file is written a moment later, so its URL is not given. */
  readonly lastCheckpoint: Omit<CheckpointSummary, "url"> | undefined;
  /** The newest that is known to be ready for `restoreFrom`. */
  readonly indexedCheckpoint: CheckpointSummary | undefined;
  /** The folders that hold the retained checkpoints, which a worker that starts must be able to read. */
  readonly checkpointFolders: readonly string[];
  readonly isCheckpointing: boolean;
  /** The newest checkpoint lacks a file, so a job that stopped now might not start again. */
  readonly isCheckpointDamaged: boolean;
}

export interface StatusInput {
  readonly members: readonly MemberStatus[];
  readonly acks: ReadonlyMap<number, Ack>;
  readonly nowMs: number;
  /** When this coordinator started. */
  readonly startedAtMs: number;
  /** What the coordinator itself has found. */
  readonly problems: readonly WorkerProblem[];
}

export function totalCounts(assignment: Assignment, work: readonly (WorkReport | undefined)[]): Counts | undefined {
  const parts = work.flatMap((report) => report?.counts ?? []);
  return parts.length < work.length ? undefined : sumCounts([assignment.pastCounts, ...parts]);
}

export function jobStatusOf(assignment: Assignment, spec: Spec, observed: StatusInput): JobStatus {
  const { generation, next, barrier } = assignment;
  const owners = ownersOf(assignment, observed.members);
  const work = owners.map((owner) => workOf(assignment, owner));
  const sum = (figure: (report: WorkReport) => number): number =>
    work.reduce((total, report) => total + (report ? figure(report) : 0), 0);
  const inputs = work.flatMap((report) => report?.inputs ?? []);
  // A standby that has just been named the owner was ready as a standby, and has said nothing of any source yet.
  const readyWorkers = owners.filter(
    (owner, index) => owner && work[index]?.role === "owner" && work[index].ready && !livenessOf(owner).isUnready,
  ).length;
  const isReady = readyWorkers === generation.workers;
  const missing = acksOf(assignment, observed.acks).flatMap((ack, joiner) => (ack ? [] : joiner % generation.workers));
  const unacked = [...new Set(missing)];
  const problems = distinctProblems([
    ...observed.problems,
    ...workerProblems(assignment, observed.members),
    ...timeProblems(generation.graph, isReady ? inputs : [], observed.nowMs),
    ...stalledCheckpoint(assignment, unacked, toMs(spec.checkpoint.interval), observed),
  ]);
  const [checkpoint, indexed] = [assignment.checkpoints[0], work[0]?.indexed];
  return {
    phase: phaseOf(assignment, isReady, problems),
    asOfMs: Math.min(observed.nowMs, ...observed.members.flatMap(({ asOfMs }) => asOfMs ?? [])),
    graph: generation.graph,
    generation: generation.number,
    replayVersion: generation.replayVersion,
    formatVersion: storedVersionOf(assignment),
    workers: generation.workers,
    readyWorkers,
    workersNeeded: Math.max(generation.workers, next?.workers ?? 0),
    isReady,
    change: next && {
      step: barrier.final ? "Sealing" : "Preloading",
      workers: next.workers,
      sinceMs: next.sinceMs,
      waitingFor: barrier.final ? unacked : coldPartitions(assignment, observed.members, 0),
    },
    lastPauseMs: assignment.lastPause?.pauseMs,
    tally: assignment.tally,
    members: observed.members.map((member) => ({ ...member, role: roleOf(assignment, member.id) })),
    problems,
    counts: assignment.finalCounts ?? totalCounts(assignment, work),
    inputs,
    lagRecords: sum((report) => report.inputs.reduce((lag, input) => lag + input.lagRecords, report.shuffleLagRecords)),
    watermark: Math.min(...work.map((report) => report?.watermark ?? MIN_WATERMARK)),
    stateBytes: sum((report) => report.stateBytes),
    stages: stagesOf(work),
    lastCheckpoint: checkpoint && checkpointSummaryOf(checkpoint),
    indexedCheckpoint: indexed,
    checkpointFolders: [...new Set(assignment.checkpoints.flatMap(({ shards }) => shards.map(({ folder }) => folder)))],
    isCheckpointing: isBarrierPending(assignment) || indexed?.id !== checkpoint?.id,
    isCheckpointDamaged: isNewestDamaged(assignment, observed.members),
  };
}

function stagesOf(work: readonly (WorkReport | undefined)[]): StageReport[] | undefined {
  const byWorker = work
    .filter((report) => report !== undefined)
    .map(
      ({ stages, shuffleLagRecords: lagRecords, watermark, stateBytes }) =>
        stages ?? [{ lagRecords, watermark, stateBytes }],
    );
  if (byWorker.length < work.length) return undefined;
  return byWorker[0]?.map((_, stage) => combineStages(byWorker.flatMap((stages) => stages[stage] ?? [])));
}

/** Why a status is too old to show, if it is. Whoever shows one must ask, since a step can hang on a frozen broker. */
export function outageOf({ asOfMs, problems }: JobStatus, nowMs: number): WorkerProblem | undefined {
  if (nowMs - asOfMs < OUTDATED_AFTER_MS) return undefined;
  const cause = `Kafka has not answered for over ${formatDuration(OUTDATED_AFTER_MS)}`;
  const message = `${cause}, so no checkpoint is taken, and it is not known whether rows flow. Check that every broker is up.`;
  const known = problems.find(({ reason, severity }) => severity === "error" && KAFKA_OUTAGES.includes(reason));
  return known ?? { reason: "CoordinatorStalled", message, severity: "error" };
}

/** What may still be said of a job whose coordinator has failed since. A halt lasts, and other problems may not have. */
export function outdated(status: JobStatus, failure: WorkerProblem): JobStatus {
  return {
    ...status,
    isOutdated: true,
    phase: status.phase === "Running" ? "Starting" : status.phase,
    isReady: false,
    readyWorkers: 0,
    counts: undefined,
    problems: distinctProblems([failure, ...status.problems.filter(({ severity }) => severity === "halt")]),
  };
}

/** Whether lag and the watermark are whole and fresh: every owner has reported, and none has fallen silent since. */
export function hasLiveFigures({ counts, members }: JobStatus): boolean {
  return counts !== undefined && !members.some((member) => member.role === "owner" && livenessOf(member).isUnready);
}

/** The worst first, and each once. Every process words a lost broker in its own way, but it is one fault. */
export function distinctProblems(problems: readonly WorkerProblem[]): WorkerProblem[] {
  const sorted = problems.toSorted((a, b) => rank(b) - rank(a));
  const identities = sorted.map(({ reason, message }) => (LOST_BROKER.includes(reason) ? "" : message));
  return sorted.filter((_, index) => identities.indexOf(identities[index] as string) === index);
}

function rank({ severity }: WorkerProblem): number {
  return ["warning", "error", "halt"].indexOf(severity);
}

function roleOf({ owners, standbys }: Assignment, id: string): "owner" | "standby" | "spare" {
  return owners.includes(id) ? "owner" : standbys.includes(id) ? "standby" : "spare";
}

function phaseOf(assignment: Assignment, isReady: boolean, problems: readonly WorkerProblem[]): JobStatus["phase"] {
  if (assignment.finalCounts) return "Finished";
  // A change may be the very remedy of a halt.
  if (assignment.next) return "Changing";
  if (problems.some(({ severity }) => severity === "halt")) return "Halted";
  return isReady ? "Running" : "Starting";
}

function workerProblems(assignment: Assignment, members: readonly MemberStatus[]): WorkerProblem[] {
  // An older worker cannot read the job until it is downgraded, which holds nothing up unless that worker is an owner.
  const isWaiting = ({ id, report }: MemberStatus): boolean =>
    !assignment.owners.includes(id) && (report?.formatVersion ?? FORMAT_VERSION) < storedVersionOf(assignment);
  return members.filter((member) => !isWaiting(member)).flatMap(({ report }) => report?.problems ?? []);
}

function* stalledCheckpoint(
  assignment: Assignment,
  unacked: readonly number[],
  intervalMs: number,
  { nowMs, startedAtMs }: StatusInput,
): Iterable<WorkerProblem> {
  const limitMs = Math.max(STALLED_AFTER_MS, 2 * intervalMs);
  // The time for which the job was stopped is no worker's delay.
  const waitedMs = nowMs - Math.max(assignment.barrier.atMs, startedAtMs);
  if (!isBarrierPending(assignment) || unacked.length === 0 || waitedMs < limitMs) return;
  const waited = `Checkpoint ${assignment.barrier.id} has waited over ${formatDuration(limitMs)} for worker ${listSome(unacked)}`;
  const message = `${waited}, and the shuffle topic grows meanwhile. Check that every worker is up and can reach the store.`;
  yield { reason: "CheckpointStalled", message, severity: "warning" };
}

/** How a job stands, in the words of whoever runs its coordinator. Metrics and the status page are made of this. */
export interface JobOverview {
  readonly namespace: string;
  readonly name: string;
  /** Tells it from an earlier job of its name. */
  readonly uid: string;
  readonly phase: Phase | JobStatus["phase"];
  readonly isReady: boolean;
  /** The worst first. */
  readonly problems: readonly WorkerProblem[];
  /** The coordinator's last status, if it has given one. */
  readonly status: JobStatus | undefined;
  /** False while the coordinator is stopped or failing, and so that status is growing old. */
  readonly isCurrent: boolean;
}
