import { parseArgs } from "node:util";
import { command, Example } from "../example.ts";
import { generateNetwork } from "./feed.ts";
import { keepRankings } from "./rankings.ts";
import { WINDOWS } from "./windows.ts";

const options = { brokers: { type: "string" }, redis: { type: "string" } } as const;
const { brokers, redis } = parseArgs({ options, allowPositionals: true }).values;

const example = new Example("social-network");
const feed = generateNetwork();
example.write(feed);

const jobs = Object.entries(WINDOWS).flatMap(([job, windows]) =>
  Object.entries(windows).map(([suffix, window]) => {
    const name = `${job}-${suffix}`;
    const path = example.variant(job, ({ metadata, spec }) => {
      [metadata.name, spec.output.topic] = [name, name];
      Object.assign(spec.aggregate ?? {}, { window }, window.unbounded && { emitEvery: "1d" });
    });
    return { name, path };
  }),
);
const paths = [example.manifest("friend-pairs"), ...jobs.map(({ path }) => path)];

if (brokers === undefined) {
  for (const path of paths) await example.run(path, 1);
} else {
  // This manifest has the Avro schemas of all three topics.
  const settings = ["--manifest", example.manifest("top-users"), "--brokers", brokers];
  for (const topic of Object.keys(feed)) await command("replay", example.fileOf(topic), "--topic", topic, ...settings);
  for (const path of paths) await command("run", path, "--brokers", brokers, "--until-end");
  const rankings = jobs.map(({ name }) => name).filter((name) => name.startsWith("top-"));
  if (redis) await keepRankings({ brokers: brokers.split(","), redisUrl: redis }, rankings, true);
}
