import { parseArgs } from "node:util";
import { FAULTS } from "./nemesis.ts";
import { simulate } from "./simulate.ts";

// npm run simulate -- --seeds 10000     many seeds, up to the first that fails; with --keep-going, all
// npm run simulate -- --seed 42         one seed, with its story
const { values } = parseArgs({
  options: {
    seed: { type: "string" },
    seeds: { type: "string" },
    from: { type: "string" },
    "keep-going": { type: "boolean" },
  },
});
const first = Number(values.seed ?? values.from ?? 1);
const count = values.seed ? 1 : Number(values.seeds ?? 1000);

const totals = new Map(FAULTS.map((fault) => [fault, 0]));
const failed = [];
for (let seed = first; seed < first + count; seed++) {
  try {
    const { fired } = await simulate(seed, values.seed ? console.log : undefined);
    for (const [fault, times] of fired) totals.set(fault, totals.get(fault) + times);
  } catch (error) {
    console.error(
      `Seed ${seed} failed: ${error.message.slice(0, 2000)}\nTo see it again: npm run simulate -- --seed ${seed}`,
    );
    if (!values["keep-going"]) process.exit(1);
    failed.push(seed);
  }
  if ((seed - first + 1) % 500 === 0) console.log(`${seed - first + 1} seeds have run so far.`);
}
if (failed.length > 0) {
  console.error(`${failed.length} of ${count} seeds failed: ${failed.join(", ")}.`);
  process.exit(1);
}
const faults = [...totals.values()].reduce((sum, times) => sum + times);
const unseen = FAULTS.filter((fault) => totals.get(fault) === 0);
console.log(`${count} seeds and ${faults} faults: nothing twice, and nothing lost in silence.`);
if (count > 1)
  console.log(unseen.length > 0 ? `Never fired: ${unseen.join("; ")}.` : `All ${FAULTS.length} kinds of fault fired.`);
