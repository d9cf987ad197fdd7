import { formatDuration, toDuration } from "../../crds/duration.ts";
import type { JobGraph } from "../../engine/graph/graph.ts";
import { sourceById } from "../../engine/graph/graph.ts";
import type { StepOf } from "../../engine/graph/steps.ts";
import { stepOf } from "../../engine/graph/steps.ts";
import { type Counts, OUTCOMES, pendingOf, type SourceCounts, unmatchedShareOf } from "../../engine/records/counts.ts";
import { type Delays, delayPercentileMs } from "../../engine/records/delays.ts";
import { formatCount, formatTable, plural } from "../../lib/base/text.ts";

const PERCENTILES = [50, 90, 99];
/** Most logs have a few signals whose event came before their start. */
const NOTABLE_SHARE = 0.1;

/** What became of every record, source by source. */
export function formatSummary(graph: JobGraph, counts: Counts): string {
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
  if (counts.rejectedRows > 0) lines.push(`${plural(counts.rejectedRows, "row")} could not be written.`);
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
  const label = stepOf(graph.steps, "label");
  if (label) lines.push("", formatWindowHelp(label, graph, counts));
  return lines.join("\n");
}

/** How well the label join's window fits each signal, and what to try where it does not. */
function formatWindowHelp(label: StepOf<"label">, graph: JobGraph, counts: Counts): string {
  const rows = counts.rows + counts.rejectedRows;
  const signals = label.signals.map((id) => ({
    name: sourceById(graph, id).name,
    own: counts.sources[id] as SourceCounts,
    delays: counts.delays[id] as Delays,
  }));
  const window = { events: sourceById(graph, label.events).name, after: toDuration(label.afterMs) };
  const header = ["signal", "positive", "rate", ...PERCENTILES.map((rank) => `delay p${rank}`), "unmatched", "share"];
  const table = signals.map(({ name, own, delays }) => [
    name,
    formatCount(own.positive),
    formatShare(rows > 0 ? own.positive / rows : undefined),
    ...PERCENTILES.map((rank) => formatDelay(delayPercentileMs(delays, rank / 100, label.afterMs))),
    formatCount(own.unmatched),
    formatShare(unmatchedShareOf(own)),
  ]);
  return [formatTable([header, ...table]), ...(rows > 0 ? adviceOn(window, signals) : [])].join("\n");
}

function* adviceOn(
  label: { events: string; after: string },
  signals: readonly { name: string; own: SourceCounts }[],
): Iterable<string> {
  const namesWhere = (holds: (own: SourceCounts) => boolean): string =>
    signals.flatMap(({ name, own }) => (holds(own) ? `"${name}"` : [])).join(", ");
  const never = namesWhere(({ matched, unmatched }) => matched === 0 && unmatched > 0);
  const often = namesWhere((own) => own.matched > 0 && (unmatchedShareOf(own) ?? 0) >= NOTABLE_SHARE);
  if (never) {
    yield `No record of ${never} matched a "${label.events}". Check that their keys hold the same values in the same order, and that their times agree.`;
  }
  if (often) {
    yield `Many records of ${often} had no "${label.events}" in the ${label.after} before them. Try a longer \`after\`, or a \`before\` if they can come first.`;
  }
}

function formatShare(share: number | undefined): string {
  return share === undefined ? "-" : `${(100 * share).toFixed(1)}%`;
}

function formatDelay(delayMs: number | undefined): string {
  return delayMs === undefined ? "-" : formatDuration(delayMs);
}
