import { MIN_WATERMARK } from "../../lib/base/event-time.ts";

/*
 * One record from a fast clock must not close the windows of every other key. So a partition's time follows small
 * steps at once, and a leap only when enough records agree that it has happened. That depends on nothing but the
 * partition's records and their order, so every run agrees.
 */

/** A step of up to `outOfOrder` leaves the watermark behind the record before it. Nor is one below this a leap. */
const MIN_LEAP_MS = 5000;
/** How many records it takes to confirm a leap: as many as the partition has lately had in a minute, within these. */
const MIN_WITNESSES = 4;
const MAX_WITNESSES = 100;
const RATE_SPAN_MS = 60_000;
/** One witness ages the rate by no more than this, so that a few strays from different clocks cannot wipe it out. */
const MAX_WITNESS_SPAN_MS = 15_000;

export interface TrustedTime {
  /** The highest event time that has been reached by small steps, or by a leap that was confirmed. */
  time: number;
  /** About how many records the last minute of event time has had, up to MAX_WITNESSES. */
  rate: number;
  /** The records that have leapt ahead, less one for each that has since stayed with `time`. */
  witnesses: number;
  /** The times of the last few of them. */
  ahead: number[];
}

export function trustedFrom(time: number): TrustedTime {
  return { time, rate: 0, witnesses: 0, ahead: [] };
}

/** Takes in a record's time. `watermark` is the partition's, which idleness may have raised. */
export function observeTime(trusted: TrustedTime, time: number, watermark: number, outOfOrderMs: number): void {
  const leapMs = Math.max(outOfOrderMs, MIN_LEAP_MS);
  const furthestStep = watermark + outOfOrderMs + leapMs;
  if (trusted.time === MIN_WATERMARK) takeFirstSteps(trusted, furthestStep);
  if (time > furthestStep) witnessLeap(trusted, time, leapMs);
  else if (time >= watermark) stepTo(trusted, time);
}

/** A partition's first records were leaps from nowhere. Once idleness has given it a watermark, some are small steps. */
function takeFirstSteps(trusted: TrustedTime, furthestStep: number): void {
  trusted.time = Math.max(trusted.time, ...trusted.ahead.filter((time) => time <= furthestStep));
  trusted.ahead = trusted.ahead.filter((time) => time > furthestStep);
  trusted.witnesses = trusted.ahead.length;
}

function stepTo(trusted: TrustedTime, time: number): void {
  if (time > trusted.time) {
    trusted.rate *= Math.max(0, 1 - (time - trusted.time) / RATE_SPAN_MS);
    trusted.time = time;
  }
  if (trusted.rate < MAX_WITNESSES) trusted.rate++;
  if (trusted.witnesses > 0 && --trusted.witnesses < trusted.ahead.length) trusted.ahead.shift();
}

/** Time goes to the least of the last witnesses, so that a stray among them is not followed either. */
function witnessLeap(trusted: TrustedTime, time: number, leapMs: number): void {
  // A flood that has become a trickle must not wait for a flood's number of witnesses.
  const spanMs = trusted.ahead.length > 0 ? time - Math.max(...trusted.ahead) : 0;
  if (spanMs > 0) trusted.rate *= 1 - Math.min(spanMs, MAX_WITNESS_SPAN_MS) / RATE_SPAN_MS;
  if (trusted.ahead.push(time) > MIN_WITNESSES) trusted.ahead.shift();
  if (++trusted.witnesses < Math.max(MIN_WITNESSES, Math.min(trusted.rate, MAX_WITNESSES))) return;
  const times = trusted.ahead.toSorted((a, b) => a - b);
  const reached = times.reduce((last, next) => (next <= last + leapMs ? next : last));
  trusted.time = Math.max(trusted.time, reached);
  // A witness that a later record has contradicted goes too. Otherwise a sparse partition's strays would add up.
  trusted.ahead = trusted.ahead.slice(trusted.ahead.findLastIndex((other) => other <= reached) + 1);
  trusted.witnesses = trusted.ahead.length;
  trusted.rate = 0;
}
