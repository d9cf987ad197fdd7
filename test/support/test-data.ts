import { join } from "node:path";
import { describe } from "vitest";
import { hasTestData } from "./prerequisites.ts";

export { hasTestData };

/** A suite that reads public data sets, which are not part of the repository. */
export const describeData = describe.skipIf(!hasTestData);

/** The path of a file in the folder that STREAMJOIN_TEST_DATA names. */
export function testData(path: string): string {
  return join(process.env.STREAMJOIN_TEST_DATA ?? "STREAMJOIN_TEST_DATA", path);
}
