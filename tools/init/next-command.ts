import { existsSync } from "node:fs";
import { shellWord } from "../../lib/base/text.ts";
import { isJoin, type JobDraft } from "./draft.ts";

/** The command that runs the manifest on the inputs that it was made from. It replaces no file. */
export function nextCommand(draft: JobDraft, manifestPath: string): string {
  const { logs } = draft;
  const run = `${process.env.npm_command === "exec" ? "npx " : ""}streamjoin run ${pathWord(manifestPath)}`;
  if (logs[0]?.inputs[0]?.kafka) return run;
  const flags = logs.flatMap((log) => log.inputs.map(({ name }) => `--input ${shellWord(`${log.topic}=${name}`)}`));
  return `${run} ${flags.join(" ")} --output ${freePath(isJoin(draft) ? "samples" : "counts")}`;
}

function pathWord(path: string): string {
  return shellWord(/^-./.test(path) ? `./${path}` : path);
}

function freePath(stem: string): string {
  let path = `${stem}.jsonl`;
  for (let count = 2; existsSync(path); count++) path = `${stem}-${count}.jsonl`;
  return path;
}
