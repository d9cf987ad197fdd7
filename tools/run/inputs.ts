import { stat } from "node:fs/promises";
import { resolve } from "node:path";
import { quoteAll } from "../../crds/finding.ts";
import type { Spec } from "../../crds/manifest.ts";
import { topicsOf } from "../../crds/source.ts";
import type { JobGraph } from "../../engine/graph/graph.ts";
import { type Counts, onlyRejected } from "../../engine/records/counts.ts";
import { JobError, UsageError } from "../../lib/base/errors.ts";

/** Each topic's files. A bare file belongs to the topic before it, as a shell expands `--input views=a.csv b*.csv`. */
export function parseInputs(args: readonly string[], { sources }: Pick<Spec, "sources">): Map<string, string[]> {
  const inputs = new Map(topicsOf(sources).map((topic): [string, string[]] => [topic, []]));
  const topics = quoteAll([...inputs.keys()]);
  let files = inputs.size === 1 ? [...inputs.values()][0] : undefined;
  for (const arg of args) {
    const [, topic, file = arg] = /^([\w.-]+)=(.+)$/s.exec(arg) ?? [];
    if (topic !== undefined) files = inputs.get(topic);
    if (!files) throw new UsageError(`--input ${arg}: write TOPIC=FILE, where TOPIC is one of ${topics}.`);
    files.push(file);
  }
  const [missing] = [...inputs].find(([, given]) => given.length === 0) ?? [];
  if (missing) throw new UsageError(`No file stands for topic "${missing}". Add --input ${missing}=FILE.`);
  if ([...inputs.values()].flat().filter((file) => file === "-").length > 1) {
    throw new UsageError("Standard input can be read only once. Save it to a file first.");
  }
  return inputs;
}

/** Refuses to write over a file that the run reads or writes already. */
export async function checkTargets(
  inputs: readonly string[],
  targets: Record<string, string | undefined>,
): Promise<void> {
  const taken = new Set(await Promise.all(inputs.map(identityOf)));
  for (const [flag, path] of Object.entries(targets)) {
    const identity = path === undefined ? undefined : await identityOf(path);
    if (identity && taken.has(identity))
      throw new UsageError(`${flag} ${path} is a file that this run uses already. Name another.`);
    taken.add(identity);
  }
}

/** The error that fails a run, if some source had nothing but rejected records. */
export function rejectedSourcesError({ sources }: JobGraph, counts: Counts): JobError | undefined {
  const names = sources
    .filter(({ id }) => counts.sources[id] && onlyRejected(counts.sources[id]))
    .map(({ name }) => `"${name}"`);
  if (names.length === 0) return undefined;
  return new JobError(
    "SourceRejected",
    `Every record of source ${names.join(", ")} was rejected. Check its format, key and time against the rejects.`,
  );
}

/** Undefined if any has no size to tell, as a pipe has none. */
export async function totalBytes(files: readonly string[]): Promise<number | undefined> {
  const found = await Promise.all(files.map((file) => stat(file).catch(() => undefined)));
  return found.every((info) => info?.isFile())
    ? found.reduce((total, info) => total + (info?.size ?? 0), 0)
    : undefined;
}

/** Undefined for streams and devices, which can be shared. */
async function identityOf(path: string): Promise<string | undefined> {
  if (path === "-") return undefined;
  const info = await stat(path).catch(() => undefined);
  if (!info) return resolve(path);
  return info.isFile() ? `${info.dev}:${info.ino}` : undefined;
}
