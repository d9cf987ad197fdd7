import { toDuration } from "../../crds/duration.ts";
import type { Spec } from "../../crds/manifest.ts";
import { splitPath } from "../../crds/names.ts";
import { BOOLEAN_NAMES } from "../../crds/operations/label-rules.ts";
import { elementNameOf } from "../../crds/source.ts";
import { JobError } from "../../lib/base/errors.ts";
import { formatCount, plural } from "../../lib/base/text.ts";
import { listNames } from "../graph/describe.ts";
import type { JobGraph, Source } from "../graph/graph.ts";
import { timingOf } from "../graph/graph.ts";
import type { Counts, SourceCounts } from "../records/counts.ts";
import type { Delays } from "../records/delays.ts";
import { delayBoundMs } from "../records/delays.ts";
import type { FeatureFigures, LabelFigures } from "./column-figures.ts";
import type { Job } from "./job.ts";

/* Advice on a job's settings, mostly from its counts. The commands, the problems and the status page all use these words. */

/** Of the records that passed `where`, the share that came after some or all of their windows had closed. */
export function missedShareOf({ read, filtered, late, behind }: SourceCounts): number {
  return late + behind > 0 ? (late + behind) / (read - filtered) : 0;
}

/** Where a job runs. No partition goes idle on files. */
type Medium = "files" | "kafka";

/**
 * Says which `outOfOrder` would have covered the records that were late or behind. An idle partition's watermark follows
 * the others', so a record that wakes one can be late in perfect order, and the counts do not tell the two apart.
 */
export function outOfOrderAdvice(graph: JobGraph, { topic }: Source, lateness: Delays, on: Medium = "kafka"): string {
  const { outOfOrderMs, idleAfterMs } = timingOf(graph, topic);
  const advice = coveringAdvice(outOfOrderMs, lateness);
  if (on === "files" || !Number.isFinite(idleAfterMs)) return advice;
  return `${advice} If they came after their partition had been silent for ${toDuration(idleAfterMs)}, raise time.idleAfter instead.`;
}

function coveringAdvice(outOfOrderMs: number, lateness: Delays): string {
  const [most, all] = [0.99, 1].map((share) => {
    const boundMs = delayBoundMs(lateness, share);
    return boundMs === undefined ? undefined : toDuration(Math.ceil((outOfOrderMs + boundMs) / 1000) * 1000);
  });
  const now = `It is ${toDuration(outOfOrderMs)} now, and rows come later by the difference.`;
  if (!most) return "They are over a month behind. Check their producer's clock, and time.unit.";
  if (most === all) return `A time.outOfOrder of ${all} would have covered them. ${now}`;
  return `A time.outOfOrder of ${most} would have covered 99% of them${all ? `, and one of ${all} all` : ""}. ${now}`;
}

/** A run that has lost more of a source ends with a warning. */
const NOTABLE_LOSS = 0.01;

/** What the end of a run should say about each source. */
export function lossWarnings(graph: JobGraph, counts: Counts, on: Medium): string[] {
  return graph.sources.flatMap((source) => {
    const { read, filtered, late, rejected, behind } = counts.sources[source.id] as SourceCounts;
    const share = (late + rejected) / Math.max(1, read - filtered);
    const missed = [
      late > 0 && `${formatCount(late)} came too late for any row`,
      behind > 0 && `${formatCount(behind)} came after some of their windows had closed`,
    ];
    const advice = outOfOrderAdvice(graph, source, counts.lateness[source.id] as Delays, on);
    return [
      share > NOTABLE_LOSS &&
        `source "${source.name}" lost ${(100 * share).toFixed(1)}% of its records as late or rejected, so rows may be wrong without them.`,
      (behind > 0 || late / Math.max(1, read - filtered) > NOTABLE_LOSS) &&
        `of the records of source "${source.name}", ${missed.filter(Boolean).join(", and ")}. ${advice}`,
    ].filter((warning) => warning !== false);
  });
}

/** Most logs have a few records whose event came before their start. */
const NOTABLE_UNMATCHED_SHARE = 0.1;

/** What to try for the labels that do not fit. Those with one fault share a sentence. */
export function labelAdvice(labels: readonly LabelFigures[]): string[] {
  const faults = labels.map(faultOf);
  return [...new Set(faults)].flatMap((fault) => {
    const names = labels.filter((_, index) => faults[index] === fault).map(({ name }) => `"${name}"`);
    return fault?.replace(NAMES, () => listNames(names)) ?? [];
  });
}

/** Stands for the labels' names in a sentence. No name has a brace. */
const NAMES = "{names}";

function faultOf({ events, afterMs, counts, unmatchedShare = 0, outlivesSample }: LabelFigures): string | undefined {
  if (counts.events === 0) return undefined;
  if (counts.positive === 0 && counts.matched === 0) {
    return counts.unmatched > 0
      ? `No record of ${NAMES} matched any "${events}". Check that their keys hold the same values in the same order, and that their times agree.`
      : `No "${events}" has had a record of ${NAMES}. Check that such records come, and pass their source's \`where\`.`;
  }
  if (outlivesSample || unmatchedShare < NOTABLE_UNMATCHED_SHARE) return undefined;
  return `Many records of ${NAMES} had no "${events}" in the ${toDuration(afterMs)} before them. Try a longer \`after\`, or a \`before\` if they can come first.`;
}

export function featureAdvice(features: readonly FeatureFigures[]): string | undefined {
  const names = features.flatMap(({ name, nullShare }) => (nullShare === 1 ? `"${name}"` : []));
  if (names.length === 0) return undefined;
  const subject = names.length > 1 ? `Features ${listNames(names)} were` : `Feature ${names[0]} was`;
  return `${subject} null for every event. Check that \`key\` and \`sourceKey\` hold the same values, that the source has records from before the events, and that they have any field that is read.`;
}

/** Why a run under `--strict` fails, if it does. */
export function strictError(counts: Counts, suspectFields: boolean): JobError | undefined {
  const total = (name: keyof SourceCounts): number => counts.sources.reduce((sum, own) => sum + own[name], 0);
  const rejects = Object.entries(counts.reasons).reduce(
    (sum, [reason, count]) => sum + (reason === "late" ? 0 : count),
    0,
  );
  const found = [
    rejects > 0 && plural(rejects, "reject"),
    total("late") + total("behind") > 0 && `${plural(total("late") + total("behind"), "record")} late or behind`,
    suspectFields && "a suspect field",
  ].filter(Boolean);
  if (found.length === 0) return undefined;
  return new JobError(
    "Strict",
    `The run had ${found.join(", ")}, which --strict does not allow. See the warnings and rejects above.`,
  );
}

/** Results of `output.select` and `output.where` so far that are unlikely to be meant. They quote no record. */
export function outputWarnings({ select, where }: Job): string[] {
  const selectors = [...(select ?? [])].map(([name, selector]) => [`select.${name}`, selector] as const);
  return [...selectors, ["where", where] as const].flatMap(([setting, expression]) =>
    expression && "warnings" in expression
      ? [...expression.warnings].map((text) => `\`output.${setting}\`: ${text}`)
      : [],
  );
}

/** What is allowed in a manifest, and seldom meant. */
export function manifestWarnings({ sources, aggregate, output }: Spec): string[] {
  const maps = [
    ...sources.map(({ fields }, index) => [`sources[${index}].fields`, fields] as const),
    ["aggregate.values", aggregate?.values] as const,
    ["output.select", output.select] as const,
  ];
  const booleans = maps.flatMap(([place, map]) =>
    Object.keys(map ?? {})
      .filter((name) => BOOLEAN_NAMES.test(name))
      .map(
        (name) =>
          `${place}.${name} has a name that kubectl reads as true or false unless it is in quotes. Choose another.`,
      ),
  );
  const sharedIds = sources.flatMap(({ id, unnest, fields = {} }, index) => {
    if (!id || !unnest) return [];
    // A computed field may be made of the element.
    const varying = [elementNameOf(unnest), unnest.index, ...Object.keys(fields)];
    if (id.some((field) => varying.includes(splitPath(field)[0]))) return [];
    return `sources[${index}].id names nothing of the list's element, so all the rows of one list share an id. Add a field of the element, or unnest.index.`;
  });
  return [...booleans, ...sharedIds];
}
