import { afterAll, expect, vi } from "vitest";

const SEED = Number(process.env.FUZZ_SEED ?? 20260131);
const SCALE = Number(process.env.FUZZ_SCALE ?? 1);
const MAX_MEMORY_KIB = 1024 * 1024;

if (SCALE > 1) vi.setConfig({ testTimeout: 600_000 });

afterAll(() => {
  expect(process.resourceUsage().maxRSS, "the peak memory in KiB, which damage must not inflate").toBeLessThan(
    MAX_MEMORY_KIB,
  );
});

/** Parameters for fast-check: seeded and quick, unless `npm run fuzz` gives another seed and a larger scale. */
export function fuzzRuns(quickRuns: number): { seed: number; numRuns: number } {
  return { seed: SEED, numRuns: quickRuns * SCALE };
}
