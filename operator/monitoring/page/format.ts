type Format = (value: number | null | undefined) => string;

const DURATION_UNITS = [
  ["d", 86_400_000],
  ["h", 3_600_000],
  ["min", 60_000],
  ["s", 1000],
  ["ms", 1],
] as const;
const BYTE_UNITS = [
  ["TiB", 2 ** 40],
  ["GiB", 2 ** 30],
  ["MiB", 2 ** 20],
  ["KiB", 2 ** 10],
  ["B", 1],
] as const;

export const count = numbers({ maximumFractionDigits: 0 });
export const compact = numbers({ notation: "compact", maximumSignificantDigits: 3 });
export const decimal = numbers({ maximumSignificantDigits: 4 });
export const percentage = numbers({ style: "percent", minimumFractionDigits: 1 });
export const timeSpan = inUnits(DURATION_UNITS);
export const bytes = inUnits(BYTE_UNITS);
export const rate = known((value) => `${compact(Number(value.toFixed(1)))}/s`);

/** The time of day if it is within a day of now, and otherwise the date. */
export function moment(ms: number, nowMs: number): string {
  const text = new Date(ms).toISOString();
  return Math.abs(nowMs - ms) < 86_400_000 ? `${text.slice(11, 19)} UTC` : text.slice(0, 10);
}

export function countOf(number: number, noun: string): string {
  return `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
}

function numbers(options: Intl.NumberFormatOptions): Format {
  return known(new Intl.NumberFormat("en-US", options).format);
}

/** The units go from the largest to the smallest. */
function inUnits(units: readonly (readonly [string, number])[]): Format {
  return known((value) => {
    const [unit, size] = units.find(([, least]) => value >= least) ?? (units.at(-1) as [string, number]);
    return `${Number((value / size).toFixed(value < 10 * size ? 1 : 0))} ${unit}`;
  });
}

function known(format: (value: number) => string): Format {
  return (value) => (value === undefined || value === null ? "–" : format(value));
}
