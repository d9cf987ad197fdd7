export type Properties = Readonly<Record<string, string | number | boolean>>;

export interface BrokerNode {
  readonly id: number;
  readonly host: string;
  /** By listener name. Brokers talk to each other through PLAINTEXT. */
  readonly ports: Readonly<Record<string, number>>;
}

/** A broker's configuration. Node 1 is the only controller, which starts fastest. */
export function brokerProperties(node: BrokerNode, size: number, controllerPort: number): Properties {
  const listeners = Object.entries(node.ports).map(([name, port]) => `${name}://${node.host}:${port}`);
  const controller = node.id === 1 ? [`CONTROLLER://127.0.0.1:${controllerPort}`] : [];
  return {
    "node.id": node.id,
    "process.roles": node.id === 1 ? "broker,controller" : "broker",
    "controller.quorum.voters": `1@127.0.0.1:${controllerPort}`,
    "controller.listener.names": "CONTROLLER",
    listeners: [...listeners, ...controller].join(","),
    "advertised.listeners": listeners.join(","),
    "inter.broker.listener.name": "PLAINTEXT",
    "auto.create.topics.enable": false,
    "offsets.topic.num.partitions": 1,
    "offsets.topic.replication.factor": size,
    "transaction.state.log.num.partitions": size,
    "transaction.state.log.replication.factor": size,
    "transaction.state.log.min.isr": Math.min(size, 2),
    "group.initial.rebalance.delay.ms": 0,
    "broker.heartbeat.interval.ms": 500,
    "broker.session.timeout.ms": size === 1 ? 6000 : 3000,
    "num.network.threads": 2,
    "num.io.threads": 4,
    "background.threads": 2,
    "log.cleaner.dedupe.buffer.size": 8 << 20,
    "log.index.size.max.bytes": 1 << 20,
  };
}

export function propertiesText(properties: Properties): string {
  return Object.entries(properties)
    .map(([name, value]) => `${name}=${String(value).replaceAll("\\", "\\\\").replaceAll("\n", "\\n")}\n`)
    .join("");
}
