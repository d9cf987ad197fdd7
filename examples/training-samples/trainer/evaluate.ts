import { type Origin, openPartition } from "./partitions.ts";
import { Repeats } from "./repeats.ts";
import { isForTesting, labelOf, type Sample, slotsOf, type Task } from "./task.ts";
import { type Round, total } from "./training.ts";

export interface Prediction {
  readonly probability: number;
  readonly label: number;
}

/** The chance that a positive sample is ranked above a negative one, where a tie counts half. */
export function auc(predictions: readonly Prediction[]): number {
  const sorted = predictions.toSorted((a, b) => a.probability - b.probability);
  let [wins, negativesBelow] = [0, 0];
  for (let at = 0; at < sorted.length; ) {
    const { probability } = sorted[at] as Prediction;
    let [positives, negatives] = [0, 0];
    for (; at < sorted.length && Object.is(sorted[at]?.probability, probability); at++) {
      if (sorted[at]?.label) positives++;
      else negatives++;
    }
    wins += positives * (negativesBelow + negatives / 2);
    negativesBelow += negatives;
  }
  return wins / (negativesBelow * (sorted.length - negativesBelow));
}

export function logLoss(predictions: readonly Prediction[]): number {
  const losses = predictions.map(({ probability, label }) => -Math.log(label ? probability : 1 - probability));
  return losses.reduce((sum, loss) => sum + loss, 0) / losses.length;
}

/** Scores the samples that were kept for the test, beside a predictor that always gives the training's positive rate. */
export async function evaluate(task: Task, origin: Origin, { model, positions }: Round): Promise<string> {
  const predictions: Prediction[] = [];
  for (const { partition } of positions) {
    for await (const sample of testSamples(task, origin, partition)) {
      const probability = model.predict(slotsOf(task, sample, partition, origin.partitions));
      predictions.push({ probability, label: labelOf(task, sample) });
    }
  }
  const positives = predictions.filter(({ label }) => label).length;
  const heading = `Tested on ${predictions.length} later samples, ${positives} of them with a ${task.label}.`;
  if (positives === 0 || positives === predictions.length) return `${heading} An AUC needs both kinds.`;
  const rate = total(positions, "positives") / total(positions, "trained");
  const line = (name: string, scored: Prediction[]): string =>
    `${name.padEnd(10)}AUC ${auc(scored).toFixed(3)}   log loss ${logLoss(scored).toFixed(3)}`;
  const constant = predictions.map(({ label }) => ({ probability: rate, label }));
  return [heading, line("model", predictions), line("constant", constant)].join("\n");
}

async function* testSamples(task: Task, origin: Origin, partition: number): AsyncGenerator<Sample> {
  const [source, repeats] = [openPartition(origin, partition, task.user), new Repeats()];
  try {
    for (let batch = await source.read(undefined); ; batch = await source.read(batch.nextOffset)) {
      yield* batch.samples.filter((sample) => repeats.isNew(sample) && isForTesting(task, sample));
      if (batch.isAtEnd) return;
    }
  } finally {
    await source.close();
  }
}
