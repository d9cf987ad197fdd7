import { aggregateTwin } from "../twins/aggregate.ts";
import { asOfTwin } from "../twins/as-of.ts";
import { intervalTwin } from "../twins/interval.ts";
import { labelTwin } from "../twins/label.ts";
import { mergeTwin } from "../twins/merge.ts";
import { samplesTwin } from "../twins/samples.ts";
import { firstAndLastCase, sessionCase, windowCase } from "./aggregate.ts";
import { asOfCase, changelogCase, intervalCase, mergeCase, tableCase } from "./joins.ts";
import { labelCase } from "./label.ts";
import { samplesCase } from "./samples.ts";

/**
 * For each operation, a function from a Random and a size to `{spec, topics, expected}`, where `expected` comes from
 * its naive twin. The property tests and the simulation run them all.
 */
export const CASES = {
  label: labelCase,
  interval: intervalCase,
  asOf: asOfCase,
  table: tableCase,
  changelog: changelogCase,
  merge: mergeCase,
  window: windowCase,
  session: sessionCase,
  firstAndLast: firstAndLastCase,
  samples: samplesCase,
};

/** The twins of the cases whose rows watermarks decide, for a test that changes a case's times or settings. */
export const TIMED_TWINS = {
  label: labelTwin,
  interval: intervalTwin,
  asOf: asOfTwin,
  merge: mergeTwin,
  window: aggregateTwin,
  session: aggregateTwin,
  firstAndLast: aggregateTwin,
  samples: samplesTwin,
};
