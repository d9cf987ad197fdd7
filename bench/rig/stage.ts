import { mkdtemp, rm } from "node:fs/promises";
import { cpus, tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { type Broker, startCluster } from "../../test/support/broker.ts";
import { connectKafka } from "../../worker/kafka/connect.ts";
import type { Kafka } from "../../worker/kafka/kafka.ts";

export const MAIN = fileURLToPath(new URL("../../dist/cli/main.js", import.meta.url));

export interface Stage {
  readonly brokers: Broker[];
  readonly addresses: string[];
  readonly kafka: Kafka;
  readonly folder: string;
}

/** Runs a benchmark beside fresh brokers and a scratch folder, and removes both afterwards. */
export async function onStage(brokerCount: number, act: (stage: Stage) => Promise<void>): Promise<void> {
  console.log(`Node ${process.versions.node} on ${cpus().length} cores of ${cpus()[0]?.model}.`);
  // Three brokers that restart all the time do better with the quick-starting JVM of the tests.
  const brokers = await startCluster(brokerCount, brokerCount === 1 ? { jvmArguments: ["-Xmx1g"] } : {});
  const addresses = brokers.map(({ address }) => address);
  const kafka = connectKafka({ brokers: addresses });
  const folder = await mkdtemp(join(tmpdir(), "streamjoin-bench-"));
  try {
    await act({ brokers, addresses, kafka, folder });
  } finally {
    await kafka.close();
    await Promise.all(brokers.map((broker) => broker.stop()));
    await rm(folder, { recursive: true, force: true, maxRetries: 5 });
  }
}
