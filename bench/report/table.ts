import { formatCount, formatTable } from "../../cli/terminal.ts";
import { type SystemName, TITLES } from "../systems/system.ts";
import { eventsPerCpuSecond, type Results, type Sample, type Spread } from "./results.ts";

type Measured = Spread | undefined;
type Format = (figure: number) => string;

interface Target {
  readonly text: string;
  isMet(figure: number): boolean;
}

/** A line of the table. Its target is held against `compared`, or if that is absent against our median. */
interface Row {
  readonly title: string;
  readonly format: Format;
  readonly ours: Measured;
  readonly other?: Measured;
  /** How our median relates to the other's, and how to write that. */
  readonly compared?: readonly [(ours: number, other: number) => number, Format];
  readonly target?: Target;
}

const PEERS = ["flink-rocksdb", "streams", "flink-heap"] as const;
const LEAST_SPEED_UP = { "flink-rocksdb": 5, streams: 3, "flink-heap": 1.5 };

const whole: Format = (figure) => formatCount(Math.round(figure));
const rate: Format = (figure) => formatCount(Number(figure.toPrecision(3)));
const tenths: Format = (figure) => figure.toFixed(1);
const hundredths: Format = (figure) => figure.toFixed(2);
const TIMES = [(ours: number, other: number) => ours / other, (ratio: number) => `${hundredths(ratio)}x`] as const;
const FEWER = [
  (ours: number, other: number) => 100 * (1 - ours / other),
  (saved: number) => `-${tenths(saved)}%`,
] as const;

const atLeast = (bound: number, unit: string): Target => ({ text: `>= ${bound}${unit}`, isMet: (it) => it >= bound });
const atMost = (bound: number, unit: string): Target => ({ text: `<= ${bound}${unit}`, isMet: (it) => it <= bound });
const under = (bound: number, unit = ""): Target => ({ text: `< ${bound}${unit}`, isMet: (it) => it < bound });

/** A row for each figure of ours that has been measured: the median, and the range in brackets. */
export function formatResults(results: Results): string {
  const rows = [...throughputRows(results), ...variantRows(results), ...latencyRows(results), ...otherRows(results)];
  const table = formatTable([
    ["figure", "StreamJoin", "beside", "compared", "target", "met"],
    ...rows.flatMap(cellsOf),
  ]);
  const scaled = Object.entries(results.series).flatMap(([name, { scale }]) => (scale < 1 ? [name] : []));
  return scaled.length > 0 ? `${table}\nNot at full size: ${scaled.join(", ")}.` : table;
}

function cellsOf({ title, format, ours, other, compared, target }: Row): string[][] {
  if (!ours || (compared && !other)) return [];
  const show = ({ median, least, most }: Spread): string =>
    least === most ? format(median) : `${format(median)} (${format(least)}-${format(most)})`;
  const figure = compared && other ? compared[0](ours.median, other.median) : ours.median;
  const verdict = target ? [target.text, target.isMet(figure) ? "yes" : "NO"] : [];
  return [[title, show(ours), other ? show(other) : "", compared?.[1](figure) ?? "", ...verdict]];
}

function throughputRows(results: Results): Row[] {
  const of = (system: SystemName, figureOf: (sample: Sample) => number | undefined): Measured =>
    results.spread(`throughput/${system}`, figureOf);
  const figure = (
    title: string,
    format: Format,
    figureOf: (sample: Sample) => number | undefined,
    targetOf: (peer?: (typeof PEERS)[number]) => Target | undefined,
  ): Row[] => {
    const ours = of("streamjoin", figureOf);
    const besides = PEERS.map((peer) => ({
      title: `  beside ${TITLES[peer]}`,
      other: of(peer, figureOf),
      target: targetOf(peer),
    }));
    return [
      { title, format, ours, target: targetOf() },
      ...besides.map((row) => ({ ...row, format, ours, compared: TIMES })),
    ];
  };
  const withBroker = ({ events = 0, cpuSeconds = 0, brokerSeconds = 0 }: Sample): number =>
    events / (cpuSeconds + brokerSeconds);
  return [
    ...figure("Events a CPU-second", rate, eventsPerCpuSecond, (peer) => peer && atLeast(LEAST_SPEED_UP[peer], "x")),
    ...figure("With the broker's CPU", rate, withBroker, (peer) =>
      peer === "flink-rocksdb" ? atLeast(3.5, "x") : undefined,
    ),
    ...figure(
      "A worker's peak MiB",
      whole,
      ({ peakMiB }) => peakMiB,
      (peer) => (peer ? undefined : under(512)),
    ),
  ];
}

/** Each is set beside the product on the plain workload. */
function variantRows(results: Results): Row[] {
  const beside = (title: string, series: string, figureOf: (sample: Sample) => number, format: Format): Row => ({
    title,
    format,
    ours: results.spread(series, figureOf),
    other: results.spread("throughput/streamjoin", figureOf),
    compared: TIMES,
  });
  const speed = (title: string, series: string): Row =>
    beside(`${title}: events a CPU-second`, series, eventsPerCpuSecond, rate);
  const peak = (series: string): Row => ({
    title: "  peak MiB",
    format: whole,
    ours: results.spread(series, ({ peakMiB }) => peakMiB),
    target: under(512),
  });
  const target = atLeast(0.8, "x");
  const micros = (sample: Sample): number => 1e6 / eventsPerCpuSecond(sample);
  return [
    { ...speed("Ten times the window", "window"), target },
    peak("window"),
    {
      title: "  MB of compressed state",
      format: whole,
      ours: results.spread("window", ({ stateBytes = 0 }) => stateBytes / 1e6),
    },
    { ...speed("Ten times the input", "input"), target },
    peak("input"),
    { ...speed("One key takes half", "hot-key"), target },
    speed("Avro input", "avro"),
    { ...beside("8 workers: CPU µs an event", "workers", micros, hundredths), target: atMost(1.3, "x") },
  ];
}

function latencyRows(results: Results): Row[] {
  return Object.entries({ half: "half load", common: "a common load" }).flatMap(([load, loadTitle]) => {
    const [own = ""] = bestLatency(results, load, "streamjoin");
    const p99Of = (series: string): Measured => results.spread(series, ({ p99Ms }) => p99Ms);
    const detail = (series: string): string => {
      const median = (field: string): number => results.spread(series, (sample) => sample[field])?.median ?? 0;
      return `p50 ${whole(median("p50Ms"))} at ${rate(median("viewsPerSecond"))}/s`;
    };
    const ours = { format: whole, ours: p99Of(own) };
    const besides = PEERS.flatMap((peer) =>
      bestLatency(results, load, peer).map((series) => ({
        ...ours,
        title: `  beside ${TITLES[peer]} (${series.split("/").at(-1)}, ${detail(series)})`,
        other: p99Of(series),
        compared: TIMES,
        target: under(1, "x"),
      })),
    );
    return [{ ...ours, title: `p99 ms at ${loadTitle} (${detail(own)})`, target: under(500) }, ...besides];
  });
}

/** The series of the system's tuning with the lowest p99, if any has been measured. */
function bestLatency(results: Results, load: string, system: SystemName): string[] {
  const p99Of = (series: string): number => results.spread(series, ({ p99Ms }) => p99Ms)?.median ?? 0;
  const tried = Object.keys(results.series).filter((series) => series.startsWith(`latency/${load}/${system}/`));
  return tried.sort((a, b) => p99Of(a) - p99Of(b)).slice(0, 1);
}

function otherRows(results: Results): Row[] {
  const field = (series: string, name: string): Measured => results.spread(series, (sample) => sample[name]);
  const bytes = (title: string, name: string): Row => ({
    title,
    format: whole,
    ours: field("bytes", name),
    other: field("bytes", "jsonBytes"),
    compared: FEWER,
  });
  const file = (title: string, name: string): Row => ({
    title,
    format: tenths,
    ours: field("file/streamjoin", name),
    other: field("file/duckdb", name),
    compared: TIMES,
  });
  return [
    { title: "An idle worker: % of a core", format: tenths, ours: field("idle", "workerPercent"), target: under(1) },
    { title: "  its coordinator", format: tenths, ours: field("idle", "coordinatorPercent") },
    { ...bytes("Output bytes: Avro with LZ4, beside plain JSON", "avroLz4Bytes"), target: atLeast(85, "% fewer") },
    bytes("  JSON with LZ4", "jsonLz4Bytes"),
    { ...file("A file run beside DuckDB: seconds", "wallSeconds"), target: atMost(4, "x") },
    file("  CPU seconds", "cpuSeconds"),
  ];
}
