import { mkdirSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join, resolve } from "node:path";
import { Command, InvalidArgumentError, Option } from "commander";
import { messageOf } from "../../lib/base/errors.ts";
import { connectKafka } from "../../lib/kafka/connect.ts";
import { atLeast } from "../example.ts";
import { ROOT, streamjoin } from "../streamjoin.ts";
import { generateFeed, writeFeed } from "./feed.ts";
import { DESKDROP, FEED } from "./tasks.ts";
import { evaluate } from "./trainer/evaluate.ts";
import { readRows } from "./trainer/partitions.ts";
import { type Round, type Training, total, train } from "./trainer/training.ts";

const FOLDER = "examples/training-samples";
const DATA = `${FOLDER}/data/training`;
const FILE_PARTITIONS = 4;
const TESTED_SHARE = 0.2;

type Input = Pick<Training, "task" | "origin" | "untilEnd" | "store">;

const flags = new Command("npm run train --")
  .description("Trains a model on samples: by default those of a generated feed, with no Kafka.")
  .addOption(new Option("--deskdrop <file>", "use DeskDrop's users_interactions.csv").conflicts("brokers"))
  .option("--brokers <list>", "read job.yaml's samples from Kafka")
  .option("--topic <name>", "on Kafka: the job's output topic", "training-samples")
  .option("--model <file>", "on Kafka: where to save, and go on from", `${DATA}/model.bin`)
  .option("--until-end", "on Kafka: stop at the end of the topic", false)
  .option("--test-from <time>", "on Kafka: keep the samples from this ISO time on for the test", time)
  .option("--round <ms>", "how long to train between saves", atLeast(0), 10_000)
  .option("--threads <n>", "how many threads the consumers are spread over", atLeast(1), availableParallelism())
  .option("--dimensions <n>", "the length of a vector; 0 gives logistic regression", atLeast(0), FEED.dimensions)
  .parse()
  .opts();

try {
  const input = flags.brokers ? await fromKafka(flags.brokers.split(",")) : await fromFiles();
  const task = { ...input.task, dimensions: flags.dimensions };
  console.log(`\nTraining with a consumer for each of ${input.origin.partitions} partitions.`);
  let last: Round | undefined;
  for await (last of train({ ...input, task, threads: flags.threads, roundMs: flags.round })) {
    const [trained, skipped] = [total(last.positions, "trained"), total(last.positions, "skipped")];
    console.log(`Trained on ${trained} samples, and skipped ${skipped} repeats.`);
  }
  if (last && task.testFromMs !== undefined) console.log(await evaluate(task, input.origin, last));
} catch (error) {
  console.error(messageOf(error));
  process.exitCode = 1;
}

async function fromKafka(brokers: string[]): Promise<Input> {
  const { topic, model, untilEnd, testFrom } = flags;
  const kafka = connectKafka({ brokers });
  const info = await kafka.describeTopic(topic).finally(() => kafka.close());
  if (!info) throw new Error(`There is no topic ${topic}. Run the job first, or name its output with --topic.`);
  const origin = { brokers, topic, partitions: info.partitions };
  return { task: { ...FEED, testFromMs: testFrom }, origin, untilEnd, store: { path: model, topicId: info.id } };
}

/** Runs the join on files, and keeps the latest samples for the test. */
async function fromFiles(): Promise<Input> {
  const samples = `${DATA}/samples.jsonl`;
  mkdirSync(join(ROOT, DATA), { recursive: true });
  streamjoin("run", ...(flags.deskdrop ? deskdropJob(flags.deskdrop) : await generatedJob()), "--output", samples);
  const file = join(ROOT, samples);
  const rows = readRows(file);
  const testFromMs = rows[Math.floor(rows.length * (1 - TESTED_SHARE))]?.time;
  const task = { ...(flags.deskdrop ? DESKDROP : FEED), testFromMs };
  return { task, origin: { file, partitions: FILE_PARTITIONS }, untilEnd: true };
}

function deskdropJob(log: string): string[] {
  return [`${FOLDER}/deskdrop.yaml`, "--input", `interactions=${resolve(log)}`];
}

async function generatedJob(): Promise<string[]> {
  const feed = generateFeed({ views: 100_000, spanMs: 5 * 3_600_000 });
  await writeFeed(join(ROOT, DATA), feed);
  console.log(`Generated five hours of synthetic views and engagements in ${DATA}/.`);
  const inputs = Object.keys(feed).flatMap((topic) => ["--input", `${topic}=${DATA}/${topic}.jsonl`]);
  return [`${FOLDER}/job.yaml`, ...inputs];
}

function time(text: string): number {
  if (/^\d{4}-\d\d-\d\dT/.test(text) && Number.isFinite(Date.parse(text))) return Date.parse(text);
  throw new InvalidArgumentError("Give a time such as 2026-01-15T09:48:00Z.");
}
