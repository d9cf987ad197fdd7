import { connect, createServer, type Server, type Socket } from "node:net";
import { listen } from "./ports.ts";
import { type Api, onFrames, type RequestHead, replacePort, requestHead } from "./proxy-protocol.ts";

export interface Match {
  readonly api: Api;
  /** Before the request reaches the broker, or before its reply reaches the client. */
  readonly stage: "request" | "reply";
  /** The whole id, or a pattern. Fetches have none. */
  readonly transactionalId?: string | RegExp;
  /** How many matches to let by first. */
  readonly skip?: number;
  /** How often to fire. By default once. */
  readonly times?: number;
}

export interface Message extends RequestHead {
  /** The whole frame. A hook may change it in place. */
  readonly frame: Buffer;
}

/** `drop` loses the message and leaves the connection open. `cut` loses it and closes the connection. */
export type Verdict = "forward" | "drop" | "cut";

/** Until an async hook returns, its message and those behind it are held. With no verdict the message is forwarded. */
export type Hook = (message: Message) => unknown;

export interface Trap {
  /** How often the hook has been called: the proof that a fault happened. */
  readonly fired: number;
  remove(): void;
}

interface Rule {
  readonly match: Match;
  readonly hook: Hook;
  seen: number;
  fired: number;
}

/** A loopback proxy before plaintext brokers. It rewrites their addresses in replies, so clients stay on it. */
export async function startProxy(...brokers: string[]): Promise<FaultProxy> {
  const proxy = new FaultProxy();
  for (const broker of brokers) await proxy.front(broker);
  return proxy;
}

export class FaultProxy {
  /** The proxy's port for each broker's address. */
  private readonly ports = new Map<string, number>();
  private readonly servers: Server[] = [];
  private readonly sockets = new Set<Socket>();
  private readonly rules = new Set<Rule>();
  private isRefusing = false;

  /** What to give clients as their bootstrap broker. */
  get address(): string {
    return `127.0.0.1:${[...this.ports.values()][0]}`;
  }

  async front(broker: string): Promise<void> {
    const server = createServer((client) => (this.isRefusing ? client.destroy() : this.relay(client, broker)));
    this.servers.push(server);
    this.ports.set(broker, await listen(server));
  }

  intercept(match: Match, action: Verdict | Hook): Trap {
    const hook = typeof action === "string" ? () => action : action;
    const rule = { match, hook, seen: 0, fired: 0, remove: () => void this.rules.delete(rule) };
    this.rules.add(rule);
    return rule;
  }

  /** Cuts every connection, and each new one until `heal`. */
  cutAll(): void {
    this.isRefusing = true;
    for (const socket of this.sockets) socket.destroy();
  }

  /** Accepts connections again, and removes every trap. */
  heal(): void {
    this.isRefusing = false;
    this.rules.clear();
  }

  async close(): Promise<void> {
    this.cutAll();
    await Promise.all(this.servers.map((server) => new Promise((resolve) => server.close(resolve))));
  }

  private relay(client: Socket, broker: string): void {
    const [host, port] = broker.split(":");
    const upstream = connect(Number(port), host as string);
    const unanswered = new Map<number, RequestHead>();
    let requests = Promise.resolve();
    let replies = Promise.resolve();
    // A request that was forwarded still takes effect when its client has died, so the broker's side outlives it.
    const hangUpIfDone = (): void => {
      if (client.destroyed && unanswered.size === 0) upstream.destroy();
    };
    const pass = async (stage: Match["stage"], message: Message, to: Socket): Promise<void> => {
      const verdict = await this.judge(stage, message);
      if (verdict === "forward") to.write(message.frame);
      if (verdict === "cut") for (const socket of [client, upstream]) socket.destroy();
      if (stage === "reply" || verdict !== "forward") unanswered.delete(message.correlationId);
      hangUpIfDone();
    };
    onFrames(client, (frame) => {
      const head = requestHead(frame);
      unanswered.set(head.correlationId, head);
      requests = requests.then(() => pass("request", { ...head, frame }, upstream));
    });
    onFrames(upstream, (frame) => {
      const head = unanswered.get(frame.readInt32BE(4)) as RequestHead;
      if (head.api === "Metadata" || head.api === "FindCoordinator") {
        for (const [address, ownPort] of this.ports) replacePort(frame, address, ownPort);
      }
      replies = replies.then(() => pass("reply", { ...head, frame }, client));
    });
    this.track(client).on("close", hangUpIfDone);
    this.track(upstream).on("close", () => replies.then(() => client.end()));
  }

  private track(socket: Socket): Socket {
    this.sockets.add(socket);
    // Peers die here by design, and the close event that follows an error does the cleaning up.
    return socket
      .setNoDelay(true)
      .on("error", () => {})
      .on("close", () => this.sockets.delete(socket));
  }

  private async judge(stage: Match["stage"], message: Message): Promise<Verdict> {
    for (const rule of [...this.rules]) {
      const { skip = 0, times = 1 } = rule.match;
      if (!matches(rule.match, stage, message) || rule.seen++ < skip || rule.fired >= times) continue;
      rule.fired++;
      const verdict = await rule.hook(message);
      if (verdict === "drop" || verdict === "cut") return verdict;
    }
    return "forward";
  }
}

function matches(match: Match, stage: Match["stage"], { api, transactionalId }: Message): boolean {
  if (match.stage !== stage || match.api !== api) return false;
  if (match.transactionalId instanceof RegExp)
    return transactionalId !== undefined && match.transactionalId.test(transactionalId);
  return match.transactionalId === undefined || match.transactionalId === transactionalId;
}
