import { fileURLToPath } from "node:url";
import type { ManifestFile } from "../../crds/manifest-file.ts";
import { rejectsTopic } from "../../crds/output.ts";
import { formatTime, isRealTime } from "../../lib/base/event-time.ts";
import { formatCount, plural } from "../../lib/base/text.ts";
import type { JobStatus } from "../../operator/coordinator/status.ts";
import { type KafkaRunContext, type KafkaRunOptions, runOnKafka } from "../../tools/run/on-kafka.ts";

import { stopSignal } from "../signals.ts";
import { say, showLine } from "../terminal.ts";
import { formatSummary } from "./summary.ts";

const MAIN = fileURLToPath(new URL(`../main${import.meta.url.slice(-".js".length)}`, import.meta.url));

/**
 * Runs jobs on Kafka, each after those whose output it reads. A job starts once the one before it has made its output
 * topic, or with `untilEnd` once that has finished, since only then is the topic's end known. If one fails, all stop.
 */
export async function showChainOnKafka(chain: readonly ManifestFile[], options: KafkaRunOptions): Promise<void> {
  const failing = new AbortController();
  const signal = AbortSignal.any([stopSignal(), failing.signal]);
  const runs: Promise<void>[] = [];
  for (const [index, file] of chain.entries()) {
    if (signal.aborted) break;
    // An address can serve only one job. The others take the next free ports, as they do by default.
    const isServed = index === chain.length - 1 || options.statusAddress === "off";
    const own = isServed ? options : { ...options, statusAddress: undefined };
    await new Promise<void>((mayGoOn) => {
      const onStatus = (): void => void (options.untilEnd || mayGoOn());
      const prefix = chain.length > 1 ? `${file.manifest.metadata.name}: ` : "";
      const run = showRunOnKafka(file, own, { signal, prefix, onStatus });
      runs.push(run.catch((error) => failing.abort(error)).finally(mayGoOn));
    });
  }
  await Promise.all(runs);
  failing.signal.throwIfAborted();
}

/** Runs one, with what happens to it and its summary on standard error. */
async function showRunOnKafka(
  file: ManifestFile,
  options: KafkaRunOptions,
  { signal, prefix, onStatus }: { signal: AbortSignal; prefix: string; onStatus: () => void },
): Promise<void> {
  const { metadata, spec } = file.manifest;
  const print = statusPrinter(metadata.name, prefix);
  const { isFinished, graph, counts, stages, warnings, failure } = await runOnKafka(file, options, {
    signal,
    workerEntry: [MAIN, "worker"],
    onStatus(status, pageUrl) {
      print(status, pageUrl);
      onStatus();
    },
    onNotice: (message) => say(prefix + message),
  });
  const outcome = isFinished ? "finished" : "stopped, and will go on from here";
  say(
    `${metadata.name}: ${outcome}${counts ? `, with ${plural(counts.rows, "row")} in topic ${spec.output.topic}` : ""}.`,
  );
  if (!counts) return;
  say(...formatSummary(graph, counts, stages));
  if (Object.values(counts.reasons).some(Boolean)) say(`The rejects are in topic ${rejectsTopic(spec.output)}.`);
  for (const warning of warnings) say(`Warning: ${warning}`);
  if (failure) throw failure;
}

/** Says what changes, and on a terminal keeps one line of figures below it. */
function statusPrinter(name: string, prefix: string): KafkaRunContext["onStatus"] {
  let said = new Set<string>();
  return (status, pageUrl) => {
    const problems = status.problems.filter(({ severity }) => severity !== "halt");
    const lines = [
      pageUrl ? `${prefix}Status page: ${pageUrl}` : "",
      status.autoscale?.lastDecision?.message ?? "",
      headline(name, status),
      ...problems.map(
        ({ severity, message }) => `${prefix}${severity === "warning" ? "Warning" : "Retrying"}: ${message}`,
      ),
    ];
    for (const line of lines) if (line && !said.has(line)) say(line);
    said = new Set(lines);
    if (!status.counts) return;
    const time = isRealTime(status.watermark) ? `, watermark ${formatTime(status.watermark)}` : "";
    showLine(`${prefix}${plural(status.counts.rows, "row")}, lag ${formatCount(status.lagRecords)}${time}`);
  };
}

function headline(name: string, { phase, workers, change }: JobStatus): string {
  if (phase === "Running") return `${name}: running on ${plural(workers, "worker")}.`;
  if (!change) return "";
  return change.workers === workers
    ? `${name}: changing to the new spec.`
    : `${name}: rescaling from ${workers} to ${change.workers} workers.`;
}
