import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { formatCount, formatTable } from "../cli/terminal.ts";
import { Checker } from "./rig/checker.ts";
import { childrenPeakMiB, cpuSeconds, endedChildrenCpuSeconds } from "./rig/meter.ts";
import { MAIN, onStage, type Stage } from "./rig/stage.ts";
import { Workload, workloadSpec } from "./rig/workload.ts";

const { values } = parseArgs({
  options: {
    views: { type: "string", default: "3000000" },
    runs: { type: "string", default: "3" },
    workers: { type: "string", default: "1" },
    window: { type: "string", default: "120" },
  },
});
const afterMs = 1000 * Number(values.window);

/** The shipped command from start to exit, exactly once and with checkpoints on. All its processes count. */
async function runOnce(
  { brokers, addresses, kafka, folder }: Stage,
  workload: Workload,
  name: string,
): Promise<string[]> {
  const spec = workloadSpec("bench", addresses, afterMs);
  const output = { ...(spec.output as object), topic: name };
  const manifest = join(folder, `${name}.yaml`);
  const job = { apiVersion: "streamjoin.dev/v1alpha1", kind: "StreamJoin", metadata: { name } };
  await writeFile(manifest, JSON.stringify({ ...job, spec: { ...spec, output, checkpoint: { interval: "10s" } } }));

  const brokerPid = brokers[0]?.pid as number;
  const [jobBefore, brokerBefore, startedAtMs] = [endedChildrenCpuSeconds(), cpuSeconds(brokerPid), Date.now()];
  const args = [MAIN, "run", manifest, "--until-end", "--workers", values.workers, "--state-dir", join(folder, name)];
  const run = spawn(process.execPath, args, { stdio: ["ignore", "inherit", "pipe"] });
  let [peakMiB, said] = [0, ""];
  run.stderr.on("data", (text) => {
    said += text;
  });
  const watch = setInterval(() => {
    peakMiB = Math.max(peakMiB, childrenPeakMiB(run.pid as number));
  }, 100);
  const [code] = await once(run, "close");
  clearInterval(watch);
  if (code !== 0) throw new Error(`The job failed:\n${said}`);
  const [jobSeconds, broker] = [endedChildrenCpuSeconds() - jobBefore, cpuSeconds(brokerPid) - brokerBefore];
  const seconds = [(Date.now() - startedAtMs) / 1000, jobSeconds, broker].map((figure) => figure.toFixed(1));

  await new Checker(kafka, name, workload, afterMs).finish();
  const rate = Math.round((workload.views + workload.engagements) / jobSeconds);
  return [name, ...seconds, formatCount(rate), peakMiB.toFixed(0)];
}

await onStage(1, async (stage) => {
  const workload = new Workload("bench");
  await workload.createTopics(stage.kafka);
  await workload.preload(stage.kafka, Number(values.views));
  console.log(`${formatCount(workload.views)} views and ${formatCount(workload.engagements)} engagements.`);
  const table = [["run", "wall s", "job CPU s", "broker CPU s", "events a CPU-second", "worker's peak MiB"]];
  for (let run = 1; run <= Number(values.runs); run++) table.push(await runOnce(stage, workload, `run-${run}`));
  console.log(`${formatTable(table)}\nEvery row of every run equals the generator's truth.`);
});
