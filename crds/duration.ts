import { z } from "zod";

const UNIT_MS = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 } as const;
/**
 * Larger units first, each at most once, and with few enough digits that the sum is exact. The API server's regular
 * expressions cannot look ahead, so the word boundary is what refuses an empty text.
 */
export const DURATION_PATTERN = "\\b([0-9]{1,7}d)?([0-9]{1,7}h)?([0-9]{1,9}m)?([0-9]{1,10}s)?([0-9]{1,13}ms)?";
/** The API server needs a bound to estimate the cost of a rule. */
const MAX_LENGTH = 64;
const HOW = "must be a whole number and a unit, or several from the largest down, such as 500ms, 15s, 1h30m or 7d";

export const duration = matching(DURATION_PATTERN, HOW);
export const signedDuration = matching(`-?${DURATION_PATTERN}`, HOW);
export const durationOrNever = matching(`(${DURATION_PATTERN}|never)`, `${HOW}, or never`);

function matching(pattern: string, error: string): z.ZodString {
  return z
    .string({ error })
    .max(MAX_LENGTH, { error, abort: true })
    .regex(new RegExp(`^${pattern}$`), { error });
}

/** Milliseconds of a duration that the schema accepted. `never` and an omitted limit are infinite. */
export function toMs(text: string | undefined): number {
  if (text === undefined || text === "never") return Number.POSITIVE_INFINITY;
  let ms = 0;
  for (const [, amount, unit] of text.matchAll(/(\d+)([a-z]+)/g))
    ms += Number(amount) * UNIT_MS[unit as keyof typeof UNIT_MS];
  return text.startsWith("-") ? -ms : ms;
}

/** The same, and undefined in place of infinity, which JSON lacks. */
export function limitMs(text: string | undefined): number | undefined {
  const ms = toMs(text);
  return Number.isFinite(ms) ? ms : undefined;
}

/** As a manifest would give it, in the largest unit that divides it. */
export function toDuration(ms: number): string {
  const units = Object.entries(UNIT_MS).filter(([, unitMs]) => ms % unitMs === 0);
  const [unit, unitMs] = ms === 0 ? ["s", 1] : (units.at(-1) as [string, number]);
  return `${ms / unitMs}${unit}`;
}

/** A length of time for people to read, to two units at most: 1h30m, 12s, 250ms. */
export function formatDuration(ms: number): string {
  if (ms < 1000) return `${Math.round(ms)}ms`;
  const units = ["d", "h", "m", "s"] as const;
  const index = units.findIndex((unit) => ms >= UNIT_MS[unit]);
  const [large = "s", small] = units.slice(index);
  const rest = small ? Math.floor((ms % UNIT_MS[large]) / UNIT_MS[small]) : 0;
  return `${Math.floor(ms / UNIT_MS[large])}${large}${rest > 0 ? `${rest}${small}` : ""}`;
}
