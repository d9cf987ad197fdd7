import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { QUICK_JVM } from "./broker.ts";
import type { Properties } from "./broker-properties.ts";
import { kafkaClassPath } from "./kafka-jars.ts";
import type { ConsumedRecord } from "./kcat.ts";

export interface JavaRecord {
  readonly key: Buffer | string | null;
  readonly value: Buffer | string | null;
  /** By default the Java client places the record by its key. */
  readonly partition?: number;
  readonly timestampMs?: number;
  /** Names of headers to add. */
  readonly headers?: readonly string[];
}

export interface JavaProducer {
  /** Returns the records' offsets, once they are stored. */
  send(topic: string, records: readonly JavaRecord[]): Promise<number[]>;
  begin(): Promise<void>;
  commit(): Promise<void>;
  abort(): Promise<void>;
}

export interface JavaTopic {
  readonly id: string;
  readonly replicas: number;
  /** For each partition: how many replicas are in sync, and its leader's id. */
  readonly inSync: number[];
  readonly leaders: number[];
}

/** Kafka's Java client in a JVM of its own. It takes some seconds to start, so a suite shares one. */
export async function startJavaClient(broker: string): Promise<JavaClient> {
  const source = fileURLToPath(new URL("JavaClient.java", import.meta.url));
  const logging = "-Dorg.slf4j.simpleLogger.defaultLogLevel=error";
  return new JavaClient(spawn("java", [...QUICK_JVM, logging, "-cp", await kafkaClassPath(), source, broker]));
}

export class JavaClient {
  private readonly child: ChildProcessWithoutNullStreams;
  private readonly replies: AsyncIterator<string>;
  private readonly exited: Promise<unknown>;
  private errorOutput = "";

  constructor(child: ChildProcessWithoutNullStreams) {
    this.child = child;
    this.exited = once(child, "close");
    this.replies = createInterface(child.stdout)[Symbol.asyncIterator]();
    child.stderr.on("data", (chunk) => {
      this.errorOutput += chunk;
    });
  }

  /** With a `transactional.id` among its settings, it has fenced that id on return. */
  async producer(settings: Properties = {}): Promise<JavaProducer> {
    const producer = await this.ask<number>({ do: "open", settings });
    return {
      send: (topic, records) => {
        const encoded = records.map((record) => ({ ...record, key: toText(record.key), value: toText(record.value) }));
        return this.ask({ do: "send", producer, topic, records: encoded });
      },
      begin: () => this.ask({ do: "begin", producer }),
      commit: () => this.ask({ do: "commit", producer }),
      abort: () => this.ask({ do: "abort", producer }),
    };
  }

  /** By partition and then offset, up to each partition's first open transaction. */
  async readCommitted(topic: string): Promise<ConsumedRecord[]> {
    const rows = await this.ask<[number, number, number, string | null, string | null][]>({ do: "consume", topic });
    return rows
      .map(([partition, offset, timestampMs, key, value]) => ({
        partition,
        offset,
        timestampMs,
        key: toBytes(key),
        value: toBytes(value),
      }))
      .sort((a, b) => a.partition - b.partition || a.offset - b.offset);
  }

  growTopic(topic: string, partitions: number): Promise<void> {
    return this.ask({ do: "growTopic", topic, partitions });
  }

  describeTopic(topic: string): Promise<JavaTopic> {
    return this.ask({ do: "describeTopic", topic });
  }

  /** The id of the broker that coordinates a transactional id that has been used. */
  coordinatorOf(id: string): Promise<number> {
    return this.ask({ do: "coordinatorOf", id });
  }

  /** Does what `kafka-transactions.sh abort` does, to each open transaction of the partition. */
  abortHanging(topic: string, partition: number): Promise<void> {
    return this.ask({ do: "abortHanging", topic, partition });
  }

  /** Keyed by "topic-partition". */
  groupOffsets(group: string): Promise<Record<string, number>> {
    return this.ask({ do: "groupOffsets", group });
  }

  async stop(): Promise<void> {
    this.child.kill("SIGKILL");
    await this.exited;
  }

  private async ask<T>(command: object): Promise<T> {
    this.child.stdin.write(`${JSON.stringify(command)}\n`);
    const line = await this.replies.next();
    if (line.done) throw new Error(`The Java client exited:\n${this.errorOutput}`);
    const { result, error } = JSON.parse(line.value);
    if (error) throw new Error(error);
    return result;
  }
}

function toText(bytes: Buffer | string | null): string | null {
  return bytes === null ? null : Buffer.from(bytes).toString("base64");
}

function toBytes(text: string | null): Buffer | null {
  return text === null ? null : Buffer.from(text, "base64");
}
