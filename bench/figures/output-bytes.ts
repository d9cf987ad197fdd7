import { statSync } from "node:fs";
import { readdir, readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { until } from "../../test/support/until.ts";
import { Consumer, endOffsets } from "../rig/consumer.ts";
import { JobProcess } from "../rig/job-process.ts";
import { sum } from "../rig/meter.ts";
import { MAIN, type Stage } from "../rig/stage.ts";
import { PARTITIONS, recordSchema } from "../rig/workload.ts";
import { runCommand } from "../systems/streamjoin.ts";
import type { Bench } from "./bench.ts";

const TOPIC = "deskdrop";
const TYPES = { view: "VIEW", like: "LIKE", bookmark: "BOOKMARK", comment: "COMMENT CREATED", follow: "FOLLOW" };
const OUTPUTS = [
  { format: "json", compression: "none" },
  { format: "json", compression: "lz4" },
  { format: "avro", compression: "lz4" },
];
/** The ids are numbers in both outputs, which keeps the JSON at its shortest. */
const SCHEMA = recordSchema("interaction", {
  timestamp: "long",
  eventType: "string",
  contentId: "long",
  personId: "long",
  sessionId: "long",
  userAgent: ["null", "string"],
  userRegion: ["null", "string"],
  userCountry: ["null", "string"],
});

/** The DeskDrop log's samples, as the broker stores them: batch headers, keys and transaction markers count. */
export async function outputBytes({ stage, results }: Bench): Promise<void> {
  const rows = await loadLog(stage);
  for (const output of OUTPUTS) {
    const bytes = await runJob(stage, output, rows);
    results.add(`bytes/${output.format}-${output.compression}`, { rows, bytes });
  }
}

/** In time order. Returns the number of views. */
async function loadLog({ folder, addresses }: Stage): Promise<number> {
  const data = process.env.STREAMJOIN_TEST_DATA;
  if (!data) throw new Error("Set STREAMJOIN_TEST_DATA to the folder that holds deskdrop/users_interactions.csv.");
  const [header, ...lines] = (await readFile(join(data, "deskdrop/users_interactions.csv"), "utf8"))
    .trimEnd()
    .split("\n");
  lines.sort((a, b) => Number.parseInt(a, 10) - Number.parseInt(b, 10));
  const [log, schema] = [join(folder, "deskdrop.csv"), join(folder, "deskdrop.avsc")];
  await writeFile(log, [header, ...lines, ""].join("\n"));
  await writeFile(schema, SCHEMA);
  const flags = ["--topic", TOPIC, "--brokers", addresses.join(","), "--format", "json", "--schema", schema];
  await new JobProcess([process.execPath, MAIN, "replay", log, ...flags]).succeeded();
  return lines.filter((line) => line.split(",")[1] === TYPES.view).length;
}

async function runJob(
  stage: Stage,
  { format, compression }: (typeof OUTPUTS)[number],
  dueRows: number,
): Promise<number> {
  const { kafka, folder, addresses } = stage;
  const topic = `deskdrop-${format}-${compression}`;
  const command = await runCommand(folder, topic, {
    kafka: { brokers: addresses },
    sources: Object.entries(TYPES).map(([name, type]) => ({
      name,
      topic: TOPIC,
      schema: SCHEMA,
      where: `record.eventType == "${type}"`,
      key: ["personId", "contentId"],
      time: { field: "timestamp", unit: "s" },
    })),
    join: { label: { events: "view", signals: Object.keys(TYPES).slice(1), after: "10m" } },
    output: { topic, partitions: PARTITIONS, key: ["view.personId"], format, compression },
  });
  await new JobProcess([...command, "--until-end"]).succeeded();

  let rows = 0;
  const consumer = new Consumer(kafka, topic, ({ records }) => {
    while (records.next()) rows++;
  });
  const ends = await endOffsets(kafka, topic);
  await until(() => consumer.hasReached(ends)).finally(() => consumer.stop());
  if (rows !== dueRows) throw new Error(`Topic ${topic} has ${rows} rows for ${dueRows} views.`);
  return storedBytes(stage, topic);
}

async function storedBytes({ brokers }: Stage, topic: string): Promise<number> {
  const logs = join(brokers[0]?.folder ?? "", "logs");
  const segment = new RegExp(`^${topic}-\\d+/\\d+\\.log$`);
  const files = (await readdir(logs, { recursive: true })).filter((file) => segment.test(file));
  return sum(files.map((file) => statSync(join(logs, file)).size));
}
