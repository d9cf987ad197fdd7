import { execFile } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { mkdir, mkdtemp, rename, rm } from "node:fs/promises";
import { homedir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";

const pom = fileURLToPath(new URL("pom.xml", import.meta.url));
const cache = join(homedir(), ".cache", "streamjoin");
const jars = join(cache, `kafka-${createHash("sha256").update(readFileSync(pom)).digest("hex").slice(0, 12)}`);

export function hasKafkaJars(): boolean {
  return existsSync(jars);
}

/** The class path of Kafka's broker and Java client. Maven fetches them on first use. */
export async function kafkaClassPath(): Promise<string> {
  if (!hasKafkaJars()) await fetchJars();
  return join(jars, "*");
}

/** The folder appears by one rename, so a run that is interrupted or has a rival never sees half of it. */
async function fetchJars(): Promise<void> {
  await mkdir(cache, { recursive: true });
  const partial = await mkdtemp(`${jars}.partial-`);
  try {
    const goal = ["dependency:copy-dependencies", `-DoutputDirectory=${partial}`];
    await promisify(execFile)("mvn", ["-q", "-B", "-f", pom, ...goal]);
    await rename(partial, jars);
  } catch (error) {
    const output = (error as { stdout?: string }).stdout || String(error);
    if (!hasKafkaJars()) throw new Error(`Maven could not fetch Kafka's jars:\n${output}`);
  } finally {
    await rm(partial, { recursive: true, force: true });
  }
}
