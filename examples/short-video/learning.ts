import { crc32 } from "node:zlib";
import { auc, logLoss } from "../training-samples/trainer/evaluate.ts";
import { Model } from "../training-samples/trainer/model.ts";
import type { Dataset, VideoSample } from "./samples.ts";

const SLOTS = 2 ** 18;
const TESTED_SHARE = 0.2;

/** One way to learn a label from the rows. */
export interface Method {
  readonly label: string;
  readonly usesFeatures: boolean;
  /** How it makes up for the negatives that were left out. */
  readonly correction: "weights" | "logit" | "none";
  readonly usesLatePositives: boolean;
}

export interface Lesson {
  readonly label: number;
  readonly weight: number;
}

export interface Score {
  readonly auc: number;
  readonly logLoss: number;
  /** The mean prediction over the true rate. It should be 1. */
  readonly calibration: number;
}

/**
 * What one row teaches. An event's first row is taken at its word, so that the model is fresh. A purchase that comes
 * later shows that this word was wrong: the negative is taken back, and a positive is learned in its place.
 */
export function lessonsOf(sample: VideoSample, method: Method): Lesson[] {
  const { revision = 1, changed = [], weight = 1 } = sample;
  const label = sample.labels[method.label] as number;
  if (revision === 1) return [{ label, weight: method.correction === "weights" ? weight : 1 }];
  if (!method.usesLatePositives || !changed.includes(method.label)) return [];
  // The first row may have been sampled out, or have had a weight of 1/rate. On average it counted once.
  return [
    { label: 0, weight: -1 },
    { label: 1, weight: 1 },
  ];
}

/** The time from which events are held out: the last fifth. */
export function testTimeOf(samples: readonly VideoSample[]): number {
  const times = samples.filter(isFinal).map(({ time }) => time);
  return times.sort((a, b) => a - b)[Math.floor(times.length * (1 - TESTED_SHARE))] as number;
}

/** The rows that a live job would have written before that time, in the order of writing. */
export function writtenBefore(timeMs: number, samples: readonly VideoSample[], dataset: Dataset): VideoSample[] {
  const writtenAt = (sample: VideoSample): number => sample.time + dataset.delayMsOf(sample);
  return samples.filter((sample) => writtenAt(sample) < timeMs).sort((a, b) => writtenAt(a) - writtenAt(b));
}

export function isFinal({ final = true }: VideoSample): boolean {
  return final;
}

/** Makes one pass of logistic regression over `trained`, and scores it on `tested`, which must not be sampled. */
export function trainAndScore(
  dataset: Dataset,
  method: Method,
  trained: readonly VideoSample[],
  tested: readonly VideoSample[],
): Score {
  const slotsOf = (sample: VideoSample): number[] =>
    [...dataset.impressionInputs(sample), ...(method.usesFeatures ? dataset.featureInputs(sample) : [])].map(
      (input, field) => crc32(`${field}=${input}`) % SLOTS,
    );
  const [first] = trained as [VideoSample];
  const model = Model.create({ fields: slotsOf(first).length, slots: SLOTS, dimensions: 0 });
  for (const sample of trained) {
    for (const { label, weight } of lessonsOf(sample, method)) model.learn(slotsOf(sample), label, weight);
  }
  // Keeping a share of the negatives divides the odds by it. Multiplying them again adds its logarithm to the logit.
  const rate = method.correction === "logit" ? (first.negativeRate ?? 1) : 1;
  const predictions = tested.map((sample) => {
    const raw = model.predict(slotsOf(sample));
    return { probability: (raw * rate) / (raw * rate + 1 - raw), label: sample.labels[method.label] as number };
  });
  const total = (field: "probability" | "label"): number => predictions.reduce((sum, one) => sum + one[field], 0);
  return { auc: auc(predictions), logLoss: logLoss(predictions), calibration: total("probability") / total("label") };
}
