import { resolve } from "node:path";
import type { Manifest } from "../../crds/manifest.ts";
import type { ManifestFile } from "../../crds/manifest-file.ts";
import type { JobGraph } from "../../engine/graph/graph.ts";
import { lossWarnings, strictError } from "../../engine/job/advice.ts";
import type { Counts } from "../../engine/records/counts.ts";

import type { JobError } from "../../lib/base/errors.ts";
import { DEFAULT_STATE_MEMORY_BYTES } from "../../lib/state/limits.ts";
import type { JobOverview, JobStatus } from "../../operator/coordinator/status.ts";
import { deleteLocalJob, runLocalJob } from "../../operator/local/local-job.ts";
import { JobMonitor } from "../../operator/monitoring/job-monitor.ts";
import { serveStatus } from "../../operator/monitoring/serve-status.ts";
import type { StatusOptions } from "../../operator/monitoring/status-address.ts";
import type { RegistryOptions } from "../options.ts";
import { kafkaSpecOf } from "../records/load-manifest.ts";
import { withRegistry } from "../records/registry.ts";
import { rejectedSourcesError } from "./inputs.ts";

export interface KafkaRunOptions extends RegistryOptions, StatusOptions {
  readonly brokers?: readonly string[];
  /** A fixed number, in place of the manifest's number or its autoscaling. */
  readonly workers?: number;
  readonly untilEnd?: boolean;
  /** Fail on any reject, late record or suspect field. */
  readonly strict?: boolean;
  readonly stateDir?: string;
  readonly stateMemoryBytes?: number;
}

export interface KafkaRunContext {
  /** Stops the job, so that its next run goes on from there. */
  readonly signal: AbortSignal;
  /** The arguments with which Node starts a worker, before the worker's own flags. */
  readonly workerEntry: readonly string[];
  readonly onStatus: (status: JobStatus, pageUrl: string | undefined) => void;
  readonly onNotice: (message: string) => void;
}

export interface KafkaRunResult {
  readonly isFinished: boolean;
  readonly graph: JobGraph;
  /** Undefined unless every worker has reported. */
  readonly counts: Counts | undefined;
  readonly stages: JobStatus["stages"];
  readonly warnings: readonly string[];
  /** Not thrown, since the counts explain it. */
  readonly failure: JobError | undefined;
}

/** Runs a job with its workers and its status page on this machine, until it finishes or is stopped. */
export async function runOnKafka(
  file: ManifestFile,
  options: KafkaRunOptions,
  context: KafkaRunContext,
): Promise<KafkaRunResult> {
  const { metadata } = file.manifest;
  const given = withRegistry(kafkaSpecOf(file, options.brokers), options);
  const spec = {
    ...given,
    workers: { ...given.workers, ...(options.workers && { replicas: options.workers, autoscale: undefined }) },
  };

  let overviews: JobOverview[] = [];
  let hadSuspectField = false;
  const page = await serveStatus(new JobMonitor(() => overviews), options, () => "The job is connecting to Kafka.");
  const { counts, graph, phase, stages } = await runLocalJob({
    job: metadata,
    spec,
    stateDir: resolve(options.stateDir ?? ".streamjoin"),
    untilEnd: options.untilEnd ?? false,
    workerCommand: workerCommand(context.workerEntry, options.stateMemoryBytes),
    signal: context.signal,
    refuse: (findings) => file.refuse(findings),
    onStatus: (status) => {
      overviews = [overviewOf(metadata, status)];
      hadSuspectField ||= status.problems.some(({ reason }) => reason === "SuspectField");
      context.onStatus(status, page?.url);
    },
    log: context.onNotice,
  }).finally(() => page?.closeOnceSeen());

  const isFinished = phase === "Finished";
  if (!counts) return { isFinished, graph, counts, stages, warnings: [], failure: undefined };
  const failure =
    (isFinished ? rejectedSourcesError(graph, counts) : undefined) ??
    (options.strict ? strictError(counts, hadSuspectField) : undefined);
  return { isFinished, graph, counts, stages, warnings: lossWarnings(graph, counts, "kafka"), failure };
}

/** Deletes the internal topics of a job that `runOnKafka` started. False if there was no such job. */
export function deleteFromKafka(file: ManifestFile, brokers: readonly string[] | undefined): Promise<boolean> {
  return deleteLocalJob(file.manifest.metadata, kafkaSpecOf(file, brokers).kafka);
}

function overviewOf({ name, namespace = "local" }: Manifest["metadata"], status: JobStatus): JobOverview {
  const { phase, isReady, problems } = status;
  return { namespace, name, uid: name, phase, isReady, problems, status, isCurrent: !status.isOutdated };
}

/** The heap is capped about as in a pod that has this much memory for state. */
function workerCommand(entry: readonly string[], stateMemoryBytes = DEFAULT_STATE_MEMORY_BYTES): string[] {
  const stateMib = stateMemoryBytes / 2 ** 20;
  return [`--max-old-space-size=${Math.ceil(96 + 1.6 * stateMib)}`, ...entry, "--state-memory", `${stateMib}Mi`];
}
