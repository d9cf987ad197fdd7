import { defineConfig } from "vitest/config";
import { NoSkipsReporter } from "./test/support/no-skips-reporter.ts";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    exclude: ["test/cluster/**"],
    globalSetup: "test/support/global-setup.ts",
    reporters: process.env.CI === "true" ? ["default", new NoSkipsReporter()] : ["default"],
    // Most suites wait on a broker or a child process, so two fit even on two cores.
    maxWorkers: 2,
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
