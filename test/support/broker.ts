import { type ChildProcess, execFile, spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { closeSync, openSync, readFileSync, rmSync } from "node:fs";
import { mkdtemp, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { type BrokerNode, brokerProperties, type Properties, propertiesText } from "./broker-properties.ts";
import { kafkaClassPath } from "./kafka-jars.ts";
import { freePort } from "./ports.ts";
import { until } from "./until.ts";

export interface BrokerOptions {
  /** The address to listen on and advertise. By default 127.0.0.1. */
  readonly host?: string;
  readonly properties?: Properties;
  /** Names of listeners beside PLAINTEXT. Each gets a free port. */
  readonly listeners?: readonly string[];
  /** More arguments for the tool that formats the storage. */
  readonly formatArguments?: readonly string[];
  /** By default the JVM is tuned for a short life. Benchmarks want its optimising compiler: pass `["-Xmx1g"]`. */
  readonly jvmArguments?: readonly string[];
}

export const QUICK_JVM = ["-Xms128m", "-Xmx768m", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-XX:-UsePerfData"];
const LOGGING = ["defaultLogLevel=warn", "log.kafka.server.KafkaRaftServer=info"].map(
  (setting) => `-Dorg.slf4j.simpleLogger.${setting}`,
);

/** A real one-node Kafka with fresh storage. */
export async function startBroker(options: BrokerOptions = {}): Promise<Broker> {
  return (await startCluster(1, options))[0] as Broker;
}

/** Brokers with the ids 1 to `size`. The first is also the controller, so leaders move only while it is up. */
export async function startCluster(size: number, options: BrokerOptions = {}): Promise<Broker[]> {
  const classPath = await kafkaClassPath();
  const clusterId = `A${randomBytes(16).toString("base64url").slice(1)}`;
  const controllerPort = await freePort();
  const brokers: Broker[] = [];
  for (let id = 1; id <= size; id++) {
    const ports: Record<string, number> = {};
    for (const name of ["PLAINTEXT", ...(options.listeners ?? [])]) ports[name] = await freePort();
    const node = { id, host: options.host ?? "127.0.0.1", ports };
    const folder = await mkdtemp(join(tmpdir(), "streamjoin-broker-"));
    const properties = { ...brokerProperties(node, size, controllerPort), "log.dirs": join(folder, "logs") };
    await writeFile(join(folder, "server.properties"), propertiesText({ ...properties, ...options.properties }));
    brokers.push(new Broker(node, folder, [...(options.jvmArguments ?? QUICK_JVM), ...LOGGING, "-cp", classPath]));
  }
  try {
    await Promise.all(brokers.map((broker) => broker.format(clusterId, options.formatArguments ?? [])));
    await Promise.all(brokers.map((broker) => broker.restart()));
    return brokers;
  } catch (error) {
    await Promise.all(brokers.map((broker) => broker.stop()));
    throw error;
  }
}

export class Broker {
  readonly id: number;
  /** The plaintext listener, as host:port. */
  readonly address: string;
  /** Holds `server.properties`, `broker.log` and the data. */
  readonly folder: string;
  private readonly node: BrokerNode;
  private readonly javaArguments: readonly string[];
  private child: ChildProcess | undefined;

  constructor(node: BrokerNode, folder: string, javaArguments: readonly string[]) {
    this.id = node.id;
    this.node = node;
    this.address = this.addressOf("PLAINTEXT");
    this.folder = folder;
    this.javaArguments = javaArguments;
    process.on("exit", this.discard);
  }

  /** Changes with each restart. */
  get pid(): number {
    return this.child?.pid as number;
  }

  addressOf(listener: string): string {
    return `${this.node.host}:${this.node.ports[listener]}`;
  }

  async format(clusterId: string, more: readonly string[]): Promise<void> {
    const tool = ["kafka.tools.StorageTool", "format", "-t", clusterId, "-c", "server.properties", ...more];
    await promisify(execFile)("java", [...this.javaArguments, ...tool], { cwd: this.folder });
  }

  /** Starts it on the same ports and data, after a kill if it still runs. Returns once it serves. */
  async restart(): Promise<void> {
    await this.kill();
    const logFile = join(this.folder, "broker.log");
    const log = openSync(logFile, "w");
    const command = [...this.javaArguments, "kafka.Kafka", "server.properties"];
    this.child = spawn("java", command, { cwd: this.folder, stdio: ["ignore", log, log] });
    closeSync(log);
    const hasStarted = (): boolean => {
      const text = readFileSync(logFile, "utf8");
      if (!this.isRunning()) throw new Error(`The broker exited while starting:\n${text.slice(-4000)}`);
      return text.includes("Kafka Server started");
    };
    await until(hasStarted, { timeoutMs: 180_000, what: `the start of the broker that logs to ${logFile}` });
  }

  /** Ends the process and keeps its data. With SIGTERM it first hands over what it leads. */
  async kill(signal: "SIGKILL" | "SIGTERM" = "SIGKILL"): Promise<void> {
    if (!this.child || !this.isRunning()) return;
    this.child.kill(signal);
    await once(this.child, "exit");
  }

  /** Its sockets stay open and silent until `thaw`. */
  freeze(): void {
    this.child?.kill("SIGSTOP");
  }

  thaw(): void {
    this.child?.kill("SIGCONT");
  }

  /** Ends it for good and removes its data. */
  async stop(): Promise<void> {
    await this.kill();
    process.off("exit", this.discard);
    this.discard();
  }

  private isRunning(): boolean {
    return this.child?.exitCode === null && this.child.signalCode === null;
  }

  private readonly discard = (): void => {
    this.child?.kill("SIGKILL");
    rmSync(this.folder, { recursive: true, force: true, maxRetries: 3 });
  };
}
