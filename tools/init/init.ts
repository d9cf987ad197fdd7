import { fstatSync, lstatSync, statSync } from "node:fs";
import { ManifestFile } from "../../crds/manifest-file.ts";
import { UsageError } from "../../lib/base/errors.ts";
import { openDestination, unlessOutputClosed } from "../../lib/formats/files/write/destination.ts";
import type { InputOptions } from "../options.ts";
import { checkTargets } from "../run/inputs.ts";
import { warningsOf } from "./comments.ts";
import { draftJob } from "./draft.ts";
import { resolveInputs } from "./inputs.ts";
import { type EventLog, profileLog } from "./log.ts";
import { manifestText } from "./manifest-text.ts";
import { nextCommand } from "./next-command.ts";
import { yamlValue } from "./quoting.ts";
import { takeSample } from "./sample.ts";

export interface InitOptions extends InputOptions {
  /** A path, or - for standard output. */
  readonly output: string;
  readonly force?: boolean;
  readonly records: number;
}

/** What was guessed, with values as the manifest writes them. */
export interface InitResult {
  /** Where the manifest is, or where `command` expects it to be saved. */
  readonly path: string;
  readonly command: string;
  readonly readsStandardInput: boolean;
  readonly warnings: readonly string[];
  /** In a join, the first is the events. */
  readonly sources: readonly { name: string; key: string }[];
  /** The list whose elements are the events. */
  readonly list: string | undefined;
  /** Each is a feature, on this key of the events. */
  readonly tables: readonly { name: string; key: string }[];
  /** Each topic's but the tables', or undefined where it has only Kafka's timestamps. */
  readonly times: readonly (string | undefined)[];
  /** The label join's window. A job with no signals has none. */
  readonly after: string | undefined;
}

/** Samples the files or topics, and writes a manifest that runs on them. */
export async function initManifest(args: readonly string[], options: InitOptions): Promise<InitResult> {
  const topics = await resolveInputs(args, options);
  const files = [...topics.values()].flat().flatMap(({ name, kafka }) => (kafka ? [] : name));
  const target = isStandardOutput(options.output) ? "-" : options.output;
  await checkTargets(files, { "--output": target });
  checkFree(target, options);

  const logs: EventLog[] = [];
  for (const [topic, inputs] of topics)
    logs.push(profileLog(await takeSample(topic, inputs, options.records), options.records));
  const draft = draftJob(logs, options.records);
  const path = options.output === "-" ? "job.yaml" : options.output;
  const command = nextCommand(draft, path);
  const text = manifestText(draft, command);
  const { join } = new ManifestFile(path, text).manifest.spec;
  // Again, since a sample can take a while.
  checkFree(target, options);
  await write(target, text).catch(unlessOutputClosed);

  const { unnest } = draft.sources[0].log;
  return {
    path,
    command,
    readsStandardInput: files.includes("-"),
    warnings: warningsOf(draft),
    sources: draft.sources.map(({ name, key }) => ({ name, key: yamlValue(key.map((column) => column.path)) })),
    list: unnest && yamlValue(unnest.field),
    tables: draft.tables.map(({ name, eventField }) => ({ name, key: yamlValue([eventField.path]) })),
    times: logs
      .filter(({ topic }) => draft.sources.some(({ log }) => log.topic === topic))
      .map(({ time }) => time && yamlValue(time.spec)),
    after: join?.label?.after,
  };
}

/** With `init > job.yaml` the shell has made the file, and the user has asked for it. */
function isStandardOutput(path: string): boolean {
  if (path === "-" || path === "/dev/stdout") return true;
  const [file, output] = [attempt(() => statSync(path)), fstatSync(process.stdout.fd)];
  return file?.ino === output.ino && file.dev === output.dev;
}

function checkFree(path: string, { force }: InitOptions): void {
  if (path === "-" || force || !attempt(() => lstatSync(path))) return;
  throw new UsageError(`${path} exists already. Name another file with --output, or add --force to replace it.`);
}

/** Whatever keeps a path from being looked at is reported when it is written. */
function attempt<T>(look: () => T): T | undefined {
  try {
    return look();
  } catch {
    return undefined;
  }
}

async function write(path: string, text: string): Promise<void> {
  const target = await openDestination(path);
  try {
    await target.write(Buffer.from(text));
    await target.finish();
  } finally {
    await target.abandon();
  }
}
