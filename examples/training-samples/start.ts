import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { ROOT, streamjoin } from "../streamjoin.ts";
import { writeFeed } from "./feed.ts";

const DATA = "examples/training-samples/data";

await writeFeed(join(ROOT, DATA));
console.log(`Generated an hour of views and engagements in ${DATA}/.`);

const inputs = ["views", "engagements"].flatMap((topic) => ["--input", `${topic}=${DATA}/${topic}.jsonl`]);
streamjoin("run", "examples/training-samples/job.yaml", ...inputs, "--output", `${DATA}/samples.jsonl`);

const samples = (await readFile(join(ROOT, DATA, "samples.jsonl"), "utf8")).split("\n");
const kinds = ['"like":0,"share":0', '"like":1,"share":0', '"like":1,"share":1', '"comment":1'];
console.log(`\nSome of the samples in ${DATA}/samples.jsonl:`);
for (const kind of kinds) console.log(samples.find((sample) => sample.includes(kind)));
