import { expect, test } from "vitest";
import { FAULTS } from "./nemesis.ts";
import { simulate } from "./simulate.ts";

const SEEDS = 240;
/** Any change of timing deals the faults anew, and the rarest may then need a few more seeds. */
const MOST_SEEDS = 800;

test(`${SEEDS} seeds of faults at every step lose no row and repeat none, and every kind of fault fires`, {
  timeout: 900_000,
}, async () => {
  const seen = new Set();
  for (let seed = 1; seed <= SEEDS || (seen.size < FAULTS.length && seed <= MOST_SEEDS); seed++) {
    const { fired } = await simulate(seed).catch((cause) => {
      throw new Error(`Seed ${seed} failed. To see it again: npm run simulate -- --seed ${seed}`, { cause });
    });
    for (const fault of fired.keys()) seen.add(fault);
  }
  expect(FAULTS.filter((fault) => !seen.has(fault))).toEqual([]);
});

test("a seed tells the same story every time", async () => {
  const story = async () => {
    const lines = [];
    lines.push(await simulate(7, (line) => lines.push(line)));
    return lines;
  };
  const first = await story();
  expect(first.length).toBeGreaterThan(10);
  expect(await story()).toEqual(first);
});
