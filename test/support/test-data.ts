import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { describe } from "vitest";
import { hasTestData } from "./prerequisites.ts";

export { hasTestData };

/** A suite that reads public data sets, which are not part of the repository. */
export const describeData = describe.skipIf(!hasTestData);

/** The path of a file in the folder that STREAMJOIN_TEST_DATA names. */
export function testData(path: string): string {
  return join(process.env.STREAMJOIN_TEST_DATA ?? "STREAMJOIN_TEST_DATA", path);
}

/** KuaiRand's log as CSV, with all the lines of one user in so many. */
export function kuairandLog(oneUserIn: number): string {
  const packed = readFileSync(testData("kuairand/log_standard_4_25_to_5_08_pure.csv.gz"));
  const [header, ...lines] = String(gunzipSync(packed)).split("\n");
  return [header, ...lines.filter((line) => Number.parseInt(line, 10) % oneUserIn === 0), ""].join("\n");
}
