import { readdirSync, readFileSync } from "node:fs";

/* CPU time and memory as Linux counts them, for all of a process's threads. */

const TICKS_PER_SECOND = 100;

function statOf(pid: number): number[] {
  return fieldsOf(readFileSync(`/proc/${pid}/stat`, "utf8"));
}

function fieldsOf(stat: string): number[] {
  return stat
    .replace(/^.*\) /s, "")
    .split(" ")
    .map(Number);
}

export function cpuSeconds(pid: number): number {
  const [user = 0, system = 0] = statOf(pid).slice(11);
  return (user + system) / TICKS_PER_SECOND;
}

/** Of all this process's descendants that have ended. */
export function endedChildrenCpuSeconds(): number {
  const [user = 0, system = 0] = statOf(process.pid).slice(13);
  return (user + system) / TICKS_PER_SECOND;
}

/** Of the process and all its descendants, running or ended. */
export function treeCpuSeconds(pid: number): number {
  const ticks = statOf(pid).slice(11, 15);
  return sum(ticks) / TICKS_PER_SECOND + sum(childrenOf(pid).map(treeCpuSeconds));
}

/** Of a JVM's compiler threads, which are busy only while it warms up. Other processes have none. */
export function compilerCpuSeconds(pid: number): number {
  const stats = readdirSync(`/proc/${pid}/task`).map((thread) => readIfAlive(`/proc/${pid}/task/${thread}/stat`));
  const compilers = stats.filter((stat) => /\(C\d CompilerThre/.test(stat));
  return sum(compilers.flatMap((stat) => fieldsOf(stat).slice(11, 13))) / TICKS_PER_SECOND;
}

export function childrenOf(pid: number): number[] {
  return readIfAlive(`/proc/${pid}/task/${pid}/children`).split(" ").filter(Boolean).map(Number);
}

/** The most that the process has had resident. */
export function peakMiB(pid: number): number {
  return Number(/VmHWM:\s+(\d+)/.exec(readIfAlive(`/proc/${pid}/status`))?.[1] ?? 0) / 1024;
}

/** The largest peak among the process's children that are running now. */
export function childrenPeakMiB(pid: number): number {
  return Math.max(0, ...childrenOf(pid).map(peakMiB));
}

export function sum(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

function readIfAlive(path: string): string {
  try {
    return readFileSync(path, "utf8");
  } catch {
    return "";
  }
}
