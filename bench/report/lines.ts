import { type SystemName, TITLES } from "../systems/system.ts";
import {
  field,
  type Measure,
  MICROS_AN_EVENT,
  RATE,
  RATE_WITH_BROKER,
  RATE_WITHOUT_COMPILER,
  STATE_MB,
  threeDigits,
} from "./measures.ts";
import type { Results } from "./results.ts";

type Target = readonly [relation: "<" | "<=" | ">=", bound: number];

/** A line of the table. Its target is for our median, or with `beside` for the ratio of ours to that series'. */
export interface Line {
  readonly title: string;
  readonly measure: Measure;
  readonly series: string;
  readonly beside?: string;
  readonly target?: Target | undefined;
}

const PEERS = ["flink-rocksdb", "streams", "flink-heap"] as const;
const PLAIN = "throughput/streamjoin";
const P99 = field("p99Ms");
const PEAK = { measure: field("peakMiB"), target: ["<", 512] } as const;
const KEEPS_UP = { measure: RATE, beside: PLAIN, target: [">=", 0.8] } as const;
const FILE_RUN = { series: "file/streamjoin", beside: "file/duckdb" };
const BYTES = { measure: field("bytes"), beside: "bytes/json-none" };

export function linesOf(results: Results): Line[] {
  const besidePeers = (measure: Measure, targets: Partial<Record<SystemName, Target>> = {}): Line[] =>
    PEERS.filter((peer) => results.series[`throughput/${peer}`]).map((peer) => ({
      title: `  beside ${TITLES[peer]}`,
      measure,
      series: PLAIN,
      beside: `throughput/${peer}`,
      target: targets[peer],
    }));
  return [
    { title: "Events a CPU-second", measure: RATE, series: PLAIN },
    ...besidePeers(RATE, { "flink-rocksdb": [">=", 5], streams: [">=", 3], "flink-heap": [">=", 1.5] }),
    ...besidePeers(RATE_WITHOUT_COMPILER).map((line) => ({ ...line, title: `${line.title}, less its JIT compiler` })),
    { title: "With the broker's CPU", measure: RATE_WITH_BROKER, series: PLAIN },
    ...besidePeers(RATE_WITH_BROKER, { "flink-rocksdb": [">=", 3.5] }),
    { title: "A worker's peak MiB", series: PLAIN, ...PEAK },
    ...besidePeers(PEAK.measure),
    { title: "Ten times the window: events a CPU-second", series: "window", ...KEEPS_UP },
    { title: "  peak MiB", series: "window", ...PEAK },
    { title: "  MB of compressed state", measure: STATE_MB, series: "window" },
    { title: "Ten times the input: events a CPU-second", series: "input", ...KEEPS_UP },
    { title: "  peak MiB", series: "input", ...PEAK },
    { title: "One key takes half: events a CPU-second", series: "hot-key", ...KEEPS_UP },
    { title: "Avro input: events a CPU-second", measure: RATE, series: "avro", beside: PLAIN },
    ...latencyLines(results, "half"),
    ...latencyLines(results, "common"),
    {
      title: "8 workers: CPU µs an event",
      measure: MICROS_AN_EVENT,
      series: "workers",
      beside: PLAIN,
      target: ["<=", 1.3],
    },
    { title: "An idle worker: % of a core", measure: field("workerPercent", 2), series: "idle", target: ["<", 1] },
    { title: "  its coordinator", measure: field("coordinatorPercent", 2), series: "idle" },
    {
      title: "Output bytes beside plain JSON: Avro with LZ4",
      series: "bytes/avro-lz4",
      ...BYTES,
      target: ["<=", 0.15],
    },
    { title: "  JSON with LZ4", series: "bytes/json-lz4", ...BYTES },
    { title: "A file run beside DuckDB: seconds", measure: field("wallSeconds", 1), ...FILE_RUN, target: ["<=", 4] },
    { title: "  CPU seconds", measure: field("cpuSeconds", 1), ...FILE_RUN },
  ];
}

/** The product is shown with each of its tunings, and each peer with the best of those that have been measured. */
function latencyLines(results: Results, load: string): Line[] {
  const medianOf = (series: string, measure: Measure): number => results.spread(series, measure)?.median ?? Number.NaN;
  const tuningsOf = (system: SystemName): string[] =>
    Object.keys(results.series).filter((series) => series.startsWith(`latency/${load}/${system}/`));
  const bestOf = (system: SystemName): string[] =>
    tuningsOf(system)
      .sort((a, b) => medianOf(a, P99) - medianOf(b, P99))
      .slice(0, 1);
  const detailOf = (series: string): string =>
    `${series.split("/").at(-1)}, p50 ${Math.round(medianOf(series, field("p50Ms")))}, ${threeDigits(medianOf(series, field("viewsPerSecond")))} views/s`;

  return tuningsOf("streamjoin").flatMap((series): Line[] => [
    { title: `p99 ms at ${load} load (${detailOf(series)})`, measure: P99, series, target: ["<", 500] },
    ...PEERS.flatMap((peer) =>
      bestOf(peer).map((beside): Line => {
        const title = `  beside ${TITLES[peer]} (${detailOf(beside)})`;
        return { title, measure: P99, series, beside, target: ["<", 1] };
      }),
    ),
  ]);
}
