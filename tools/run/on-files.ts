import type { Spec } from "../../crds/manifest.ts";
import type { ManifestFile } from "../../crds/manifest-file.ts";
import type { JobGraph } from "../../engine/graph/graph.ts";
import { lossWarnings, strictError } from "../../engine/job/advice.ts";
import { compileJob } from "../../engine/job/job.ts";
import { fileRowShapeOf } from "../../engine/job/row-shape.ts";
import type { Counts } from "../../engine/records/counts.ts";
import { type FilePlace, formatReject, type Reject } from "../../engine/records/reject.ts";
import type { JobError } from "../../lib/base/errors.ts";
import { openJsonLinesFile } from "../../lib/formats/files/write/write-file.ts";
import { ALL_GROUPS } from "../../lib/state/key-groups.ts";
import { stateLimits } from "../../lib/state/limits.ts";
import { openRocks } from "../../lib/state/rocks.ts";
import { State } from "../../lib/state/state.ts";
import { scratchFolder } from "../../lib/storage/scratch-folder.ts";
import { runPhase, type ToolContext, type UseResource, withResources } from "../context.ts";
import type { RegistryOptions } from "../options.ts";
import { withRegistry } from "../records/registry.ts";
import { FileRun } from "./file-run.ts";
import { checkTargets, parseInputs, rejectedSourcesError, totalBytes } from "./inputs.ts";
import { openRowFile } from "./row-schema.ts";

export interface FilesOptions extends RegistryOptions {
  /** Each is TOPIC=FILE, or one more file of the topic before it. */
  readonly input: readonly string[];
  /** Standard output by default. */
  readonly output?: string;
  readonly rejects?: string;
  readonly asStream?: boolean;
  /** Fail on any reject, late record or suspect field. */
  readonly strict?: boolean;
  readonly stateDir?: string;
  readonly stateMemoryBytes?: number;
}

export interface FilesContext extends ToolContext<"Reading" | "Joining"> {
  readonly onReject: (reject: Reject, place: FilePlace) => void;
  readonly onNotice: (message: string) => void;
  readonly onWarning: (message: string) => void;
}

export interface FilesResult {
  readonly graph: JobGraph;
  readonly counts: Counts;
  readonly elapsedMs: number;
  /** Those that only the whole input could show. */
  readonly warnings: readonly string[];
  /** Not thrown, since the counts explain it. */
  readonly failure: JobError | undefined;
}

/** Runs a job to its end on files that stand for its topics. */
export async function runOnFiles(
  file: ManifestFile,
  options: FilesOptions,
  context: FilesContext,
): Promise<FilesResult> {
  const { spec } = file.manifest;
  const message = "is missing, and a file has no Kafka timestamps. Add `time: {field: …}`.";
  const hasClock = spec.time.mode === "processing";
  file.refuse(
    spec.sources.flatMap(({ time, changelog }, index) =>
      time?.field || changelog || hasClock ? [] : [{ path: ["sources", index, "time"], message }],
    ),
  );
  const inputs = parseInputs(options.input, spec);
  await checkTargets([...inputs.values()].flat(), { "--output": options.output, "--rejects": options.rejects });
  return withResources(context.signal, (use) => joinFiles(spec, inputs, options, context, use));
}

async function joinFiles(
  spec: Spec,
  inputs: Map<string, string[]>,
  options: FilesOptions,
  context: FilesContext,
  use: UseResource,
): Promise<FilesResult> {
  const { signal, onNotice, onWarning: warn } = context;
  const startedAtMs = Date.now();
  const job = compileJob(spec);
  const rowFile = openRowFile(options.output, withRegistry(spec, options), fileRowShapeOf(job), { inputs, warn });
  const output = await use(rowFile, (file) => file.abandon());
  const rejectsFile =
    options.rejects === undefined ? undefined : await use(openJsonLinesFile(options.rejects), (file) => file.abandon());
  const limits = stateLimits(options.stateMemoryBytes);
  const opening = scratchFolder(options.stateDir).then((folder) => openRocks(folder, limits));
  const disks = await use(opening, (opened) => opened.destroy());

  const onReject = (reject: Reject, place: FilePlace): void => {
    context.onReject(reject, place);
    const line = rejectsFile && formatReject(reject, place);
    if (line) rejectsFile.add(line, 0, line.length);
  };
  const runOptions = { inputs, asStream: options.asStream ?? false, output, onReject, onNotice, signal };
  const run = new FileRun(job, new State(disks, ALL_GROUPS, limits), runOptions);
  const flushRejects = async (): Promise<void> => rejectsFile?.flush();
  await runPhase(context, "Reading", await totalBytes([...inputs.values()].flat()), run.read(), flushRejects);
  if (!run.hasFailedSource) {
    await runPhase(context, "Joining", run.waitingEvents, run.write(), flushRejects);
    await output.finish();
  }
  await rejectsFile?.finish();

  const { counts, warnings } = run;
  const failure =
    rejectedSourcesError(job.graph, counts) ?? (options.strict ? strictError(counts, warnings.length > 0) : undefined);
  return {
    graph: job.graph,
    counts,
    warnings: [...warnings, ...lossWarnings(job.graph, counts, "files")],
    elapsedMs: Date.now() - startedAtMs,
    failure,
  };
}
