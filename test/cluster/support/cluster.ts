import { execFile } from "node:child_process";
import { randomBytes } from "node:crypto";
import { promisify } from "node:util";
import { describe } from "vitest";
import { until } from "../../support/until.ts";
import { environment } from "./environment.ts";
import { kubectl } from "./tools.ts";

/** A suite that signals the node's processes, which only the test bed allows. */
export const describeOnBed = describe.skipIf(!environment.kubeletPid);

/** Pods take long to start on a machine that runs a whole cluster, and quick polling would only slow them more. */
export function eventually<T>(condition: Parameters<typeof until<T>>[0], what?: string): Promise<T> {
  return until(condition, { timeoutMs: 300_000, everyMs: 600, what: what ?? String(condition) });
}

export function uniqueName(prefix: string): string {
  return `${prefix}-${randomBytes(3).toString("hex")}`;
}

export async function createSecret(namespace: string, name: string, stringData: Record<string, string>) {
  await kubectl(["apply", "-n", namespace, "-f", "-"], {
    apiVersion: "v1",
    kind: "Secret",
    metadata: { name },
    stringData,
  });
}

/** The process of a pod's first container, as the test bed sees it. */
export async function processOf(pod): Promise<number> {
  const id = pod.status.containerStatuses[0].containerID.replace("containerd://", "");
  const { stdout } = await promisify(execFile)("ctr", ["-n", "k8s.io", "tasks", "list"]);
  const [, pid] =
    stdout
      .split("\n")
      .find((line) => line.startsWith(id))
      ?.split(/\s+/) ?? [];
  if (!(Number(pid) > 1)) throw new Error(`Pod ${pod.metadata.name} has no process.`);
  return Number(pid);
}

export function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}
