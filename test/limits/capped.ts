import { execFileSync } from "node:child_process";
import { streamjoin } from "../jobs/command.ts";

/** The kernel's limit on all writable memory, Buffers and native code's included, which a heap limit leaves out. */
export const MEMORY_CAP_BYTES = 512 * 2 ** 20;
/** Counted in CPU time, so that a busy machine fails no test. */
const CPU_CAP_SECONDS = 20;

/** Node 24 reserves 512 MiB for compiled code as it starts. Linux counts that as writable, though it takes no memory. */
function reservedForCodeBytes() {
  if (process.platform !== "linux") return 0;
  const maps = execFileSync(process.execPath, ["-p", 'fs.readFileSync("/proc/self/maps", "utf8")']).toString();
  const sizes = [...maps.matchAll(/^(\w+)-(\w+) rwx/gm)].map(([, from, to]) => Number(`0x${to}`) - Number(`0x${from}`));
  return Math.max(0, ...sizes);
}

const DATA_CAP_KIB = (MEMORY_CAP_BYTES + reservedForCodeBytes()) / 1024;

export const CAPPED_NODE = [
  "sh",
  "-c",
  `ulimit -d ${DATA_CAP_KIB} && ulimit -t ${CPU_CAP_SECONDS} && ulimit -c 0 && exec "$0" "$@"`,
  process.execPath,
];

/** Runs the built command to its end under the caps. */
export function capped(...args) {
  return streamjoin(args, { node: CAPPED_NODE });
}
