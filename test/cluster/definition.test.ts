import { readFileSync } from "node:fs";
import { beforeAll, describe, expect, test } from "vitest";
import { parse } from "yaml";
import { specSchema } from "../../crds/manifest.ts";
import { ManifestFile } from "../../crds/manifest-file.ts";
import { compileGraph } from "../../engine/graph/compile.ts";
import { api } from "./support/api.ts";
import { eventually, uniqueName } from "./support/cluster.ts";
import { OPERATOR_NAMESPACE } from "./support/environment.ts";
import { broker } from "./support/kafka.ts";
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

describe("the API server, given labels and features,", () => {
  const path = "test/crds/ranker.yaml";
  const text = readFileSync(path, "utf8");
  const ranker = parse(text).spec;
  const jobs = `/apis/streamjoin.dev/v1alpha1/namespaces/${namespace}/streamjoins`;
  const withJoin = (edit: object) => ({ ...ranker, join: { label: { ...ranker.join.label, ...edit } } });
  const click = (settings: object = {}) => ({ source: "click", ...settings });
  const noLabels = { signals: undefined, labels: undefined, early: undefined, negatives: undefined };

  test("sorts their names, and the job compiles to the graph that its file gives", async () => {
    const stored = JSON.parse(await kubectl(["create", "-n", namespace, "--dry-run=server", "-o", "json", "-f", path]));
    expect(Object.keys(stored.spec.join.label.labels)).toEqual(["click", "spend", "watchMs"]);
    const graphs = [specSchema.parse(stored.spec), new ManifestFile(path, text).manifest.spec].map((one) =>
      JSON.stringify(compileGraph(one)),
    );
    expect(graphs[0]).toBe(graphs[1]);
  });

  test.for([
    ["features alone", { ...noLabels, after: undefined }],
    ["labels that each say `after`", { ...noLabels, after: undefined, labels: { a: click({ after: "1m" }) } }],
    ["an early row just before the last", { early: ["23h59m59s999ms"] }],
    ["an early row after some days", { after: "2d", early: ["1d12h"] }],
  ] as const)("takes %s", async ([, edit]) => {
    expect((await tryJob(withJoin(edit))).spec.join.label.events).toBe("impression");
  });

  test("takes the most sources, labels, features and early rows within its budget for rules", async () => {
    const names = (count: number) => Array.from({ length: count }, (_, index) => `n${index}`.padStart(63, "x"));
    const last = names(64).at(-1);
    const columns = (count: number, settings: object) =>
      Object.fromEntries(names(count).map((name) => [name, { source: last, last: "v", limit: 9, ...settings }]));
    const label = {
      events: last,
      labels: { ...columns(63, { after: "1s" }), z: { source: last, after: "9d" } },
      features: columns(256, { over: "1h" }),
      early: [1, 2, 3, 4, 5, 6, 7, 8].map((days) => `${days}d1h1m1s1ms`),
      negatives: { rate: 0.5, of: [...names(63), "z"] },
    };
    const sources = names(64).map((name) => ({ name, topic: "t", key: ["k"] }));
    expect(Object.keys((await tryJob({ sources, join: { label } })).spec.join.label.features)).toHaveLength(256);
  });

  test.for([
    ["neither", { ...noLabels, features: {} }, "a join needs a label or a feature"],
    ["a label of no source", { labels: { a: { source: "clik" } } }, /label\.labels.*must be the name of a source/],
    [
      "a feature of no source",
      { features: { a: { source: "clik" } } },
      /label\.features.*must be the name of a source/,
    ],
    ["two functions", { features: { a: click({ count: {}, sum: "v" }) } }, /features\[a\].*give at most one of count/],
    ["a limit on a sum", { labels: { a: click({ sum: "v", limit: 2 }) } }, "limit is only for first and last"],
    ["a limit of 0", { features: { a: click({ last: "v", limit: 0 }) } }, "greater than or equal to 1"],
    ["a limit of 10,001", { features: { a: click({ last: "v", limit: 10_001 }) } }, "less than or equal to 10000"],
    ["keys of two lengths", { features: { a: click({ key: ["a"], sourceKey: ["a", "b"] }) } }, "match by position"],
    ["a window of nothing", { features: { a: click({ over: "0s" }) } }, "must be more than zero"],
    ["a signal with no `after`", { after: undefined }, "say how long after an event"],
    ["a label with no `after`", { after: undefined, signals: undefined }, "say how long after an event"],
    ["a signal that is also a label", { signals: ["click"] }, "one of labels has its name too"],
    ["a name that YAML takes for a boolean", { features: { On: click() } }, "kubectl reads the names"],
    ["a name with a dash", { features: { "a-b": click() } }, "letters, digits and underscores"],
    ["negatives of no label", { negatives: { rate: 0.1, of: ["profile"] } }, "must be names of labels"],
    ["negatives with no label", { ...noLabels, negatives: { rate: 0.1 } }, "only for a join with labels"],
    ["an early row with the last", { early: ["1d"] }, "shorter than the longest after"],
    [
      "an early row within an `after` that no label has",
      { ...noLabels, labels: { a: click({ after: "1m" }) }, early: ["5m"] },
      "shorter than the longest after",
    ],
  ] as const)("refuses %s", async ([, edit, message]) => {
    await expect(tryJob(withJoin(edit))).rejects.toThrow(message);
  });

  test("refuses a label that kubectl has renamed from y to true", async () => {
    const create = ["create", "-n", namespace, "--dry-run=server", "-f", "-"];
    await expect(kubectl(create, text.replace("watchMs:", "y:"))).rejects.toThrow("kubectl reads the names");
  });

  test.for([
    [{ values: { v: { last: "a", sum: "a" } } }, "give exactly one of count"],
    [{ values: { v: { count: {}, limit: 2 } } }, "limit is only for first and last"],
    [{ values: { v: { last: "a" } }, top: { by: "v" } }, "Rank by another value"],
  ] as const)("refuses the aggregate %j", async ([settings, message]) => {
    const aggregate = { window: { tumbling: "1m" }, ...settings };
    await expect(tryJob({ join: undefined, aggregate })).rejects.toThrow(message);
  });

  test("holds the unnested list and the id fixed once the job has started, but not the element's index", async () => {
    const body = {
      ...example,
      metadata: { name: "started" },
      spec: { ...ranker, kafka: { brokers: [broker] }, suspend: true },
    };
    await api.call("POST", jobs, { body });
    const patch = (...args: string[]) => kubectl(["patch", "sj", "started", "-n", namespace, ...args]);
    const edit = (field: string, value: unknown) =>
      patch(
        "--dry-run=server",
        "--type=json",
        "-p",
        JSON.stringify([{ op: "add", path: `/spec/sources/0/${field}`, value }]),
      );
    expect(await edit("unnest/field", "ads")).toContain("patched");
    // The operator may write its own status over this one.
    const refusalOf = (field: string, value: unknown) =>
      eventually(async () => {
        await patch("--subresource=status", "--type=merge", "-p", '{"status":{"startTime":"2026-01-01T00:00:00Z"}}');
        return edit(field, value).then(() => "", String);
      });
    expect(await refusalOf("unnest/field", "ads")).toContain("sources[].unnest.field cannot change");
    expect(await refusalOf("id", ["requestId"])).toContain("sources[].id cannot change");
    expect(await edit("unnest/index", "rank")).toContain("patched");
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
