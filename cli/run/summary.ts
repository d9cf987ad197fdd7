import { formatDuration } from "../../crds/duration.ts";
import type { JobGraph } from "../../engine/graph/graph.ts";
import { lastStepOf, stageCountOf } from "../../engine/graph/steps.ts";
import { featureAdvice, labelAdvice } from "../../engine/job/advice.ts";
import { DELAY_RANKS, featureFiguresOf, labelFiguresOf } from "../../engine/job/column-figures.ts";
import { describeStages } from "../../engine/job/describe-job.ts";
import { loadJob } from "../../engine/job/job.ts";
import { type Counts, OUTCOMES, pendingOf, type SourceCounts } from "../../engine/records/counts.ts";
import { formatTime, isRealTime } from "../../lib/base/event-time.ts";
import { formatCount, formatTable, oneLine, plural } from "../../lib/base/text.ts";
import type { StageReport } from "../../protocol/reports.ts";

const MEAN_FORMAT = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 4 });

/** The lines that end a run. Only one on Kafka has `stages`. */
export function formatSummary(graph: JobGraph, counts: Counts, stages?: readonly StageReport[]): string[] {
  const parts = [
    [...formatSources(graph, counts), ...formatUnwritten(counts)],
    formatLabels(graph, counts),
    formatFeatures(graph, counts),
    formatSteps(graph, stages),
  ];
  return parts
    .filter((lines) => lines.length > 0)
    .flatMap((lines, index) => (index > 0 ? ["", ...lines] : lines))
    .flatMap((text) => text.split("\n"));
}

/** What became of every record, source by source. */
function formatSources(graph: JobGraph, counts: Counts): string[] {
  const sources = graph.sources.map(({ id, name, where }) => ({
    name,
    where,
    ...(counts.sources[id] as SourceCounts),
  }));
  const hasPending = sources.some((source) => pendingOf(source) > 0);
  const header = ["source", "read", ...OUTCOMES, ...(hasPending ? ["pending"] : [])];
  const table = sources.map((source) => {
    const figures = [
      source.read,
      ...OUTCOMES.map((outcome) => source[outcome]),
      ...(hasPending ? [pendingOf(source)] : []),
    ];
    return [source.name, ...figures.map(formatCount)];
  });
  const reasons = Object.entries(counts.reasons).filter(([, count]) => count > 0);
  const lines = [formatTable([header, ...table])];
  if (reasons.length > 0)
    lines.push(`Rejects: ${reasons.map(([reason, count]) => `${formatCount(count)} ${reason}`).join(", ")}.`);
  for (const { name, where, read, filtered } of sources) {
    if (where === undefined || read === 0 || filtered < read) continue;
    const suspects = graph.sample === 1 ? "`where`" : "`where`, or raise `sample`";
    lines.push(`Every record of source "${name}" was filtered out. Check the spelling and case in its ${suspects}.`);
  }
  for (const { name, lacksField } of sources) {
    if (lacksField > 0)
      lines.push(
        `Source "${name}" filtered ${plural(lacksField, "record")} for lack of a field that its \`where\` reads.`,
      );
  }
  return lines;
}

function formatUnwritten({ rows, rejectedRows, unsampledRows, filteredRows }: Counts): string[] {
  const remedy = rows + rejectedRows === 0 ? ", and none passed. Check the names and values in it" : "";
  return [
    rejectedRows > 0 && `${plural(rejectedRows, "row")} could not be written.`,
    unsampledRows > 0 && `Sampling left out ${plural(unsampledRows, "negative row")}.`,
    filteredRows > 0 && `${plural(filteredRows, "row")} failed \`output.where\`${remedy}.`,
  ].filter((line) => line !== false);
}

/** How well each label's window fits, and what to try where it does not. */
function formatLabels(graph: JobGraph, counts: Counts): string[] {
  const labels = labelFiguresOf(graph, counts);
  if (labels.length === 0) return [];
  const hasMeans = labels.some(({ hasFunction }) => hasFunction);
  const header = [
    lastStepOf(graph.steps).kind === "label" ? "signal" : "label",
    ...["positive", "rate", ...(hasMeans ? ["mean"] : [])],
    ...DELAY_RANKS.map((rank) => `delay p${rank}`),
    ...["unmatched", "share"],
  ];
  const table = labels.map(({ name, counts: own, rate, mean, delaysUpToMs, unmatchedShare }) => [
    name,
    formatCount(own.positive),
    formatShare(rate),
    ...(hasMeans ? [mean === undefined ? "-" : MEAN_FORMAT.format(mean)] : []),
    ...delaysUpToMs.map(formatDelay),
    formatCount(own.unmatched),
    formatShare(unmatchedShare),
  ]);
  return [formatTable([header, ...table]), ...labelAdvice(labels)];
}

function formatFeatures(graph: JobGraph, counts: Counts): string[] {
  const features = featureFiguresOf(graph, counts);
  if (features.length === 0) return [];
  const table = features.map(({ name, nulls, nullShare }) => [name, formatCount(nulls), formatShare(nullShare)]);
  const advice = featureAdvice(features);
  return [formatTable([["feature", "null", "share"], ...table]), ...(advice ? [advice] : [])];
}

/** A job of one step has nothing to tell apart. */
function formatSteps(graph: JobGraph, stages: readonly StageReport[] = []): string[] {
  if (stageCountOf(graph.steps) === 1) return [];
  return describeStages(loadJob(graph)).flatMap(({ shuffle, brief }, index) => {
    const stage = stages[index];
    return [oneLine(`Step ${index + 1}, ${shuffle}: ${brief}`), ...(stage ? [`  ${formatProgress(stage)}`] : [])];
  });
}

function formatProgress({ lagRecords, watermark, stateBytes }: StageReport): string {
  const time = isRealTime(watermark) ? `, watermark ${formatTime(watermark)}` : "";
  return `lag ${formatCount(lagRecords)}${time}, state ${formatCount(Math.ceil(stateBytes / 1024))} KiB`;
}

function formatShare(share: number | undefined): string {
  return share === undefined ? "-" : `${(100 * share).toFixed(1)}%`;
}

function formatDelay(delayMs: number | undefined): string {
  return delayMs === undefined ? "-" : `up to ${formatDuration(delayMs)}`;
}
