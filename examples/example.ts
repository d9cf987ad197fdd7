import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { InvalidArgumentError } from "commander";
import { parse, stringify } from "yaml";
import type { Manifest } from "../crds/manifest.ts";
import { ROOT } from "./streamjoin.ts";

/** An example's folder. Each topic is a file of its name in data/. Paths are from the root of the repository. */
export class Example {
  private readonly folder: string;

  constructor(name: string) {
    this.folder = `examples/${name}`;
    mkdirSync(join(ROOT, this.folder, "data"), { recursive: true });
  }

  manifest(job: string): string {
    return `${this.folder}/${job}.yaml`;
  }

  fileOf(topic: string): string {
    return `${this.folder}/data/${topic}.jsonl`;
  }

  write(topics: Record<string, readonly object[]>): void {
    for (const [topic, records] of Object.entries(topics)) {
      writeFileSync(join(ROOT, this.fileOf(topic)), records.map((record) => `${JSON.stringify(record)}\n`).join(""));
    }
  }

  /** Writes an edited copy of a manifest to data/, and returns its path. */
  variant(job: string, edit: (manifest: Manifest) => void): string {
    const manifest = readManifest(this.manifest(job));
    edit(manifest);
    const path = `${this.folder}/data/${manifest.metadata.name}.yaml`;
    writeFileSync(join(ROOT, path), stringify(manifest));
    return path;
  }

  /** Runs a job, or a chain of them, on the files of its topics, and shows the last rows of each. */
  async run(manifests: string | readonly string[], shownRows = 2): Promise<void> {
    const paths = [manifests].flat();
    const specs = paths.map((path) => readManifest(path).spec);
    const written = specs.map(({ output }) => output.topic as string);
    const read = new Set(specs.flatMap(({ sources }) => sources.map(({ topic }) => topic)));
    await command(
      "run",
      ...paths,
      ...[...read].flatMap((topic) => (written.includes(topic) ? [] : ["--input", `${topic}=${this.fileOf(topic)}`])),
      ...written.flatMap((topic) => ["--output", (paths.length > 1 ? `${topic}=` : "") + this.fileOf(topic)]),
    );
    for (const topic of written) {
      const lines = readFileSync(join(ROOT, this.fileOf(topic)), "utf8")
        .trimEnd()
        .split("\n");
      for (const line of lines.slice(lines.length - shownRows)) console.log(line);
    }
  }
}

/** As it is written, with no defaults filled in. */
export function readManifest(path: string): Manifest {
  return parse(readFileSync(join(ROOT, path), "utf8"));
}

/** Shows a command of `streamjoin` and runs it, while this process goes on serving. If it fails, so does the example. */
export async function command(...args: string[]): Promise<void> {
  console.log(`\n$ streamjoin ${args.join(" ")}`);
  const [code] = await once(
    spawn(process.execPath, ["dist/cli/main.js", ...args], { cwd: ROOT, stdio: "inherit" }),
    "exit",
  );
  if (code !== 0) process.exit(code ?? 1);
}

/** Parses the value of a flag. */
export function atLeast(least: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least) return Number(text);
    throw new InvalidArgumentError(`Give a whole number, ${least} or more.`);
  };
}
