import { Command } from "commander";
import type { Spec } from "../crds/manifest.ts";
import { oneLine } from "../lib/base/text.ts";
import { commaList, type RegistryOptions } from "../tools/options.ts";
import { withRegistryFlags } from "./options.ts";
import { say } from "./terminal.ts";

/* The commands that take a manifest and answer at once. */

export function validateCommand(): Command {
  return new Command("validate")
    .summary("check a manifest")
    .description("Check manifests without running them. Each error names its line, its field and a remedy.")
    .argument("<manifest...>", "StreamJoin manifests, in YAML or JSON")
    .option("--plan", "also print each job's steps, their shuffles, and when its rows come")
    .action(async (paths: string[], flags: { plan?: boolean }) => {
      const { loadManifest, missingForKafka } = await import("../tools/records/load-manifest.ts");
      const { manifestWarnings } = await import("../engine/job/advice.ts");
      for (const path of paths) {
        const manifest = await loadManifest(path);
        const missing = missingForKafka(manifest);
        const verdict = missing.length > 0 ? `valid for files. Kafka also needs ${missing.join(" and ")}` : "valid";
        console.log(oneLine(`${path} is ${verdict}.`));
        for (const warning of manifestWarnings(manifest.spec)) say(`Warning: ${path}: ${warning}`);
        if (flags.plan) console.log((await formatPlan(manifest.spec)).map(oneLine).join("\n"));
      }
    });
}

async function formatPlan(spec: Spec): Promise<string[]> {
  const { compileJob } = await import("../engine/job/job.ts");
  const { describeRows, describeStages } = await import("../engine/job/describe-job.ts");
  const job = compileJob(spec);
  const section = (title: string, lines: readonly string[]): string[] => [
    "",
    title,
    ...lines.map((line) => `  ${line}`),
  ];
  return [
    ...describeStages(job).flatMap(({ shuffle, details }, index) =>
      section(`Step ${index + 1}, shuffled ${shuffle}`, details),
    ),
    ...section("Rows", describeRows(job.graph)),
  ];
}

export function schemaCommand(): Command {
  const command = new Command("schema")
    .summary("print the Avro schema of a job's rows")
    .description("Print the Avro schema that a job would give its rows if it started now. Nothing is registered.")
    .argument("<manifest>", "the job's manifest");
  return withRegistryFlags(command).action(async (path: string, flags: RegistryOptions) => {
    const { loadManifest } = await import("../tools/records/load-manifest.ts");
    const { previewRowSchema } = await import("../tools/records/registry.ts");
    console.log(await previewRowSchema((await loadManifest(path)).spec, flags));
  });
}

export function deleteCommand(): Command {
  return new Command("delete")
    .summary("forget a job that `run` started on Kafka")
    .description(
      "Delete the internal topics of a stopped job, so that its next run starts afresh. Rows and checkpoints stay.",
    )
    .argument("<manifest>", "the job's manifest")
    .option("--brokers <host:port,...>", "the Kafka brokers (default: the manifest's)", commaList)
    .action(async (path: string, flags: { brokers?: string[] }) => {
      const { openManifest } = await import("../tools/records/load-manifest.ts");
      const { deleteFromKafka } = await import("../tools/run/on-kafka.ts");
      const file = await openManifest(path);
      const { name } = file.manifest.metadata;
      const existed = await deleteFromKafka(file, flags.brokers);
      say(existed ? `Deleted job ${name}.` : `There is no job ${name} on these brokers.`);
    });
}
