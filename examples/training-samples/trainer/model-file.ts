import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { deserialize, serialize } from "node:v8";
import type { Position } from "./consumer.ts";

const VERSION = 1;

export interface Saved {
  /** What the weights and the offsets belong to. */
  readonly identity: unknown;
  readonly memory: Float32Array;
  readonly positions: readonly Position[];
}

/** One file and one rename, so a crash leaves the old weights with the old positions, or the new with the new. */
export function save(path: string, saved: Saved): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(`${path}.new`, serialize({ version: VERSION, ...saved }), { flush: true });
  renameSync(`${path}.new`, path);
}

export function load(path: string, identity: unknown): Saved | undefined {
  if (!existsSync(path)) return undefined;
  const saved = decode(readFileSync(path));
  if (saved?.version === VERSION && isDeepStrictEqual(saved.identity, identity)) return saved;
  throw new Error(`${path} is not a model of this topic and these settings. Delete it, or name another file.`);
}

function decode(bytes: Buffer): (Saved & { version: number }) | undefined {
  try {
    return deserialize(bytes);
  } catch {
    return undefined;
  }
}
