import { readFileSync } from "node:fs";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { parse } from "yaml";
import { api, list } from "./support/api.ts";
import { describeOnBed, eventually, isAlive, processOf, uniqueName } from "./support/cluster.ts";
import { environment, OPERATOR_NAMESPACE } from "./support/environment.ts";
import { holds, Job } from "./support/job.ts";
import { committedRows } from "./support/kafka.ts";
import { LiveFeed } from "./support/live-feed.ts";
import { portForward } from "./support/port-forward.ts";
import { S3Server } from "./support/s3-server.ts";
import { expectSamples } from "./support/samples.ts";
import { createNamespace, helm, installOperator, kubectl } from "./support/tools.ts";

describe("two operators for one namespace, and a job under load", () => {
  const job = new Job(uniqueName("operator"));
  const output = `${job.namespace}.samples`;
  const feed = new LiveFeed(`${job.namespace}.`);
  const s3 = new S3Server();
  const values = { watchNamespace: job.namespace, replicas: 2, leaseSeconds: 8 };

  /** The pod that holds the lease, once it is one that runs. */
  const leader = () =>
    eventually(async () => {
      const lease = await api.get("Lease", { namespace: OPERATOR_NAMESPACE, name: "streamjoin-operator" });
      const pods = await list("Pod", OPERATOR_NAMESPACE);
      const pod = pods.find(({ metadata }) => lease.spec.holderIdentity.startsWith(`${metadata.name}_`));
      return !pod?.metadata.deletionTimestamp && pod;
    });

  async function expectNewRows(): Promise<void> {
    const before = (await committedRows(output)).length;
    await eventually(async () => (await committedRows(output)).length > before + 100);
  }

  beforeAll(async () => {
    await Promise.all([createNamespace(job.namespace), feed.start(), s3.start()]);
    expect(await installOperator(values)).toContain(`kubectl apply -n ${job.namespace} -f examples/`);
    await job.apply({ ...(await feed.spec(output)), checkpoint: await s3.checkpointSpec(job.namespace) });
    await job.settled(({ lastCheckpoint }) => lastCheckpoint);
  });
  afterAll(async () => {
    await feed.stop();
    await s3.stop();
  });

  test("the operator has no rights outside that namespace", async () => {
    const account = `--as=system:serviceaccount:${OPERATOR_NAMESPACE}:streamjoin-operator`;
    const mayRead = (namespace: string) =>
      kubectl(["auth", "can-i", "get", "secrets", "-n", namespace, account]).catch((no) => no.stdout);
    expect(await Promise.all([job.namespace, "default"].map(mayRead))).toEqual(["yes\n", "no\n"]);
  });

  const fromPod = (name: string, port: number, path: string) =>
    kubectl(["get", "--raw", `/api/v1/namespaces/${OPERATOR_NAMESPACE}/pods/${name}:${port}/proxy${path}`]);

  test("the leader has the job's figures in its metrics", async () => {
    const { metadata } = await leader();
    await job.until(({ rows }) => rows > 0);
    const metrics = await fromPod(metadata.name, 8080, "/metrics");
    const labels = `{job_namespace="${job.namespace}",job_name="samples"}`;
    expect(metrics).toContain("\nstreamjoin_operator_leader 1\n");
    expect(metrics).toContain(`\nstreamjoin_job_ready${labels} `);
    expect(metrics).toMatch(new RegExp(`^streamjoin_job_rows_total${labels} [1-9]`, "m"));
  });

  test("the leader's status page is reached by port-forward, and not at the pod's address", async () => {
    const { metadata } = await leader();
    const url = await portForward(OPERATOR_NAMESPACE, metadata.name, 8780);
    for (const file of ["", "main.js", "page.css", "uplot.js"]) {
      expect(await (await fetch(url + file)).text(), file).toMatch(/StreamJoin|--ground|uPlot/);
    }
    const { job: shown } = await (await fetch(`${url}status.json`)).json();
    expect(shown).toMatchObject({ id: `${job.namespace}/samples`, figures: { output: { topic: output } } });
    await expect(fromPod(metadata.name, 8780, "/")).rejects.toThrow();
  });

  describeOnBed("on a node that fails", () => {
    test("the leader is killed in the middle of a checkpoint, and the next one completes it", async () => {
      const [first, pods] = [await leader(), await job.podUids()];
      // With the store away, a barrier has been triggered and cannot complete.
      await s3.kill();
      await job.until(({ problems }) => problems.some(({ message }) => message.startsWith("Cannot write to s3:")));
      const { lastCheckpoint } = await job.flows();
      const pid = await processOf(first);
      process.kill(pid, "SIGSTOP");
      await s3.start();
      await expectNewRows();
      process.kill(pid, "SIGKILL");
      await kubectl(["delete", "pod", "-n", OPERATOR_NAMESPACE, first.metadata.name, "--force"]);
      await job.settled((status) => status.lastCheckpoint.id > lastCheckpoint.id + 1 && !holds(status, "Degraded"));
      expect((await leader()).metadata.name).not.toBe(first.metadata.name);
      expect(await job.podUids()).toEqual(pods);
    });

    test("a pod that is stuck Terminating loses its work, though its process lives on", async () => {
      const pod = await job.pod("samples-worker-0");
      const pid = await processOf(pod);
      process.kill(environment.kubeletPid, "SIGSTOP");
      try {
        process.kill(pid, "SIGSTOP");
        await job.kubectl("delete", "pod", "samples-worker-0", "--wait=false", "--grace-period=1");
        expect((await job.event("PodStuck")).message).toContain("stuck Terminating");
        await eventually(async () => (await job.podUids()).some((uid) => uid !== pod.metadata.uid));
        process.kill(pid, "SIGCONT");
        await eventually(() => !isAlive(pid), "the replaced worker to stop by itself");
      } finally {
        process.kill(environment.kubeletPid, "SIGCONT");
      }
      await expectNewRows();
    });
  });

  test("the workers go on when the chart is uninstalled, and the CRD and the job stay", async () => {
    const pods = await job.podUids();
    await helm(["uninstall", "streamjoin", "-n", OPERATOR_NAMESPACE]);
    await eventually(async () => (await list("Pod", OPERATOR_NAMESPACE)).length === 0);
    await expectNewRows();
    expect((await job.resource()).metadata.deletionTimestamp).toBeUndefined();
    expect(await job.podUids()).toEqual(pods);
  });

  test("a new operator reports an old CRD, and runs the last good spec after a bad edit made meanwhile", async () => {
    const old = parse(readFileSync("crds/streamjoins.yaml", "utf8"));
    const { labels, annotations } = JSON.parse(await kubectl(["get", "crd", old.metadata.name, "-o", "json"])).metadata;
    Object.assign(old.metadata, { labels, annotations });
    delete old.spec.versions[0].schema.openAPIV3Schema.properties.spec.properties.suspend;
    await kubectl(["apply", "--server-side", "--field-manager=helm", "-f", "-"], old);
    await job.patch({ workers: { resources: { limits: { memory: "100Mi" } } } });
    const { lastCheckpoint } = await job.status();
    await installOperator({ ...values, replicas: 1, "crd.install": false });
    expect((await job.problem("DefinitionOutdated")).message).toContain("it lacks spec.suspend. Upgrade the chart");
    expect((await job.problem("InvalidSpec")).message).toContain("Give it 256Mi or more. The last good spec goes on.");
    await job.settled((status) => status.lastCheckpoint.id > lastCheckpoint.id);
  });

  test("the CRD upgrades with the chart", async () => {
    await installOperator({ ...values, replicas: 1 });
    await eventually(() => job.patch({ suspend: false }, "--warnings-as-errors").catch(() => false));
  });

  test("the job has committed just the rows of the run on files after all that", async () => {
    await expectSamples(output, await feed.end());
  });
});
