import { execFile } from "node:child_process";
import { promisify } from "node:util";

export interface ConsumedRecord {
  readonly partition: number;
  readonly offset: number;
  readonly timestampMs: number;
  readonly key: Buffer | null;
  readonly value: Buffer | null;
}

/** Runs librdkafka's command-line client, and returns what it printed. */
export async function kcat(broker: string, args: readonly string[], input: Buffer | string = ""): Promise<Buffer> {
  const limits = { encoding: "buffer", maxBuffer: 2 ** 31 - 1, timeout: 100_000, killSignal: "SIGKILL" } as const;
  const run = promisify(execFile)("kcat", ["-q", "-b", broker, ...args], limits);
  // If kcat exits without reading, its own error says more than the broken pipe.
  run.child.stdin?.on("error", () => {}).end(input);
  return (await run).stdout;
}

/**
 * What a read-committed consumer that shares no code with ours sees now, by partition and then offset.
 * It stops at the first open transaction of each partition.
 */
export async function readCommitted(broker: string, topic: string): Promise<ConsumedRecord[]> {
  const settings = ["isolation.level=read_committed", "check.crcs=true", "fetch.wait.max.ms=10"];
  const args = ["-C", "-t", topic, "-o", "beginning", "-e", "-f", "%p %o %T %K %S\\n%k%s"];
  const records = parseRecords(await kcat(broker, [...args, ...settings.flatMap((setting) => ["-X", setting])]));
  return records.sort((a, b) => a.partition - b.partition || a.offset - b.offset);
}

function parseRecords(printed: Buffer): ConsumedRecord[] {
  const records: ConsumedRecord[] = [];
  let at = 0;
  const take = (length: number): Buffer | null => {
    if (length < 0) return null;
    at += length;
    return printed.subarray(at - length, at);
  };
  while (at < printed.length) {
    const line = String(take(printed.indexOf("\n", at) + 1 - at));
    const [partition = 0, offset = 0, timestampMs = 0, keyBytes = 0, valueBytes = 0] = line.split(" ").map(Number);
    records.push({ partition, offset, timestampMs, key: take(keyBytes), value: take(valueBytes) });
  }
  return records;
}
