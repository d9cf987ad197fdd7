import { spawnSync } from "node:child_process";
import { randomInt } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { parseArgs } from "node:util";

const SCALE = 10;
/** Many times what a round takes. A parser that spins cannot be stopped from inside its own process. */
const HANG_MS = 20 * 60_000;

const options = { seed: { type: "string" }, minutes: { type: "string", default: "5" } } as const;
const { values, positionals } = parseArgs({ options, allowPositionals: true });
const [firstSeed, minutes] = [Number(values.seed ?? randomInt(2 ** 30)), Number(values.minutes)];
const files = readdirSync("test", { recursive: true, encoding: "utf8" })
  .map((path) => `test/${path}`)
  .filter((path) => path.endsWith(".test.ts") && /\bfuzz(ing|Runs)\b/.test(readFileSync(path, "utf8")))
  .filter((path) => positionals.length === 0 || positionals.some((part) => path.includes(part)));

if (!Number.isInteger(firstSeed) || !(minutes >= 0) || files.length === 0) {
  console.error("Usage: npm run fuzz -- [--seed N] [--minutes N] [part of a fuzz test's path]");
  process.exit(2);
}

const deadline = Date.now() + minutes * 60_000;
for (let seed = firstSeed; seed === firstSeed || Date.now() < deadline; seed++) {
  console.log(`Fuzzing ${files.length} files with seed ${seed}.`);
  const env = { ...process.env, FUZZ_SEED: String(seed), FUZZ_SCALE: String(SCALE) };
  // With threads for workers, one kill ends them all.
  const args = ["node_modules/vitest/vitest.mjs", "run", "--pool=threads", "--reporter=dot", ...files];
  const { status } = spawnSync(process.execPath, args, {
    env,
    stdio: "inherit",
    timeout: HANG_MS,
    killSignal: "SIGKILL",
  });
  if (status === 0) continue;
  console.error(`Seed ${seed} failed or hung. Repeat it with: npm run fuzz -- --seed ${seed} --minutes 0`);
  process.exit(1);
}
console.log("Nothing was found.");
