import { Command } from "commander";
import type { InitOptions, InitResult } from "../tools/init/init.ts";
import { wholeNumber, withReadFlags } from "./options.ts";
import { say } from "./terminal.ts";

export function initCommand(): Command {
  const command = new Command("init")
    .summary("write a manifest for some files or topics")
    .description("Look at the first records of files or topics, and write a commented manifest that runs on them.")
    .argument("<input...>", "a file, TOPIC=FILE to name its topic, - for standard input, or topic:NAME")
    .option("-o, --output <file>", "where the manifest goes, or - for standard output", "job.yaml")
    .option("--force", "replace that file if it exists")
    .option("--records <count>", "how many records of each topic to look at", wholeNumber(10, 500_000), 50_000);
  return withReadFlags(command, "TOPIC=").action(runInit);
}

async function runInit(inputs: string[], flags: InitOptions): Promise<void> {
  const { initManifest } = await import("../tools/init/init.ts");
  const result = await initManifest(inputs, flags);
  const { path, command, readsStandardInput, warnings } = result;
  for (const warning of warnings) say(`Note: ${warning}`);
  say(flags.output === "-" ? `Save this as ${path}.` : `Wrote ${path}.`);
  say(...formatGuesses(result));
  const next = readsStandardInput ? "Next, with the same standard input" : "Next";
  say(`Its comments say what was guessed. ${next}:`, "", `  ${command}`, "");
}

function formatGuesses({ sources, list, tables, times, after }: InitResult): string[] {
  const [first, ...signals] = sources.map(({ name }) => name);
  const isFeaturesOnly = !after && tables.length > 0;
  const unlabelled = isFeaturesOnly ? `add features to ${first}` : `count ${first}, which has no signals to join`;
  return [
    `  job   ${after ? `label ${first} by ${signals.join(", ")}, within ${after}` : unlabelled}`,
    ...(list ? [`  list  ${list}, with an event for each element`] : []),
    ...(isFeaturesOnly ? [] : [`  key   ${[...new Set(sources.map(({ key }) => key))].join(" = ")}`]),
    ...tables.map(({ name, key }) => `  table ${name}, as a feature on ${key}`),
    `  time  ${[...new Set(times.map((time) => time ?? "the Kafka timestamp"))].join(", ")}`,
  ];
}
