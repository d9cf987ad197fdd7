import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { formatCount, formatTable } from "../../cli/terminal.ts";
import { type Figures, measure } from "./pipeline.ts";
import { TRIALS, type Trial } from "./trials.ts";

// npm run bench:operations                   every trial, each in a process of its own
// npm run bench:operations -- sliding        those whose name holds the word
// SCALE=10 npm run bench:operations          ten times the records in each pair of runs
// TEXT_IDS=10000000 npm run bench:operations -- text
const { values, positionals } = parseArgs({ options: { trial: { type: "string" } }, allowPositionals: true });

/** What a worker with 512 MiB is given. */
const HEAP_FLAG = "--max-old-space-size=204";

function run(trial: Trial): string[] {
  console.error(`${trial.name}, ${formatCount(trial.records)} records…`);
  const args = [...process.execArgv, HEAP_FLAG, fileURLToPath(import.meta.url), `--trial=${TRIALS.indexOf(trial)}`];
  const output = execFileSync(process.execPath, args, { encoding: "utf8", stdio: ["ignore", "pipe", "inherit"] });
  const { rows, cpuMs, peakBytes, busiestShare } = JSON.parse(output) as Figures;
  return [
    trial.name,
    formatCount(trial.records),
    formatCount(rows),
    (cpuMs / 1000).toFixed(1),
    ((1000 * cpuMs) / (trial.records + rows)).toFixed(1),
    (peakBytes / 2 ** 20).toFixed(0),
    trial.workers ? `${(100 * busiestShare).toFixed(0)}%` : "",
  ];
}

if (values.trial === undefined) {
  const chosen = TRIALS.filter(({ name }) => name.includes(positionals[0] ?? ""));
  const header = ["trial", "records", "rows", "CPU s", "µs a record or row", "peak MiB", "busiest worker"];
  console.log(formatTable([header, ...chosen.map(run)]));
} else {
  console.log(JSON.stringify(await measure(TRIALS[Number(values.trial)] as Trial)));
}
