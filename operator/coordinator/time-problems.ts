import { topicsOf } from "../../crds/source.ts";
import type { JobGraph } from "../../engine/graph/graph.ts";
import { timingOf } from "../../engine/graph/graph.ts";
import { stepOf, waitsForTime } from "../../engine/graph/steps.ts";
import type { Problem } from "../../lib/base/errors.ts";
import { MAX_WATERMARK } from "../../lib/base/event-time.ts";
import type { InputReport, WorkerProblem } from "../../protocol/reports.ts";

/* Why a job's time stands still or runs ahead, from what its routers report of their partitions. */

const MAX_NAMED = 5;
/** How long a watermark may stand still while input flows. A partition that can go idle gets the time for that too. */
const STALLED_AFTER_MS = 60_000;
/** The machines' own clocks differ a little. */
const AHEAD_BY_MS = 5000;
/** A quiet router looks at its partitions less often, so the silence that it reports can be short by this much. */
const SILENCE_LAG_MS = 4000;

export function timeProblems(graph: JobGraph, inputs: readonly InputReport[], nowMs: number): WorkerProblem[] {
  const open = inputs.filter(({ watermark }) => watermark < MAX_WATERMARK);
  const hidden = open.filter(({ obstacle }) => obstacle === "transaction");
  const problems = [
    ...byTopic(
      hidden,
      "SourceTransactionOpen",
      "a producer's open transaction hides what follows it, so the job waits. If it does not end, find it with `kafka-transactions.sh find-hanging`.",
    ),
    ...byTopic(
      open.filter(({ idle, obstacle }) => idle && obstacle === "untimed"),
      "NoUsableTime",
      "no record has had a usable time for a while, so time goes on without them. See the rejects, and check `time.field`.",
    ),
    ...idleSources(graph, open),
    ...byTopic(
      open.filter(({ watermark }) => watermark > nowMs + AHEAD_BY_MS),
      "WatermarkAhead",
      "the watermark is ahead of the clock, so records with the true time will be late. Check the producers' clocks, and `time.timezone`.",
    ),
    ...(hidden.length === 0 ? stalledWatermark(graph, open) : []),
  ];
  return problems.map((problem) => ({ ...problem, severity: "warning" }));
}

export function listSome(numbers: readonly number[]): string {
  const sorted = numbers.toSorted((a, b) => a - b);
  return (
    sorted.slice(0, MAX_NAMED).join(", ") + (sorted.length > MAX_NAMED ? ` and ${sorted.length - MAX_NAMED} more` : "")
  );
}

function* byTopic(inputs: readonly InputReport[], reason: string, complaint: string): Iterable<Problem> {
  for (const topic of topicsOf(inputs)) {
    const partitions = inputs.filter((input) => input.topic === topic).map(({ partition }) => partition);
    const noun = partitions.length === 1 ? "partition" : "partitions";
    yield { reason, message: `In ${noun} ${listSome(partitions)} of topic "${topic}", ${complaint}` };
  }
}

/** When all traffic stops, partitions go idle a moment apart. The last of them are not flowing for that. */
function isFlowing(graph: JobGraph, { topic, idle, silentMs = 0 }: InputReport): boolean {
  return !idle && silentMs < Math.min(timingOf(graph, topic).idleAfterMs, STALLED_AFTER_MS) / 2;
}

/** A dead engagement feed looks just like users who never click. */
function* idleSources(graph: JobGraph, inputs: readonly InputReport[]): Iterable<Problem> {
  const silenceOf = ({ silentMs = 0 }: InputReport): number => silentMs;
  // Time goes on with any partition that is not idle, however sparse. It has flowed if it spoke well after these stopped.
  const lastHeardMs = Math.min(...inputs.filter(({ idle }) => !idle).map(silenceOf));
  for (const topic of topicsOf(inputs).filter((one) => !isFeatureTable(graph, one))) {
    const own = inputs.filter((input) => input.topic === topic);
    const marginMs = timingOf(graph, topic).idleAfterMs / 2 + Math.min(lastHeardMs, SILENCE_LAG_MS);
    const idle = own.filter(
      (input) => input.idle && (input.silentMs ?? Number.POSITIVE_INFINITY) > lastHeardMs + marginMs,
    );
    if (idle.length === own.length) {
      const names = graph.sources.filter((source) => source.topic === topic).map(({ name }) => `"${name}"`);
      const message = `Topic "${topic}" is idle while others flow, so rows go out without ${names.join(" or ")}. Check its producers.`;
      yield { reason: "SourceIdle", message };
    } else if (idle.length > 0) {
      const partitions = listSome(idle.map(({ partition }) => partition));
      yield {
        reason: "PartitionIdle",
        message: `Topic "${topic}" has idle partitions, and time goes on without them: ${partitions}.`,
      };
    }
  }
}

/** Its silence is ordinary. If it was not, its versions will come behind their watermark, and be counted. */
function isFeatureTable({ steps, sources }: JobGraph, topic: string): boolean {
  return (
    stepOf(steps, "samples") !== undefined && sources.every((source) => source.topic !== topic || source.changelog)
  );
}

function stalledWatermark(graph: JobGraph, inputs: readonly InputReport[]): Iterable<Problem> {
  if (!waitsForTime(graph.steps) || !inputs.some((input) => isFlowing(graph, input))) return [];
  const active = inputs.filter(({ idle }) => !idle);
  const slowest = Math.min(...active.map(({ watermark }) => watermark));
  const stalled = active.filter(({ topic, watermark, stillMs = 0 }) => {
    const { idleAfterMs } = timingOf(graph, topic);
    return watermark === slowest && stillMs >= STALLED_AFTER_MS + (Number.isFinite(idleAfterMs) ? idleAfterMs : 0);
  });
  const remedy =
    "Check that it gets records, and that their times advance. If it is sparse, shorten its source's `time.idleAfter`.";
  return byTopic(
    stalled,
    "WatermarkStalled",
    `the watermark stands still while input flows, so no window closes. ${remedy}`,
  );
}
