import { constants } from "node:os";

/** Aborts at the first of the signals, with its name as the reason. A second one ends the process at once. */
export function stopSignal(names: readonly NodeJS.Signals[] = ["SIGINT", "SIGTERM"]): AbortSignal {
  const stopping = new AbortController();
  let firstAtMs = 0;
  for (const name of names) {
    process.on(name, () => {
      firstAtMs ||= Date.now();
      // Under npm or npx one Ctrl-C arrives twice: from the terminal, and passed on by the parent.
      if (Date.now() - firstAtMs > 500) process.exit(exitCodeFor(name));
      stopping.abort(name);
    });
  }
  return stopping.signal;
}

export function exitCodeFor(name: NodeJS.Signals): number {
  return 128 + constants.signals[name];
}
