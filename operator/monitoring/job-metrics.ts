import { Registry } from "prom-client";
import { PHASES } from "../../crds/status.ts";
import { type JobGraph, timingOf } from "../../engine/graph/graph.ts";
import { featureFiguresOf, labelFiguresOf } from "../../engine/job/column-figures.ts";
import { type Counts, OUTCOMES, pendingOf } from "../../engine/records/counts.ts";
import { DELAY_BOUNDS_MS, type Delays } from "../../engine/records/delays.ts";
import {
  addMetrics,
  jobLabels,
  type Metric,
  type Sample,
  seconds,
  watermarkSeconds,
} from "../../lib/monitoring/metric.ts";
import type { InputReport, StageReport, WorkReport } from "../../protocol/reports.ts";
import { silenceOf } from "../coordinator/silence.ts";
import type { JobStatus } from "../coordinator/status.ts";
import { ownerReports, partitionsOf, sourcesOf, topicFiguresOf } from "./figures.ts";
import type { JobMonitor, MonitoredJob } from "./job-monitor.ts";

type Samples = Metric<MonitoredJob>[2];

const HEALTH: Record<string, Metric<MonitoredJob>> = {
  streamjoin_job_phase: [
    "gauge",
    "1 for the phase that the job is in, and 0 for the others.",
    (job) => [...PHASES, "Finished"].map((phase) => [Number(phase === job.phase), { phase }]),
  ],
  streamjoin_job_ready: ["gauge", "1 while every worker is committing.", ({ isReady }) => [[Number(isReady)]]],
  streamjoin_job_problem: [
    "gauge",
    "1 for each reason for which something is wrong just now.",
    ({ problems }) =>
      problems
        .filter(({ reason }, index) => problems.findIndex((other) => other.reason === reason) === index)
        .map(({ reason, severity }) => [1, { reason, severity }]),
  ],
};

const COUNTS: Record<string, Metric<MonitoredJob>> = {
  streamjoin_job_read_records_total: [
    "counter",
    "Records read from a topic, however many sources share it.",
    counted((graph, counts) => topicFiguresOf(graph, counts).map(({ topic, read }) => [read, { topic }])),
  ],
  streamjoin_job_records_total: [
    "counter",
    "A source's records, by what became of them.",
    each(sourcesOf, ({ name, counts }) => OUTCOMES.map((outcome) => [counts[outcome], { source: name, outcome }])),
  ],
  streamjoin_job_pending_records: [
    "gauge",
    "A source's records that are read and have no outcome yet.",
    each(sourcesOf, ({ name, counts }) => [[pendingOf(counts), { source: name }]]),
  ],
  streamjoin_job_behind_records_total: [
    "counter",
    "A source's used records that came after some of their windows had closed.",
    each(sourcesOf, ({ name, counts }) => [[counts.behind, { source: name }]]),
  ],
  streamjoin_job_missing_field_records_total: [
    "counter",
    "A source's filtered records that lack a field which its filter reads.",
    each(sourcesOf, ({ name, counts }) => [[counts.lacksField, { source: name }]]),
  ],
  streamjoin_job_lateness_seconds: [
    "histogram",
    "How far behind the watermark a source's records were that came late or behind.",
    each(sourcesOf, ({ name, lateness }) => histogramOf(lateness, { source: name })),
  ],
  streamjoin_job_out_of_order_seconds: [
    "gauge",
    "The time.outOfOrder that holds for a source.",
    ({ status }) =>
      status?.graph.sources.map(({ name, topic }) => [
        seconds(timingOf(status.graph, topic).outOfOrderMs),
        { source: name },
      ]),
  ],
  streamjoin_job_rows_total: ["counter", "Rows committed.", counted((_, { rows }) => [[rows]])],
  streamjoin_job_rejected_rows_total: [
    "counter",
    "Rows that could not be written.",
    counted((_, { rejectedRows }) => [[rejectedRows]]),
  ],
  streamjoin_job_rejects_total: [
    "counter",
    "Records and rows written to the rejects topic.",
    counted((_, { reasons }) => Object.entries(reasons).map(([reason, count]) => [count, { reason }])),
  ],
  streamjoin_job_filtered_rows_total: [
    "counter",
    "Rows that failed output.where.",
    counted((_, { filteredRows }) => [[filteredRows]]),
  ],
  streamjoin_job_unsampled_rows_total: [
    "counter",
    "Negative rows that sampling left out.",
    counted((_, { unsampledRows }) => [[unsampledRows]]),
  ],
};

/** A label's name is under `signal` in all of these, so that they can be divided by each other. */
const COLUMNS: Record<string, Metric<MonitoredJob>> = {
  streamjoin_job_labelled_events_total: [
    "counter",
    "Events that have had a label's final value, whether or not their rows were written.",
    each(labelFiguresOf, ({ name, counts }) => [[counts.events, { signal: name }]]),
  ],
  streamjoin_job_positive_rows_total: [
    "counter",
    "Those of them for which the label had a record.",
    each(labelFiguresOf, ({ name, counts }) => [[counts.positive, { signal: name }]]),
  ],
  streamjoin_job_label_value: [
    "histogram",
    "The sum and count of the final values that are numbers, of a label with a function.",
    each(labelFiguresOf, ({ name: signal, hasFunction, counts: { numbers, sum } }) =>
      hasFunction
        ? [
            [numbers, { signal, le: "+Inf" }, "_bucket"],
            [sum, { signal }, "_sum"],
            [numbers, { signal }, "_count"],
          ]
        : [],
    ),
  ],
  streamjoin_job_signal_records_total: [
    "counter",
    "A label's records, by whether they counted for any event.",
    each(labelFiguresOf, ({ name, counts }) =>
      (["matched", "unmatched"] as const).map((outcome) => [counts[outcome], { signal: name, outcome }]),
    ),
  ],
  streamjoin_job_signal_delay_seconds: [
    "histogram",
    "How long after an event a label's first record came.",
    each(labelFiguresOf, ({ name, delays }) => histogramOf(delays, { signal: name })),
  ],
  streamjoin_job_feature_values_total: [
    "counter",
    "Events that a feature was read for.",
    each(featureFiguresOf, ({ name, events }) => [[events, { feature: name }]]),
  ],
  streamjoin_job_feature_nulls_total: [
    "counter",
    "Those of them for which it was null.",
    each(featureFiguresOf, ({ name, nulls }) => [[nulls, { feature: name }]]),
  ],
};

const PROGRESS: Record<string, Metric<MonitoredJob>> = {
  streamjoin_job_lag_records: [
    "gauge",
    "Records not read yet, plus routed records not applied yet.",
    ({ live }) => [[live?.lagRecords]],
  ],
  streamjoin_job_watermark_timestamp_seconds: [
    "gauge",
    "The event time up to which windows have closed.",
    ({ live }) => [[watermarkSeconds(live?.watermark)]],
  ],
  streamjoin_job_partition_lag_records: [
    "gauge",
    "A source partition's records that are not read yet.",
    byPartition(({ lagRecords }) => lagRecords),
  ],
  streamjoin_job_partition_watermark_timestamp_seconds: [
    "gauge",
    "A source partition's watermark.",
    byPartition(({ watermark }) => watermarkSeconds(watermark)),
  ],
  streamjoin_job_partition_idle: [
    "gauge",
    "1 while time goes on without a source partition.",
    byPartition(({ idle }) => Number(idle)),
  ],
  streamjoin_job_partition_silence_seconds: [
    "gauge",
    "How long a source partition has been read to its end with no record that has a time.",
    byPartition((input) => (input.silentMs === undefined ? undefined : seconds(silenceOf(input)))),
  ],
  streamjoin_job_shuffle_lag_records: [
    "gauge",
    "Routed records that a joiner has not applied yet.",
    byWorker(({ shuffleLagRecords }) => shuffleLagRecords),
  ],
  streamjoin_job_state_bytes: ["gauge", "The size of a joiner's state.", byWorker(({ stateBytes }) => stateBytes)],
  streamjoin_job_step_lag_records: [
    "gauge",
    "Records shuffled to a step that it has not applied yet.",
    byStage(({ lagRecords }) => lagRecords),
  ],
  streamjoin_job_step_watermark_timestamp_seconds: [
    "gauge",
    "The event time that a step has reached.",
    byStage(({ watermark }) => watermarkSeconds(watermark)),
  ],
  streamjoin_job_step_state_bytes: ["gauge", "The size of a step's state.", byStage(({ stateBytes }) => stateBytes)],
};

const OPERATIONS: Record<string, Metric<MonitoredJob>> = {
  streamjoin_job_workers: ["gauge", "How many workers share the job.", current(({ workers }) => workers)],
  streamjoin_job_ready_workers: ["gauge", "How many of them are committing.", current((own) => own.readyWorkers)],
  streamjoin_job_wanted_workers: [
    "gauge",
    "How many workers the autoscaler wants, or else a rescale is heading for.",
    current(({ autoscale, change, workers }) => autoscale?.workers ?? change?.workers ?? workers),
  ],
  streamjoin_job_rescales_total: ["counter", "Rescales completed.", ({ status }) => [[status?.tally.rescales]]],
  streamjoin_job_last_pause_seconds: [
    "gauge",
    "How long rows paused in the last rescale or change of spec.",
    ({ status }) => [[seconds(status?.lastPauseMs)]],
  ],
  streamjoin_job_checkpoints_total: [
    "counter",
    "Checkpoints completed.",
    ({ status }) => [[status?.tally.checkpoints]],
  ],
  streamjoin_job_last_checkpoint_timestamp_seconds: [
    "gauge",
    "When the newest complete checkpoint was triggered.",
    ({ status }) => [[seconds(status?.lastCheckpoint?.takenAtMs)]],
  ],
  streamjoin_job_last_checkpoint_duration_seconds: [
    "gauge",
    "How long it took, from its barrier until every worker had stored its part.",
    ({ status }) => [[seconds(status?.tally.lastCheckpointMs)]],
  ],
  streamjoin_job_last_checkpoint_bytes: [
    "gauge",
    "The size of the state that it holds.",
    ({ status }) => [[status?.lastCheckpoint?.stateBytes]],
  ],
};

/** Counters are totals since the job began. They commit with its rows, so no restart or rescale resets them. */
export function jobMetrics(monitor: JobMonitor, registry = new Registry()): Registry {
  const metrics = { ...HEALTH, ...COUNTS, ...COLUMNS, ...PROGRESS, ...OPERATIONS };
  addMetrics(registry, metrics, () => monitor.jobs().map((job) => [job, jobLabels(job)]));
  return registry;
}

function counted(samples: (graph: JobGraph, counts: Counts) => Sample[]): Samples {
  return ({ status, counts }) => status && counts && samples(status.graph, counts);
}

function each<Item>(pick: (graph: JobGraph, counts: Counts) => Item[], samples: (item: Item) => Sample[]): Samples {
  return counted((graph, counts) => pick(graph, counts).flatMap(samples));
}

function current(read: (status: JobStatus) => number): Samples {
  return ({ status, isCurrent }) => (status && isCurrent ? [[read(status)]] : []);
}

function byPartition(read: (input: InputReport) => number | undefined): Samples {
  return ({ live }) =>
    live && partitionsOf(live).map((input) => [read(input), { topic: input.topic, partition: input.partition }]);
}

function byWorker(read: (work: WorkReport) => number): Samples {
  return ({ live }) => live && ownerReports(live).map(({ worker, work }) => [read(work), { worker }]);
}

/** Users know stages as steps, counted from 1. */
function byStage(read: (stage: StageReport) => number | undefined): Samples {
  return ({ live }) => live?.stages?.map((stage, index) => [read(stage), { step: index + 1 }]);
}

function histogramOf({ buckets, sumMs }: Delays, labels: Record<string, string>): Sample[] {
  let count = 0;
  const cumulative = [...DELAY_BOUNDS_MS.map((boundMs) => boundMs / 1000), "+Inf"].map((le, bucket): Sample => {
    count += buckets[bucket] ?? 0;
    return [count, { ...labels, le }, "_bucket"];
  });
  return [...cumulative, [sumMs / 1000, labels, "_sum"], [count, labels, "_count"]];
}
