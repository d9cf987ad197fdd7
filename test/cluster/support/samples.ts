import { expect } from "vitest";
import { eventually } from "./cluster.ts";
import { committedRows } from "./kafka.ts";
import { streamjoin } from "./tools.ts";

const ID = /^\{"id":"([^"]*)",/;

/** An id comes from a record's position, which differs between a file and a topic. */
function withoutIds(lines: readonly string[]): string[] {
  return lines.map((line) => line.replace(ID, "{")).sort();
}

export async function samplesOnFiles(manifest: string, inputs: Record<string, string>): Promise<string[]> {
  const flags = Object.entries(inputs).flatMap(([topic, file]) => ["--input", `${topic}=${file}`]);
  return (await streamjoin(["run", manifest, ...flags])).trimEnd().split("\n");
}

/** The topic comes to hold just these rows, each once, and each key stays in one partition. */
export async function expectSamples(topic: string, expected: readonly string[]): Promise<void> {
  const rows = await eventually(async () => {
    const committed = await committedRows(topic);
    return committed.length >= expected.length && committed;
  }, `${expected.length} rows in ${topic}`);
  const lines = rows.map(({ line }) => line);
  expect(expected.some((line) => line.includes('"like":1'))).toBe(true);
  expect(new Set(lines.map((line) => ID.exec(line)?.[1])).size).toBe(lines.length);
  expect(withoutIds(lines)).toEqual(withoutIds(expected));
  const places = new Set(rows.map(({ key, partition }) => `${key} ${partition}`));
  expect(places.size).toBe(new Set(rows.map(({ key }) => key)).size);
}
