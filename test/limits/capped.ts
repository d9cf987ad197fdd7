import { streamjoin } from "../jobs/command.ts";

/** The kernel's limit on all writable memory, Buffers and native code's included, which a heap limit leaves out. */
export const MEMORY_CAP_BYTES = 512 * 2 ** 20;
/** Counted in CPU time, so that a busy machine fails no test. */
const CPU_CAP_SECONDS = 20;

export const CAPPED_NODE = [
  "sh",
  "-c",
  `ulimit -d ${MEMORY_CAP_BYTES / 1024} && ulimit -t ${CPU_CAP_SECONDS} && ulimit -c 0 && exec "$0" "$@"`,
  process.execPath,
];

/** Runs the built command to its end under the caps. */
export function capped(...args) {
  return streamjoin(args, { node: CAPPED_NODE });
}
