import { expect, test } from "vitest";
import { Random } from "../../../examples/random.ts";
import { Repeats } from "../../../examples/training-samples/trainer/repeats.ts";

/** A partition that three workers write at their own pace. Now and then one goes back and writes samples again. */
function partitionOf(random, count) {
  const workers = [0, 1, 2].map((worker) => ({
    at: 0,
    samples: Array.from({ length: count }, (_, n) => ({
      key: `${worker}/${Math.floor(n / 20) + random.int(0, 3)}`,
      id: `${worker}-${n}`,
      time: Math.floor(n / 3),
    })),
  }));
  const written = [];
  for (let worker = workers[0]; worker.at < count; worker = random.pick(workers.toSorted((a, b) => a.at - b.at))) {
    const slowest = Math.min(...workers.map(({ at }) => at));
    if (worker.at > slowest + 50) continue;
    written.push(worker.samples[worker.at++]);
    if (random.chance(0.02)) worker.at = Math.max(0, worker.at - random.int(1, 30));
  }
  return written;
}

test.each([1, 2, 3])("it agrees with a set of all ids, through restarts, while it forgets users (seed %i)", (seed) => {
  const random = new Random(seed);
  const written = partitionOf(random, 5000);
  const seen = new Set();
  const expected = written.map(({ id }) => seen.size < seen.add(id).size);
  let repeats = new Repeats(undefined, 200);
  const actual = written.map((sample) => {
    if (random.chance(0.01)) repeats = new Repeats(structuredClone(repeats.save()), 200);
    return repeats.isNew(sample);
  });
  expect(actual).toEqual(expected);
  expect(written.length - seen.size).toBeGreaterThan(1000);
  expect(repeats.save().users.flatMap(([, { ids }]) => ids).length).toBeLessThanOrEqual(200);
  expect(new Set(written.map(({ key }) => key)).size).toBeGreaterThan(600);
});

test("a sample that might repeat a forgotten user's stops the training", () => {
  const repeats = new Repeats(undefined, 2);
  for (const time of [1, 2, 3]) repeats.isNew({ key: `user ${time}`, id: `0-${time}`, time });
  expect(() => new Repeats(repeats.save(), 2).isNew({ key: "user 1", id: "0-1", time: 1 })).toThrow(
    "2 ids are too few to tell repeats apart, at sample 0-1. Raise MAX_IDS",
  );
});

test("one user's samples of a single instant cannot outgrow the bound", () => {
  const repeats = new Repeats(undefined, 2);
  const add = (id) => repeats.isNew({ key: "bot", id, time: 1 });
  expect(["a", "b", "a"].map(add)).toEqual([true, true, false]);
  expect(() => add("c")).toThrow("2 ids are too few");
});
