import { spawn } from "node:child_process";
import { onTestFinished } from "vitest";
import { until } from "../../support/until.ts";
import { environment } from "./environment.ts";

/** A URL on loopback that leads to the pod's port until the test ends. */
export async function portForward(namespace: string, pod: string, port: number): Promise<string> {
  const args = ["port-forward", "-n", namespace, "--address=127.0.0.1", pod, `:${port}`];
  const env = { ...process.env, KUBECONFIG: environment.kubeconfig };
  const forwarder = spawn("kubectl", args, { env, stdio: ["ignore", "pipe", "inherit"] });
  onTestFinished(() => void forwarder.kill());
  let said = "";
  forwarder.stdout.on("data", (text) => {
    said += text;
  });
  const [address] = await until(() => /127\.0\.0\.1:\d+(?= ->)/.exec(said));
  return `http://${address}/`;
}
