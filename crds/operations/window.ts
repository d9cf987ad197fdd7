import { z } from "zod";
import { duration, toMs } from "../duration.ts";
import { type Finding, quoteAll } from "../finding.ts";

export const WINDOW_KINDS = ["tumbling", "sliding", "session", "unbounded"] as const;
/** Each key can have a row in so many windows at once. */
const MAX_OVERLAP = 100_000;

export const windowSchema = z.strictObject({
  tumbling: duration.optional().describe("Windows of this length, end to end."),
  sliding: duration.optional().describe("Windows of this length that overlap. Needs `every`."),
  every: duration.optional().describe("How often a sliding window starts."),
  session: duration.optional().describe("A window for each key that ends after a gap of this length."),
  unbounded: z.literal(true).optional().describe("One window over all time. On Kafka, give it `emitEvery`."),
  timezone: z.string().min(1).max(64).optional().describe("The IANA zone to whose midnight windows align."),
});

export type WindowSpec = z.output<typeof windowSchema>;

/** Paths start inside `aggregate`. */
export function* checkWindow(window: WindowSpec): Iterable<Finding> {
  const { tumbling, sliding, every, timezone } = window;
  if (WINDOW_KINDS.filter((kind) => window[kind] !== undefined).length !== 1) {
    yield { path: ["window"], message: `must have exactly one of ${quoteAll(WINDOW_KINDS)}, as in {tumbling: 1m}.` };
    return;
  }
  const zero = (["tumbling", "sliding", "every", "session"] as const).find((field) => toMs(window[field]) === 0);
  const step = tumbling ?? every;
  const at = (field: string, message: string): Finding => ({ path: ["window", field], message });
  if (zero) {
    yield at(zero, "is zero. Use a time such as 1m.");
  } else if (Boolean(sliding) !== Boolean(every)) {
    yield at("every", sliding ? "is missing. Say how often a window starts." : "is only for a sliding window.");
  } else if (sliding && toMs(every) > toMs(sliding)) {
    yield at("every", "is longer than the window, so some records would be in none. Make it shorter.");
  } else if (sliding && toMs(sliding) / toMs(every) > MAX_OVERLAP) {
    yield at("every", `puts each record in more than ${MAX_OVERLAP} windows. Make it longer.`);
  } else if (timezone && !step) {
    yield at("timezone", "is only for tumbling and sliding windows. Remove it.");
  } else if (timezone && !meetsMidnight(toMs(step))) {
    const remedy = "Use whole days, whole hours that divide a day, or a time that divides an hour.";
    yield at("timezone", `cannot align windows that start every ${step} to midnight. ${remedy}`);
  }
}

function meetsMidnight(stepMs: number): boolean {
  const [hourMs, dayMs] = [toMs("1h"), toMs("1d")];
  return hourMs % stepMs === 0 || stepMs % dayMs === 0 || (stepMs % hourMs === 0 && dayMs % stepMs === 0);
}
