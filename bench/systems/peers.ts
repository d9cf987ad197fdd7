import { readdirSync } from "node:fs";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";
import { cacheFolder, fillOnce, mavenClassPath } from "../../test/support/cache.ts";
import { FLAT } from "../rig/row-check.ts";
import { OUT_OF_ORDER_MS } from "../rig/workload.ts";
import { CHECKPOINT_INTERVAL_MS, type System, type Tuning } from "./system.ts";

export const PEERS_FOLDER = fileURLToPath(new URL("../peers", import.meta.url));

interface Peer extends Pick<System, "name" | "latencyTunings"> {
  /** The folder of its POM and sources. */
  readonly project: string;
  readonly mainClass: string;
  readonly heap: string;
  readonly tuning: Tuning;
}

function flinkEvery(intervalMs: number, more: Tuning = {}): Tuning {
  return {
    "execution.checkpointing.interval": `${intervalMs}ms`,
    "pipeline.auto-watermark-interval": "10ms",
    "execution.buffer-timeout.interval": "5ms",
    ...more,
  };
}

function streamsEvery(intervalMs: number): Tuning {
  return {
    "commit.interval.ms": intervalMs,
    "poll.ms": 5,
    "producer.linger.ms": Math.min(intervalMs, 20),
    "producer.retry.backoff.ms": 5,
  };
}

/** Each checkpoint writes all the timers that are on the heap, and only the new ones of those in RocksDB. */
const TIMERS_IN_ROCKSDB = { "state.backend.rocksdb.timer-service.factory": "ROCKSDB" };
/** A checkpoint then writes only a log of the changes, whatever the size of the state. */
const CHANGELOG = { "state.changelog.enabled": true };
const FLINK = { project: "flink", mainClass: "FlinkJob" };

const PEERS: Peer[] = [
  {
    ...FLINK,
    name: "flink-rocksdb",
    heap: "1g",
    tuning: { "state.backend.type": "rocksdb" },
    latencyTunings: {
      "changelog-100ms": flinkEvery(100, CHANGELOG),
      "changelog-30ms": flinkEvery(30, CHANGELOG),
      "rocksdb-timers-100ms": flinkEvery(100, TIMERS_IN_ROCKSDB),
      "heap-timers-100ms": flinkEvery(100),
    },
  },
  {
    name: "streams",
    project: "streams",
    mainClass: "StreamsJob",
    heap: "1g",
    tuning: {},
    latencyTunings: {
      "10ms": streamsEvery(10),
      "3ms": streamsEvery(3),
      "30ms": streamsEvery(30),
      "100ms": streamsEvery(100),
    },
  },
  {
    ...FLINK,
    name: "flink-heap",
    heap: "2g",
    tuning: { "state.backend.type": "hashmap" },
    latencyTunings: {
      "changelog-30ms": flinkEvery(30, CHANGELOG),
      "changelog-100ms": flinkEvery(100, CHANGELOG),
      "100ms": flinkEvery(100),
    },
  },
];

export const PEER_SYSTEMS: System[] = PEERS.map((peer) => ({
  name: peer.name,
  shape: FLAT,
  latencyTunings: peer.latencyTunings,
  async command({ name, brokers, folder }, { afterMs, tuning }) {
    const properties = {
      "java.io.tmpdir": folder,
      "java.net.preferIPv4Stack": true,
      "org.slf4j.simpleLogger.defaultLogLevel": "warn",
      "job.name": name,
      "job.brokers": brokers.join(","),
      "job.folder": folder,
      "job.afterMs": afterMs,
      "job.outOfOrderMs": OUT_OF_ORDER_MS,
      "job.checkpointIntervalMs": CHECKPOINT_INTERVAL_MS,
    };
    const jvm = ["-XX:+UseParallelGC", `-Xms${peer.heap}`, `-Xmx${peer.heap}`, "-cp", await build(peer.project)];
    const settings = assignments({ ...peer.tuning, ...tuning });
    return ["java", ...jvm, ...assignments(properties).map((text) => `-D${text}`), peer.mainClass, ...settings];
  },
}));

/** Fetches and compiles into the cache, on first use. Returns the class path. */
async function build(project: string): Promise<string> {
  const pom = join(PEERS_FOLDER, project, "pom.xml");
  const jars = await mavenClassPath(project, pom);
  const sources = [PEERS_FOLDER, join(PEERS_FOLDER, project)].flatMap((folder) =>
    readdirSync(folder).flatMap((file) => (file.endsWith(".java") ? [join(folder, file)] : [])),
  );
  const classes = cacheFolder(`${project}-classes`, [pom, ...sources]);
  await fillOnce(classes, "javac", (into) => ["-proc:none", "-cp", jars, "-d", into, ...sources]);
  return [classes, jars].join(delimiter);
}

function assignments(settings: Tuning): string[] {
  return Object.entries(settings).map(([name, value]) => `${name}=${value}`);
}
