import { identifier, splitPath } from "../../crds/names.ts";
import { itemsOf, kindOf } from "../records/flat-record.ts";
import { coverageOf, duringSample } from "./delays.ts";
import { guessKeys, type KeyGuess } from "./guess-key.ts";
import { uniqueName } from "./quoting.ts";
import type { Stream } from "./streams.ts";
import { isInElement, type SampleColumn, spread, type UnnestSpec } from "./table.ts";
import { isIdName, roleOf } from "./vocabulary.ts";

const MAX_LISTS = 3;
const PROBES = 50;

/** How to unnest each list of objects or ids that most of the records hold. The likeliest to hold items is first. */
export function listsOf({ log, rows }: Stream): UnnestSpec[] {
  if (log.unnest) return [];
  const taken = [...log.table.topLevelNames(rows), ...Object.keys(log.time?.fields ?? {})];
  const scored = log.table.columns.flatMap((column) => {
    if (!column.valuesAt(spread(rows, PROBES)).some((json) => kindOf(json) === "list")) return [];
    const lists = column.valuesAt(rows);
    if (lists.length < rows.length / 2 || lists.some((json) => kindOf(json) !== "list")) return [];
    const elements = spread(lists, PROBES).flatMap(itemsOf);
    const hasObjects = elements.some((json) => json[0] === "{");
    // Fractions are an embedding, or scores.
    const hasIds = elements.length > 0 && elements.every((json) => /^(text|integer|null)$/.test(kindOf(json)));
    if (!hasObjects && !hasIds) return [];
    return { field: column.path, score: 2 * Number(roleOf(column.path) === "item") + Number(hasObjects) };
  });
  return scored
    .sort((a, b) => b.score - a.score)
    .slice(0, MAX_LISTS)
    .map(({ field }) => {
      const as = uniqueName(elementName(field), taken);
      return { field, as, index: uniqueName("position", [...taken, as]) };
    });
}

/** Each element keeps the time and the kind of the record that held it. */
export function unnestStream(stream: Stream, unnest: UnnestSpec, maxRecords: number): Stream {
  const { log } = stream;
  const { table, parents, isWhole } = log.table.unnest(unnest, stream.rows, maxRecords);
  const times = parents.map((row) => log.times[row] as number);
  const time = log.time && {
    ...log.time,
    times,
    columns: log.time.columns.flatMap(({ path }) => table.column(path) ?? []),
  };
  const [rows, kindColumn] = [table.rows, log.kindColumn && table.column(log.kindColumn.path)];
  return {
    ...stream,
    rows,
    log: { ...log, table, time, times, rows, kindColumn, unnest, isWhole: log.isWhole && isWhole },
  };
}

/** The events unnested, and their keys with the best first, if the signals name an element of one of their lists. */
export function keyThroughList(
  whole: Stream,
  signals: readonly Stream[],
  maxRecords: number,
): { events: Stream; keys: KeyGuess[] } | undefined {
  if (signals.length === 0) return undefined;
  const found = listsOf(whole).flatMap((unnest) => {
    const events = unnestStream(whole, unnest, maxRecords);
    const keys = guessKeys(
      events,
      signals.map((signal) => duringSample(signal, events)),
    );
    const usesList = ({ ofEvents }: KeyGuess): boolean => ofEvents.some(({ path }) => isInElement(path, unnest));
    const best = keys.find(usesList);
    const others = keys.filter((key) => !usesList(key));
    if (!best || !isNeeded(best, others, unnest)) return [];
    return { events, keys: [best, ...keys.filter((key) => key !== best)], score: best.score };
  });
  return found.sort((a, b) => b.score - a.score)[0];
}

/**
 * A request's id alone fits its clicks as well as with the item, so the scores cannot decide. The list is needed if an
 * id in it explains most of the signals that any key does, and no field beside the list holds that id too.
 */
function isNeeded(key: KeyGuess, others: readonly KeyGuess[], unnest: UnnestSpec): boolean {
  const at = key.ofEvents.findIndex(({ path }) => isInElement(path, unnest));
  const partners = [...key.ofSignals.values()].map((columns) => columns[at] as SampleColumn);
  const coverage = coverageOf(key.fits);
  const isAsGood = ({ ofEvents, ofSignals, fits }: KeyGuess): boolean =>
    ofEvents.length >= key.ofEvents.length &&
    [...ofSignals.values()].flat().some((column) => partners.includes(column)) &&
    coverageOf(fits) >= 0.9 * coverage;
  return (
    [key.ofEvents[at] as SampleColumn, ...partners].some(({ path }) => isIdName(path)) &&
    coverage > 0.5 * coverageOf(others[0]?.fits ?? []) &&
    !others.some(isAsGood)
  );
}

/** `items` gives item, and `videoIds` videoId. */
function elementName(field: string): string {
  const name = splitPath(field).at(-1) as string;
  const singular = name.replace(/(?<!mov)ies$/, "y").replace(/(?<=[^su_])s$/, "");
  return singular !== name && name.length < 50 && identifier.safeParse(singular).success ? singular : "item";
}
