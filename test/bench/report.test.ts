import { join } from "node:path";
import { expect, test } from "vitest";
import { delaysOf } from "../../bench/figures/latency.ts";
import { field } from "../../bench/report/measures.ts";
import { Results } from "../../bench/report/results.ts";
import { formatResults } from "../../bench/report/table.ts";
import { scratchFolder } from "../jobs/command.ts";

test("a series that is measured again replaces the file's, and the others stay", () => {
  const file = join(scratchFolder(), "results.json");
  const first = new Results(file, 1);
  for (const workerPercent of [3, 1, 8]) first.add("idle", { workerPercent });
  first.add("bytes", { rows: 1 });
  new Results(file, 1).add("bytes", { rows: 2 });
  const saved = new Results(file, 1);
  expect(saved.spread("idle", field("workerPercent"))).toEqual({ median: 3, least: 1, most: 8 });
  expect(saved.series.bytes.samples).toEqual([{ rows: 2 }]);
});

test("the table says which targets are met, and holds a peer to its best latency", () => {
  const results = new Results(undefined, 1);
  for (const [system, cpuSeconds] of Object.entries({ streamjoin: 10, "flink-rocksdb": 60, streams: 25 }))
    results.add(`throughput/${system}`, { events: 1_200_000, cpuSeconds, brokerSeconds: 5, peakMiB: 300 });
  for (const [series, p99Ms] of Object.entries({ "streamjoin/default": 300, "streams/slow": 900, "streams/fast": 200 }))
    results.add(`latency/half/${series}`, { p50Ms: 100, p99Ms, viewsPerSecond: 1000 });
  const table = formatResults(results);
  expect(table).toMatch(/Flink, RocksDB +120,000 +20,000 +6\.00x +>= 5x +yes/);
  expect(table).toMatch(/Kafka Streams +120,000 +48,000 +2\.50x +>= 3x +NO/);
  expect(table).toMatch(/Flink, RocksDB +80,000 +18,500 +4\.33x +>= 3\.5x +yes/);
  expect(table).toMatch(/Kafka Streams \(fast.* 300 +200 +1\.50x +< 1x +NO/);
});

test("a row's delay counts from the input that closed its window, and a missing row is an error", () => {
  const ticks = [
    { firstRow: 1, endRow: 3, sentAtMs: 100 },
    { firstRow: 3, endRow: 3, sentAtMs: 120 },
    { firstRow: 3, endRow: 5, sentAtMs: 140 },
  ];
  expect(delaysOf(ticks, Float64Array.of(Number.NaN, 150, 150, 150, 440))).toEqual({ p50Ms: 50, p99Ms: 300 });
  expect(() => delaysOf(ticks, Float64Array.of(0, 150, 150, Number.NaN, 440))).toThrow("A row never came");
});
