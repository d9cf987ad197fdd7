import { Example } from "../example.ts";
import { generateShortVideoFeed } from "./feed.ts";
import { readSamples, type VideoSample } from "./samples.ts";

const example = new Example("short-video");
example.write(generateShortVideoFeed());

await example.run(example.manifest("small"), 0);
const small = readSamples(example.fileOf("samples"));
console.log(`\nA sample:\n${JSON.stringify(small.findLast(({ labels }) => labels.click))}`);

await example.run(example.manifest("job"), 0);
const samples = readSamples(example.fileOf("short-video-samples"));
const late = samples.findLast(
  ({ revision, changed }) => revision === 2 && changed?.includes("purchase"),
) as VideoSample;
console.log("\nThe two rows of an impression whose purchase came late:");
for (const sample of samples) if (sample.id === late.id) console.log(JSON.stringify(sample));
