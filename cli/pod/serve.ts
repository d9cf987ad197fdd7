import { once } from "node:events";
import { createServer } from "node:http";
import { collectDefaultMetrics, type Registry } from "prom-client";
import { JobError, messageOf } from "../../crds/errors.ts";

type Answer = [status: number, body: string, contentType?: string];

/** The probes and metrics of a pod. No request changes anything. Returns the function that closes the port. */
export async function serve(port: number, registry: Registry, isReady: () => boolean): Promise<() => void> {
  collectDefaultMetrics({ register: registry, eventLoopMonitoringPrecision: 200 });
  const answer = async (method: string | undefined, path: string | undefined): Promise<Answer> => {
    if (method !== "GET" && method !== "HEAD") return [405, "This port only reads.\n"];
    if (path === "/healthz") return [200, "alive\n"];
    if (path === "/readyz") return isReady() ? [200, "ready\n"] : [503, "not ready\n"];
    if (path === "/metrics") return [200, await registry.metrics(), registry.contentType];
    return [404, "There are /healthz, /readyz and /metrics.\n"];
  };
  const server = createServer(async ({ method, url }, response) => {
    const failed = (error: unknown): Answer => [500, `${messageOf(error)}\n`];
    const [status, body, contentType = "text/plain"] = await answer(method, url?.split("?")[0]).catch(failed);
    response.writeHead(status, { "content-type": contentType }).end(body);
  });
  await once(server.listen(port), "listening").catch((error) => {
    throw new JobError("PortUnavailable", `Cannot listen on port ${port}: ${messageOf(error)}. Give another --port.`);
  });
  return () => server.close().closeAllConnections();
}
