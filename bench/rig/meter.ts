import { readFileSync } from "node:fs";

/* CPU time and memory as Linux counts them, for all of a process's threads. */

const TICKS_PER_SECOND = 100;

function statOf(pid: number): number[] {
  return readFileSync(`/proc/${pid}/stat`, "utf8")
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

/** The largest peak among the process's children that are running now. */
export function childrenPeakMiB(pid: number): number {
  try {
    const children = readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8").split(" ").filter(Boolean);
    const peaks = children.map((child) =>
      Number(/VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${child}/status`, "utf8"))?.[1] ?? 0),
    );
    return Math.max(0, ...peaks) / 1024;
  } catch {
    return 0;
  }
}
