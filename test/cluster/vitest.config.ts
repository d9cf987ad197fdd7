import { defineConfig } from "vitest/config";
import { NoSkipsReporter } from "../support/no-skips-reporter.ts";

const limits = { testTimeout: 360_000, hookTimeout: 360_000 };
/** These stop the operator or the kubelet, which every other suite relies on, so they run last and alone. */
const DISRUPTIVE = "test/cluster/operator.test.ts";

export default defineConfig({
  test: {
    globalSetup: "test/cluster/support/global-setup.ts",
    reporters: process.env.CI === "true" ? ["verbose", new NoSkipsReporter()] : ["verbose"],
    // The suites mostly wait for pods.
    maxWorkers: 8,
    projects: [
      { test: { ...limits, name: "jobs", include: ["test/cluster/*.test.ts"], exclude: [DISRUPTIVE] } },
      { test: { ...limits, name: "operator", include: [DISRUPTIVE], sequence: { groupOrder: 1 } } },
    ],
  },
});
