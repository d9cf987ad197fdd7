import { readFileSync } from "node:fs";
import { beforeAll, describe, expect, test } from "vitest";
import { parse } from "yaml";
import { specSchema } from "../../crds/manifest.ts";
import { api } from "./support/api.ts";
import { eventually, uniqueName } from "./support/cluster.ts";
import { OPERATOR_NAMESPACE } from "./support/environment.ts";
import { EXAMPLE } from "./support/live-feed.ts";
import { createNamespace, helm, kubectl } from "./support/tools.ts";

const namespace = uniqueName("definition");
const example = parse(readFileSync(EXAMPLE, "utf8"));
const { spec } = example;
const [view, ...signals] = spec.sources;

function tryJob(edit: object, name = "job") {
  const path = `/apis/streamjoin.dev/v1alpha1/namespaces/${namespace}/streamjoins?dryRun=All&fieldValidation=Strict`;
  return api.call("POST", path, { body: { ...example, metadata: { name }, spec: { ...spec, ...edit } } });
}

beforeAll(() => createNamespace(namespace));

describe("the API server", () => {
  test("fills in the defaults that streamjoin run does", async () => {
    const edit = { workers: undefined };
    expect((await tryJob(edit)).spec).toEqual(specSchema.parse({ ...spec, ...edit }));
  });

  test.for([
    ["an unknown field", { outptu: {} }, 'unknown field "spec.outptu"'],
    ["no brokers", { kafka: undefined }, "needs kafka.brokers"],
    ["no output topic", { output: undefined }, "name the topic for rows"],
    ["an output that is also read", { output: { topic: "views" } }, "the job also reads this topic"],
    ["a duration with no unit", { time: { outOfOrder: "15" } }, "spec.time.outOfOrder"],
    ["a zero interval", { checkpoint: { interval: "0s" } }, "must be more than zero"],
    ["two sources of one name", { sources: [view, view, ...signals] }, "give each source its own name"],
    ["keys of two lengths", { sources: [{ ...view, key: ["userId"] }, ...signals] }, "keys match by position"],
    ["a signal that is no source", { sources: [view] }, "must be names of sources"],
    ["no workers", { workers: { replicas: 0 } }, "spec.workers.replicas"],
    ["a size with no unit", { workers: { storage: { size: "10" } } }, "spec.workers.storage.size"],
    ["a pod's own folder", { checkpoint: { url: "file:///tmp/checkpoints" } }, "lost with the pod"],
    ["a path that leaves its claim", { checkpoint: { url: "pvc://claim/../other" } }, "spec.checkpoint.url"],
    ["a secret in a file", { kafka: { ...spec.kafka, tls: { ca: { file: "ca.pem" } } } }, "only outside a cluster"],
    ["a secret in a variable", { kafka: { ...spec.kafka, tls: { ca: { env: "CA" } } } }, "only outside a cluster"],
    ["half of mutual TLS", { kafka: { ...spec.kafka, tls: { key: { secretName: "a", key: "b" } } } }, "needs both"],
  ] as const)("refuses %s", async ([, edit, message]) => {
    await expect(tryJob(edit)).rejects.toThrow(message);
  });

  test.for(["a".repeat(46), "1st", "with.dot"])("refuses the name %s, which no pod could have", async (name) => {
    await expect(tryJob({}, name)).rejects.toThrow("the name must start with a letter");
  });

  test("takes CPU as a number or as text", async () => {
    const resources = { requests: { cpu: "250m" }, limits: { cpu: 2 } };
    expect((await tryJob({ workers: { resources } })).spec.workers.resources).toEqual(resources);
  });

  test("explains a field", async () => {
    const explained = await eventually(() => kubectl(["explain", "sj.spec.workers.standbys"]).catch(() => ""));
    expect(explained).toContain("How many more copies of each worker");
  });
});

describe("the chart", () => {
  const render = (...args: string[]) => helm(["template", "streamjoin", "charts/streamjoin", ...args]);

  test("passes helm lint", async () => {
    expect(await helm(["lint", "--strict", "charts/streamjoin"])).toContain("0 chart(s) failed");
  });

  test.for(["replicaCount=2", "logLevel=loud", "statusPage.address=everywhere", "resources.limits.memory=lots"])(
    "refuses %s",
    async (setting) => {
      await expect(render("--set", setting)).rejects.toThrow(/schema/);
    },
  );

  test("has a PodMonitor only on request", async () => {
    expect(await render()).not.toContain("kind: PodMonitor");
    const monitor = parse(await render("--set", "podMonitor.enabled=true", "-s", "templates/pod-monitor.yaml"));
    expect(monitor.spec.podMetricsEndpoints).toEqual([{ port: "http", path: "/metrics", interval: "30s" }]);
  });

  test("has the alerts and the dashboard only on request, just as their files have them", async () => {
    expect(await render()).not.toMatch(/^kind: (PrometheusRule|ConfigMap)/m);
    const file = (name: string) => parse(readFileSync(`charts/streamjoin/files/${name}`, "utf8"));
    const rule = parse(await render("--set", "prometheusRule.enabled=true", "-s", "templates/prometheus-rule.yaml"));
    expect(rule.spec).toEqual(file("alerts.yaml"));
    const map = parse(await render("--set", "dashboard.enabled=true", "-s", "templates/dashboard.yaml"));
    expect(map.metadata.labels.grafana_dashboard).toBe("1");
    expect(JSON.parse(map.data["streamjoin.json"])).toEqual(file("dashboard.json"));
  });

  test.for(["list secrets", "create pods", "delete persistentvolumeclaims", "delete streamjoins"])(
    "does not let the operator %s",
    async (right) => {
      const account = `--as=system:serviceaccount:${OPERATOR_NAMESPACE}:streamjoin-operator`;
      const answer = await kubectl(["auth", "can-i", ...right.split(" "), "-n", namespace, account]).catch(
        (no) => no.stdout,
      );
      expect(answer).toBe("no\n");
    },
  );
});
