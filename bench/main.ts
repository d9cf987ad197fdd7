import { Command, InvalidArgumentError } from "commander";
import { wholeNumber } from "../cli/options.ts";
import { messageOf } from "../crds/errors.ts";
import type { Bench } from "./figures/bench.ts";
import { tenTimesTheInput, tenTimesTheWindow, throughput, variant } from "./figures/throughput.ts";
import { eventsPerCpuSecond, Results } from "./report/results.ts";
import { onStage } from "./rig/stage.ts";
import { streamjoin } from "./systems/streamjoin.ts";

const FIGURES = {
  throughput,
  window: tenTimesTheWindow,
  "hot-key": (bench: Bench) => variant(bench, "hot-key", { hotShare: 0.5 }),
  workers: (bench: Bench) => variant(bench, "workers", { workers: 8 }),
  avro: (bench: Bench) => variant(bench, "avro", { isAvro: true }),
  input: tenTimesTheInput,
};

type Figure = keyof typeof FIGURES;

interface Flags {
  readonly only?: Figure[];
  readonly runs: number;
  readonly scale: number;
  readonly json?: string;
  readonly nodeOptions?: string;
}

function someOf(names: readonly string[]): (text: string) => string[] {
  return (text) => {
    const chosen = text.split(",");
    if (chosen.every((name) => names.includes(name))) return chosen;
    throw new InvalidArgumentError(`Choose among ${names.join(", ")}.`);
  };
}

function fraction(text: string): number {
  if (Number(text) >= 0.01 && Number(text) <= 1) return Number(text);
  throw new InvalidArgumentError("Give a number from 0.01 to 1.");
}

const flags = new Command("npm run bench --")
  .option("--only <figure,...>", `among ${Object.keys(FIGURES).join(", ")}`, someOf(Object.keys(FIGURES)))
  .option("--runs <count>", "samples of each figure", wholeNumber(1, 100), 3)
  .option("--scale <fraction>", "shrink the input and the window", fraction, 1)
  .option("--json <file>", "keep each result here as it comes, beside those that the file has")
  .option("--node-options <text>", 'for the product\'s processes, such as "--cpu-prof --cpu-prof-dir=profiles"')
  .parse()
  .opts<Flags>();

async function attempt(what: string, act: () => Promise<void>): Promise<void> {
  try {
    await act();
  } catch (error) {
    console.error(`FAILED: ${what}: ${messageOf(error)}`);
    process.exitCode = 1;
  }
}

const results = new Results(flags.json, flags.scale);
await onStage(1, async (stage) => {
  const product = streamjoin(flags.nodeOptions?.split(" ").filter(Boolean) ?? []);
  const scaled = (amount: number): number => Math.round(amount * flags.scale);
  const bench = { stage, results, product, systems: [product], runs: flags.runs, isSweep: false, scaled, attempt };
  for (const figure of flags.only ?? ["throughput"]) await attempt(figure, () => FIGURES[figure](bench));
});
console.log("Events a CPU-second:", results.spread("throughput/streamjoin", eventsPerCpuSecond));
