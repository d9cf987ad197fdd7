import type { TestProject } from "vitest/node";
import { type SecuredBroker, startSecuredBroker } from "../../support/secured-broker.ts";
import { environment, OPERATOR_NAMESPACE, TEST_LABEL } from "./environment.ts";
import { createNamespace, helm, installOperator, kubectl } from "./tools.ts";

declare module "vitest" {
  interface ProvidedContext {
    kafka: Omit<SecuredBroker, "broker"> & { address: string };
  }
}

const BROKER = {
  "transaction.abort.timed.out.transaction.cleanup.interval.ms": 1000,
  "broker.session.timeout.ms": 120_000,
};

/** One broker and one operator for all suites. */
export default async function setUp(project: TestProject): Promise<() => Promise<void>> {
  const others = await kubectl(["get", "crd", "streamjoins.streamjoin.dev", "--ignore-not-found", "-o", "name"]);
  if (others)
    throw new Error("This cluster has StreamJoin's CRD, which the tests would change and delete. Use another.");
  const [{ broker, ...secured }] = await Promise.all([
    startSecuredBroker({ host: environment.host, properties: BROKER }),
    createNamespace(OPERATOR_NAMESPACE).then(() => installOperator()),
  ]);
  project.provide("kafka", { ...secured, address: broker.address });
  return async () => {
    if (!environment.kubeletPid || process.env.STREAMJOIN_TEST_CLEAR) await clear().finally(() => broker.stop());
    else await broker.stop();
  };
}

/** The test bed is thrown away whole, but a user's cluster is left as it was found. */
async function clear(): Promise<void> {
  await installOperator();
  await kubectl(["delete", "crd", "streamjoins.streamjoin.dev", "--timeout=5m"]);
  await helm(["uninstall", "streamjoin", "-n", OPERATOR_NAMESPACE]);
  await kubectl(["delete", "namespace", "-l", TEST_LABEL, "--timeout=5m"]);
}
