import { randomBytes } from "node:crypto";
import { describe, inject } from "vitest";
import { hasBroker, hasJava, hasKcat } from "./prerequisites.ts";

/** The run's shared broker, as host:port. Importing this file starts it. Empty where the Kafka suites are skipped. */
export const brokerAddress = process.env.STREAMJOIN_TEST_BROKER || (hasJava ? await startSharedBroker() : "");

/** A suite that uses the shared broker. */
export const describeKafka = describe.skipIf(!hasBroker);
/** A suite that uses the shared broker and kcat, as `readCommitted` does. */
export const describeKcat = describe.skipIf(!hasBroker || !hasKcat);

/** A name for a topic, group or transactional id that no other test has. */
export function uniqueName(prefix = "test"): string {
  return `${prefix}-${randomBytes(5).toString("hex")}`;
}

async function startSharedBroker(): Promise<string> {
  const response = await fetch(inject("sharedBrokerUrl"));
  if (!response.ok) throw new Error(await response.text());
  return response.text();
}
