import { rejectsTopic } from "../../crds/output.ts";
import { describeStep, STEP_NAMES } from "../../engine/graph/describe.ts";
import type { JobGraph } from "../../engine/graph/graph.ts";
import { sourceById } from "../../engine/graph/graph.ts";
import { lastStepOf } from "../../engine/graph/steps.ts";
import { featureAdvice, labelAdvice, missedShareOf, outOfOrderAdvice } from "../../engine/job/advice.ts";
import { featureFiguresOf, labelFiguresOf } from "../../engine/job/column-figures.ts";
import { describeStages } from "../../engine/job/describe-job.ts";
import { loadJob } from "../../engine/job/job.ts";
import { type Counts, OUTCOMES, pendingOf, REJECT_REASONS } from "../../engine/records/counts.ts";
import { DELAY_BOUNDS_MS } from "../../engine/records/delays.ts";
import { isRealTime } from "../../lib/base/event-time.ts";
import { oneLine } from "../../lib/base/text.ts";
import type { WorkerProblem } from "../../protocol/reports.ts";
import { silenceOf, silentTopicsOf, slowestFirst, timeFlowOf } from "../coordinator/silence.ts";
import type { JobStatus } from "../coordinator/status.ts";
import { partitionsOf, sourcesOf, topicFiguresOf } from "./figures.ts";
import type { History, MonitoredJob } from "./job-monitor.ts";
import type {
  Figures,
  Headline,
  JobView,
  LabelView,
  MissedView,
  PartitionView,
  StepView,
  TimeView,
  TopicView,
} from "./page/view.ts";

const MAX_PARTITIONS = 6;

/**
 * The reasons whose messages are made of the manifest, positions, and what Kafka or Kubernetes say of them. Any other
 * may quote a record: an unforeseen error, a crashed worker's last line, or the URL of a lookup.
 */
const FREE_OF_RECORDS = new Set(
  [
    "InvalidSpec ChangeRefused DefinitionOutdated SecretMissing ClaimMissing NameTaken StandbysOnOneNode",
    "BrokerUnreachable AuthenticationFailed AccessDenied TopicMissing OutputMismatch ReplicationImpossible",
    "HangingTransaction RecordTooLarge Fenced Replaced CoordinatorStalled",
    "ImageUnavailable PodUnschedulable PodMissing PodNotStarting WorkerOutOfMemory WorkerSilent ReplayVersionMismatch",
    "WorkerTooOld InvariantBroken UpstreamWaiting UpstreamNotFollowed ProgressUnpublished",
    "SourceTransactionOpen NoUsableTime WatermarkAhead WatermarkStalled RecordsBehind FieldVanished",
    "SourceIdle PartitionIdle SuspectField SourceDataLost ShuffleDataLost PositionMissing PlanMissing FellBehind",
    "CheckpointStalled CheckpointStoreFailure CheckpointMissing CheckpointMismatch DiskFull",
    "CheckpointDamaged CheckpointUnusable RestoreInexact",
    "RegistryUnavailable RegistryDenied SubjectMissing SchemaIncompatible SchemaRefused SchemaNotRegistered",
    "SlowSink AtMaximum HotKey TooFewPartitions OutputCompacted OutputLimitLow OutputPartitionsChanged",
  ].flatMap((line) => line.split(" ")),
);

export function headlineOf(job: MonitoredJob): Headline {
  return { id: `${job.namespace}/${job.name}`, phase: phaseOf(job), health: healthOf(job) };
}

export function viewOf(job: MonitoredJob): JobView {
  const { problems, status, counts } = job;
  const figures = status && counts && figuresOf(job, status, counts);
  return { ...headlineOf(job), problems: problems.map(redact), figures };
}

/** A coordinator that has lost touch with a job cannot say that it runs, nor that it does not. */
function phaseOf({ phase, status, isCurrent }: MonitoredJob): string {
  return status && !isCurrent && ["Starting", "Running", "Changing"].includes(phase) ? "Unknown" : phase;
}

function healthOf({ phase, isReady, problems, live }: MonitoredJob): Headline["health"] {
  if (phase === "Halted" || problems.some(({ severity }) => severity !== "warning")) return "bad";
  if (problems.length > 0) return "warning";
  return isReady && live && !timeView(live).isQuiet ? "good" : "still";
}

function figuresOf({ live, isCurrent, history }: MonitoredJob, status: JobStatus, counts: Counts): Figures {
  const { graph, lastCheckpoint, members } = status;
  const rateOf: History["rateOf"] = (count) => live && history.rateOf(count);
  const reasons = REJECT_REASONS.filter((reason) => counts.reasons[reason] > 0).map((reason) => ({
    reason,
    count: counts.reasons[reason],
    rate: rateOf((own) => own.reasons[reason]),
  }));
  const partitions = live ? partitionViews(live) : [];
  return {
    topics: topicViews(graph, counts, rateOf),
    operation: operationOf(graph),
    workers: {
      count: status.workers,
      ready: isCurrent ? status.readyWorkers : undefined,
      standbys: isCurrent ? members.filter(({ role }) => role === "standby").length : 0,
      changingTo: status.change?.workers,
    },
    output: {
      topic: graph.output.topic,
      rows: counts.rows,
      filtered: counts.filteredRows,
      unsampled: counts.unsampledRows,
    },
    rejects: { topic: rejectsTopic(graph.output), reasons: reasons.sort((a, b) => b.count - a.count) },
    steps: stepViews(status, live),
    labels: labelViews(graph, counts),
    features: featureViews(graph, counts),
    missed: missedViews(graph, counts, rateOf),
    time: live && timeView(live),
    watermarkMs: realTime(live?.watermark),
    lagRecords: live?.lagRecords,
    stateBytes: live?.stateBytes,
    checkpoint: lastCheckpoint && { takenAtMs: lastCheckpoint.takenAtMs, durationMs: status.tally.lastCheckpointMs },
    partitions: { slowest: partitions.slice(0, MAX_PARTITIONS), count: partitions.length },
    points: history.points,
  };
}

function topicViews(graph: JobGraph, counts: Counts, rateOf: History["rateOf"]): TopicView[] {
  const sources = sourcesOf(graph, counts);
  return topicFiguresOf(graph, counts).map(({ topic, read }, index) => ({
    topic,
    read,
    rate: rateOf((own) => topicFiguresOf(graph, own)[index]?.read ?? 0),
    sources: sources
      .filter((source) => source.topic === topic)
      .map(({ name, counts: own }) => {
        const outcomes = Object.fromEntries(OUTCOMES.map((outcome) => [outcome, own[outcome]]));
        return { name, outcomes: { ...outcomes, pending: pendingOf(own) } };
      }),
  }));
}

function operationOf(graph: JobGraph): Figures["operation"] {
  const step = lastStepOf(graph.steps);
  const terms = Object.entries(describeStep(step, graph)).map(([name, value]) => oneLine(`${name}: ${value}`));
  return { name: STEP_NAMES[step.kind], terms };
}

function labelViews(graph: JobGraph, counts: Counts): LabelView[] {
  return labelFiguresOf(graph, counts).map((label) => {
    const { name, counts: own, delays, afterMs, rate, hasFunction, mean, unmatchedShare, delaysUpToMs } = label;
    const bounds = [...DELAY_BOUNDS_MS.filter((boundMs) => boundMs < afterMs), afterMs];
    return {
      name,
      positive: own.positive,
      positiveShare: rate,
      hasFunction,
      mean,
      unmatched: own.unmatched,
      unmatchedShare,
      delaysUpToMs,
      buckets: bounds.map((upToMs, bucket) => ({ upToMs, count: delays.buckets[bucket] ?? 0 })),
      advice: labelAdvice([label])[0],
    };
  });
}

function featureViews(graph: JobGraph, counts: Counts): Figures["features"] {
  const features = featureFiguresOf(graph, counts);
  return { all: features.map(({ name, nullShare }) => ({ name, nullShare })), advice: featureAdvice(features) };
}

function stepViews({ graph, replayVersion }: JobStatus, live: JobStatus | undefined): StepView[] {
  return describeStages(loadJob(graph, replayVersion)).map(({ shuffle, brief }, index) => {
    const stage = live?.stages?.[index];
    const progress = stage && {
      lagRecords: stage.lagRecords,
      watermarkMs: realTime(stage.watermark),
      stateBytes: stage.stateBytes,
    };
    return { shuffle: oneLine(shuffle), brief, progress };
  });
}

function missedViews(graph: JobGraph, counts: Counts, rateOf: History["rateOf"]): MissedView[] {
  return sourcesOf(graph, counts).flatMap(({ id, name, counts: own, lateness }) => {
    const { late, behind, lacksField } = own;
    if (late + behind + lacksField === 0) return [];
    // Workers of an earlier release count late records, and not how late they were.
    const advice = lateness.buckets.some(Boolean)
      ? outOfOrderAdvice(graph, sourceById(graph, id), lateness)
      : undefined;
    const lacksFieldRate = rateOf(({ sources }) => sources[id]?.lacksField ?? 0);
    return { name, late, behind, share: missedShareOf(own), advice, lacksField, lacksFieldRate };
  });
}

function timeView(status: JobStatus): TimeView {
  const inputs = partitionsOf(status);
  const [silent, flow] = [silentTopicsOf(inputs), timeFlowOf(status.graph, inputs)];
  const isAllSilent = status.graph.sources.every(({ topic }) => silent.some((one) => one.topic === topic));
  return {
    silent,
    flow: flow.kind,
    idleInMs: flow.kind === "held" && Number.isFinite(flow.idleInMs) ? flow.idleInMs : undefined,
    stillMs: flow.kind === "stopped" ? flow.stillMs : undefined,
    isQuiet: isAllSilent || flow.kind === "held" || flow.kind === "stopped",
  };
}

/** The one that holds time back comes first. An idle partition follows the others, unless its router is away. */
function partitionViews(status: JobStatus): PartitionView[] {
  const views = partitionsOf(status)
    .sort(slowestFirst)
    .map((input) => {
      const { topic, partition, worker, watermark, lagRecords, idle, isReported } = input;
      const state = !isReported ? "unreported" : idle ? "idle" : "flowing";
      const times = { watermarkMs: realTime(watermark), silentMs: silenceOf(input) };
      return { topic, partition, worker, lagRecords, state, ...times } as const;
    });
  const holder = status.graph.time.mode === "event" ? views.find(({ state }) => state !== "idle") : undefined;
  return views
    .map((view) => ({ ...view, holdsTime: view === holder }))
    .sort((a, b) => Number(b.holdsTime) - Number(a.holdsTime));
}

function redact({ severity, reason, message }: WorkerProblem): JobView["problems"][number] {
  return { severity, reason, message: FREE_OF_RECORDS.has(reason) ? oneLine(message) : undefined };
}

function realTime(watermark: number | undefined): number | undefined {
  return watermark !== undefined && isRealTime(watermark) ? watermark : undefined;
}
