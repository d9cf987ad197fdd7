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

/** Has something closed when the work ends. A stop can come while it is being opened, so this takes the promise. */
export type Hold = <T>(opening: Promise<T>, close: (opened: T) => Promise<void>) => Promise<T>;

/** Does the work, unless a signal ends the process first. Either way, all that it holds is closed. */
export async function untilStopped(work: (hold: Hold, signal: AbortSignal) => Promise<void>): Promise<void> {
  const undo: (() => Promise<void>)[] = [];
  const hold: Hold = (opening, close) => {
    undo.push(() => opening.then(close, () => {}));
    return opening;
  };
  const signal = stopSignal();
  try {
    // A read from a pipe may never return, so a stop cannot wait for the next chunk.
    const stopped = new Promise<never>((_, reject) => signal.addEventListener("abort", () => reject(signal.reason)));
    await Promise.race([work(hold, signal), stopped]);
  } catch (error) {
    if (!signal.aborted) throw error;
  } finally {
    for (const step of undo) await step();
  }
  if (signal.aborted) process.exit(exitCodeFor(signal.reason));
}
