import fc from "fast-check";
import { expect, test } from "vitest";
import { Random } from "../../../examples/random.ts";
import { FEED } from "../../../examples/training-samples/tasks.ts";
import { auc, logLoss } from "../../../examples/training-samples/trainer/evaluate.ts";
import { Model } from "../../../examples/training-samples/trainer/model.ts";
import { isForTesting, isForTraining, slotsOf } from "../../../examples/training-samples/trainer/task.ts";

const SHAPE = { fields: 4, slots: 6, dimensions: 32 };

/** The textbook's formula, on weights cut into nested lists. */
function naiveLoss([bias, ...rest], slots, label) {
  const features = Array.from({ length: SHAPE.slots }, () => ({
    weight: rest.shift(),
    vectors: Array.from({ length: SHAPE.fields - 1 }, () => rest.splice(0, SHAPE.dimensions)),
  }));
  const fields = [...slots.keys()];
  const vector = (i, j) => features[slots[i]].vectors[fields.filter((field) => field !== i).indexOf(j)];
  let logit = bias;
  for (const i of fields) {
    logit += features[slots[i]].weight;
    for (const j of fields.slice(0, i)) logit += vector(i, j).reduce((sum, x, d) => sum + x * vector(j, i)[d], 0);
  }
  return Math.log(1 + Math.exp(label ? -logit : logit));
}

function randomModel() {
  const [model, random] = [Model.create(SHAPE), new Random(7)];
  model.weights.set(model.weights.map(() => (random.fraction() - 0.5) * 0.6));
  return model;
}

test.each([
  [[0, 3, 1, 5], 1],
  [[4, 2, 0, 1], 0],
  [[2, 2, 5, 2], 1],
])("the gradient for slots %j and label %i is the naive loss's slope along every weight", (slots, label) => {
  const model = randomModel();
  const weights = [...model.weights];
  const probability = model.predict(slots);
  expect(logLoss([{ probability, label }])).toBeCloseTo(naiveLoss(weights, slots, label), 10);

  const gradient = weights.map(() => 0);
  const { indexes, slopes } = model.gradient(slots, label);
  for (const [n, index] of indexes.entries()) gradient[index] += slopes[n];
  const lossWith = (index, step) => naiveLoss(weights.with(index, weights[index] + step), slots, label);
  const measured = weights.map((_, index) => (lossWith(index, 1e-5) - lossWith(index, -1e-5)) / 2e-5);
  expect(gradient).toEqual(measured.map((slope) => expect.closeTo(slope, 7)));
  expect(measured.filter((slope) => Math.abs(slope) > 1e-3).length).toBeGreaterThan(150);
});

test("the AUC is the share of pairs that are ranked rightly, with ties as half", () => {
  const prediction = fc.record({ probability: fc.nat(8).map((n) => n / 8), label: fc.nat(1) });
  const property = fc.property(fc.array(prediction, { maxLength: 60, size: "max" }), (predictions) => {
    const [negatives, positives] = [0, 1].map((kind) => predictions.filter(({ label }) => label === kind));
    const pairs = positives.flatMap((p) => negatives.map((n) => (1 + Math.sign(p.probability - n.probability)) / 2));
    expect(auc(predictions)).toBe(pairs.reduce((sum, score) => sum + score, 0) / pairs.length);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test("features do not depend on the labels, and no two partitions' users share a slot", () => {
  const view = { postId: 1, topic: "food", position: 2, device: "web" };
  const slots = (key, partition, like) => slotsOf(FEED, { key, view, labels: { like } }, partition, 12);
  expect(slots("7", 3, 1)).toEqual(slots("7", 3, 0));
  const owners = new Map();
  for (let user = 0; user < 50_000; user++) {
    const [slot] = slots(String(user), user % 12, 0);
    owners.set(slot, (owners.get(slot) ?? new Set()).add(user % 12));
  }
  expect([...owners.values()].filter(({ size }) => size > 1)).toEqual([]);
  expect(slots("7", 3, 0).filter((slot) => owners.has(slot)).length).toBeLessThanOrEqual(1);
});

test("a sample whose window reaches the test's time is neither trained nor tested on", () => {
  const task = { ...FEED, testFromMs: 1_000_000 };
  const uses = (time) => [isForTraining(task, { time }), isForTesting(task, { time })];
  expect([399_999, 400_000, 999_999, 1_000_000].map(uses)).toEqual([
    [true, false],
    [false, false],
    [false, false],
    [false, true],
  ]);
});
