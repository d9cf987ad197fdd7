import { execFileSync } from "node:child_process";
import { createServer } from "node:http";
import type { TestProject } from "vitest/node";
import { type Broker, startBroker } from "./broker.ts";
import { listen } from "./ports.ts";
import { skipNotice } from "./prerequisites.ts";

declare module "vitest" {
  interface ProvidedContext {
    /** Answers with the shared broker's address, and starts it when first asked. */
    sharedBrokerUrl: string;
  }
}

/** Quick to abort and slow to fence itself. On a broker that restarts, early aborts would lose their markers. */
const NEVER_RESTARTED = {
  "transaction.abort.timed.out.transaction.cleanup.interval.ms": 1000,
  "broker.session.timeout.ms": 120_000,
};

export default async function setUp(project: TestProject): Promise<() => Promise<void>> {
  const notice = skipNotice();
  if (notice) console.log(notice);
  execFileSync("npm", ["run", "--silent", "build"], { cwd: project.config.root, stdio: "inherit" });

  let broker: Promise<Broker> | undefined;
  const starter = createServer((_request, response) => {
    broker ??= startBroker({ properties: NEVER_RESTARTED });
    broker.then(
      ({ address }) => response.end(address),
      (error) => response.writeHead(500).end(String(error)),
    );
  });
  project.provide("sharedBrokerUrl", `http://127.0.0.1:${await listen(starter)}`);

  return async () => {
    starter.close().closeAllConnections();
    await (await broker?.catch(() => undefined))?.stop();
  };
}
