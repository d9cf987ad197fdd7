import type { Spec } from "../../crds/manifest.ts";
import { type Counts, OUTCOMES, onlyRejected, pendingOf } from "../../worker/engine/counts.ts";
import { formatCount, formatTable, plural } from "../terminal.ts";

/** What became of every record, source by source. */
export function formatSummary({ sources, join }: Spec, counts: Counts): string {
  const hasPending = counts.sources.some((source) => pendingOf(source) > 0);
  const rows = counts.rows + counts.rejectedRows;
  const table = counts.sources.map((source, index) => {
    const name = sources[index]?.name ?? "";
    const figures = [
      source.read,
      ...OUTCOMES.map((outcome) => source[outcome]),
      ...(hasPending ? [pendingOf(source)] : []),
    ];
    const rate = rows > 0 ? `${((100 * source.positive) / rows).toFixed(1)}%` : "";
    return [
      name,
      ...figures.map(formatCount),
      ...(join?.label?.signals.includes(name) ? [formatCount(source.positive), rate] : []),
    ];
  });
  const header = [
    "source",
    "read",
    ...OUTCOMES,
    ...(hasPending ? ["pending"] : []),
    ...(join?.label ? ["positive", "rate"] : []),
  ];
  const reasons = Object.entries(counts.reasons).filter(([, count]) => count > 0);
  const lines = [formatTable([header, ...table])];
  if (reasons.length > 0)
    lines.push(`Rejects: ${reasons.map(([reason, count]) => `${formatCount(count)} ${reason}`).join(", ")}.`);
  if (counts.rejectedRows > 0) lines.push(`${plural(counts.rejectedRows, "row")} could not be written.`);
  return lines.join("\n");
}

/** Why the run fails, if some source had nothing but rejected records. */
export function failedSources({ sources }: Spec, counts: Counts): string | undefined {
  const names = sources
    .filter((_, index) => counts.sources[index] && onlyRejected(counts.sources[index]))
    .map(({ name }) => `"${name}"`);
  if (names.length === 0) return undefined;
  return `Every record of source ${names.join(", ")} was rejected. Check its format, key and time against the rejects.`;
}
