import type { Reporter, TestModule } from "vitest/node";

/** In CI every prerequisite is installed, so a skipped test is one that has silently stopped checking. */
export class NoSkipsReporter implements Reporter {
  onTestRunEnd(modules: readonly TestModule[]): void {
    const skipped = modules.flatMap((module) => [...module.children.allTests("skipped")]);
    if (skipped.length === 0) return;
    console.error(`With CI=true no test may be skipped, but ${skipped.length} were:`);
    for (const test of skipped) console.error(`  ${test.module.relativeModuleId}: ${test.fullName}`);
    process.exitCode = 1;
  }
}
