import { Command } from "commander";
import { KEY_GROUPS } from "../crds/workers.ts";
import { memorySize, wholeNumber } from "./options.ts";

export interface WorkerFlags {
  readonly id: string;
  readonly index: number;
  readonly stateDir: string;
  readonly stateMemory?: number;
}

export function workerCommand(): Command {
  return new Command("worker")
    .summary("what a worker pod runs")
    .description("Route and join one shuffle partition. The operator and `streamjoin run` start these.")
    .requiredOption("--id <id>", "a name that no other worker has had")
    .requiredOption("--index <number>", "the shuffle partition", wholeNumber(0, KEY_GROUPS - 1))
    .requiredOption("--state-dir <folder>", "a folder for this worker's state")
    .option("--state-memory <size>", "memory for state; the rest goes to disk (default: 128Mi)", memorySize)
    .action(async (flags: WorkerFlags) => (await import("./worker/run-worker.ts")).runWorker(flags));
}
