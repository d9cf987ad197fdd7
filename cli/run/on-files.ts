import { rmSync } from "node:fs";
import { formatDuration } from "../../crds/duration.ts";
import type { ManifestFile } from "../../crds/manifest-file.ts";
import { plural } from "../../lib/base/text.ts";
import { unlessOutputClosed } from "../../lib/formats/files/write/destination.ts";
import { scratchFolder } from "../../lib/storage/scratch-folder.ts";
import type { ChainFiles } from "../../tools/run/chain.ts";
import { filesOfChain } from "../../tools/run/chain.ts";
import { type FilesContext, type FilesOptions, runOnFiles } from "../../tools/run/on-files.ts";
import { progressBar } from "../progress.ts";
import { untilStopped } from "../signals.ts";
import { say } from "../terminal.ts";
import { formatSummary } from "./summary.ts";

const SHOWN_REJECTS = 10;

export async function showChainOnFiles(
  chain: readonly ManifestFile[],
  options: Omit<FilesOptions, keyof ChainFiles> & ChainFiles,
): Promise<void> {
  const [only, ...others] = chain;
  if (only && others.length === 0) {
    return showRunOnFiles(only, { ...options, output: options.output.at(-1), rejects: options.rejects.at(-1) });
  }
  const scratch = await scratchFolder(options.stateDir);
  // A signal ends the process from within a job.
  process.once("exit", () => rmSync(scratch, { recursive: true, force: true }));
  const files = await filesOfChain(chain, options, scratch);
  for (const [index, file] of chain.entries())
    await showRunOnFiles(file, { ...options, ...(files[index] as (typeof files)[number]) });
}

/** Runs a job on files, with its progress, first rejects and summary on standard error. */
async function showRunOnFiles(file: ManifestFile, options: FilesOptions): Promise<void> {
  const { metadata } = file.manifest;
  const rowsGoToTerminal = options.output === undefined && process.stdout.isTTY;
  try {
    const { graph, counts, elapsedMs, warnings, failure } = await untilStopped((signal) =>
      runOnFiles(file, options, {
        signal,
        startProgress: (phase) => (phase === "Joining" && rowsGoToTerminal ? undefined : progressBar(phase)),
        onReject: rejectPrinter(options.rejects !== undefined),
        onNotice: say,
        onWarning: warn,
      }),
    );
    say(`${metadata.name}: ${plural(counts.rows, "row")} in ${formatDuration(elapsedMs)}`);
    say(...formatSummary(graph, counts));
    for (const warning of warnings) warn(warning);
    if (failure) throw failure;
  } catch (error) {
    unlessOutputClosed(error);
  }
}

function warn(message: string): void {
  say(`Warning: ${message}`);
}

/** Shows the first few, and then where the rest are. */
function rejectPrinter(areKept: boolean): FilesContext["onReject"] {
  let count = 0;
  return (reject, place) => {
    if (++count <= SHOWN_REJECTS) {
      const where =
        place.line === undefined ? `${place.file}, record ${reject.offset + 1}` : `${place.file}:${place.line}`;
      say(`${where}: ${reject.reason}: ${reject.detail}`);
    } else if (count === SHOWN_REJECTS + 1) {
      say(`More rejects follow. ${areKept ? "All go to the --rejects file." : "Add --rejects FILE to keep them all."}`);
    }
  };
}
