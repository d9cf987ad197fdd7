import { execFile } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { mkdir, mkdtemp, rename, rm } from "node:fs/promises";
import { homedir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";

const CACHE = join(homedir(), ".cache", "streamjoin");

/** Where what is made from these files is kept. An edit to one of them gives another folder. */
export function cacheFolder(name: string, files: readonly string[]): string {
  const hash = createHash("sha256");
  for (const file of files) hash.update(readFileSync(file));
  return join(CACHE, `${name}-${hash.digest("hex").slice(0, 12)}`);
}

/** Where what is made from a commit is kept. */
export function commitFolder(name: string, commit: string): string {
  return join(CACHE, `${name}-${commit.slice(0, 12)}`);
}

/** Where a version of a tool is kept. */
export function versionFolder(name: string, version: string): string {
  return join(CACHE, `${name}-${version}`);
}

/**
 * Fills the folder by a command, unless it exists. It appears by one rename, so a run that is interrupted or has a
 * rival never sees half of it.
 */
export async function fillOnce(folder: string, program: string, argsFor: (into: string) => string[]): Promise<void> {
  if (existsSync(folder)) return;
  await mkdir(CACHE, { recursive: true });
  const partial = await mkdtemp(`${folder}.partial-`);
  try {
    await promisify(execFile)(program, argsFor(partial));
    await rename(partial, folder);
  } catch (error) {
    const output = (error as { stdout?: string }).stdout || String(error);
    if (!existsSync(folder)) throw new Error(`${program} could not fill ${folder}:\n${output}`);
  } finally {
    await rm(partial, { recursive: true, force: true });
  }
}

/** The class path of a POM's dependencies. Maven fetches them on first use. */
export async function mavenClassPath(name: string, pom: string): Promise<string> {
  const jars = cacheFolder(name, [pom]);
  const goal = ["-q", "-B", "-f", pom, "dependency:copy-dependencies"];
  await fillOnce(jars, "mvn", (into) => [...goal, `-DoutputDirectory=${into}`]);
  return join(jars, "*");
}
