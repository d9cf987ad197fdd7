import { type Logger, pino } from "pino";
import { JobError } from "../../crds/errors.ts";

/** One JSON object a line, on standard output. */
export function jsonLog(fields: Record<string, unknown>, level = "info"): Logger {
  const formatters = { level: (name: string) => ({ level: name }) };
  return pino(
    { level, base: fields, formatters, timestamp: pino.stdTimeFunctions.isoTime },
    pino.destination({ sync: true }),
  );
}

/** The kubelet keeps a failed container's last line, and the operator quotes it in the job's status. */
export function logFatal(log: Logger, error: unknown): void {
  const { message, stack } = error instanceof Error ? error : new Error(String(error));
  log.fatal(error instanceof JobError ? { reason: error.reason } : { stack }, message);
  process.exitCode = 1;
}
