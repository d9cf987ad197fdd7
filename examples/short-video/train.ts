import { existsSync, readdirSync } from "node:fs";
import { resolve } from "node:path";
import { Command } from "commander";
import { atLeast, command, Example } from "../example.ts";
import { generateShortVideoFeed, SESSIONS } from "./feed.ts";
import { isFinal, type Method, testTimeOf, trainAndScore, writtenBefore } from "./learning.ts";
import { GENERATED, KUAIRAND, readSamples, type VideoSample } from "./samples.ts";

const KUAIRAND_FILES = { log: "log_standard", users: "user_features", videos: "video_features_basic" };

const program = new Command("npm run train:short-video --")
  .description("Joins a feed with and without sampled negatives, and compares ways to train on the rows.")
  .option("--kuairand <folder>", "use KuaiRand's logs and tables, in place of a generated feed")
  .option("--sessions <n>", "the size of the generated feed", atLeast(100), SESSIONS)
  .parse();
const { kuairand, sessions } = program.opts<{ kuairand?: string; sessions: number }>();

const example = new Example("short-video");
const dataset = kuairand ? KUAIRAND : GENERATED;
const inputs = kuairand ? kuairandInputs(kuairand) : generatedInputs();
const sampled = await samplesOf(example.manifest(dataset.manifest), "sampled");
const unsampled = example.variant(dataset.manifest, ({ spec }) => delete spec.join?.label?.negatives);
const all = await samplesOf(unsampled, "unsampled");

const testFromMs = testTimeOf(all);
const tested = all.filter((sample) => isFinal(sample) && sample.time >= testFromMs);
const rows = { all: writtenBefore(testFromMs, all, dataset), sampled: writtenBefore(testFromMs, sampled, dataset) };
console.log(`\nTraining on ${rows.all.length} rows, or ${rows.sampled.length} with sampled negatives.`);

for (const label of dataset.labels) {
  const positives = tested.filter(({ labels }) => labels[label]).length;
  console.log(`\n${label}: ${positives} of ${tested.length} later impressions`);
  const report = (name: string, trained: VideoSample[], changes: Partial<Method> = {}): void => {
    const method: Method = { label, usesFeatures: true, correction: "weights", usesLatePositives: true, ...changes };
    const { auc, logLoss, calibration } = trainAndScore(dataset, method, trained, tested);
    const scores = `AUC ${auc.toFixed(3)}   log loss ${logLoss.toFixed(3)}   calibration ${calibration.toFixed(2)}`;
    console.log(`  ${name.padEnd(38)}${scores}`);
  };
  report("all rows, no features", rows.all, { usesFeatures: false });
  report("all rows", rows.all);
  report("sampled, weights", rows.sampled);
  // The logit's correction takes every negative to be sampled. Those of other labels are all kept if they had a click.
  if (label === "click") report("sampled, logit corrected", rows.sampled, { correction: "logit" });
  report("sampled, not corrected", rows.sampled, { correction: "none" });
  if (label === "purchase") report("sampled, weights, no late positives", rows.sampled, { usesLatePositives: false });
}

async function samplesOf(manifest: string, name: string): Promise<VideoSample[]> {
  const output = example.fileOf(`${dataset.manifest}-${name}`);
  await command("run", manifest, ...inputs.flatMap((input) => ["--input", input]), "--output", output);
  return readSamples(output);
}

function generatedInputs(): string[] {
  const feed = generateShortVideoFeed({ sessions });
  example.write(feed);
  return Object.keys(feed).map((topic) => `${topic}=${example.fileOf(topic)}`);
}

function kuairandInputs(folder: string): string[] {
  const names = existsSync(`${folder}/.`) ? readdirSync(folder).sort() : [];
  return Object.entries(KUAIRAND_FILES).flatMap(([topic, start]) => {
    const files = names.filter((name) => name.startsWith(start));
    if (files.length === 0) program.error(`${folder} has no file ${start}*.csv. Name KuaiRand-Pure's data folder.`);
    return files.map((name) => `${topic}=${resolve(folder, name)}`);
  });
}
