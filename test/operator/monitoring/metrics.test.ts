import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { CONFIG_VARIABLE } from "../../../protocol/worker-config.ts";
import { Command } from "../../jobs/command.ts";
import { untilSaid } from "../../jobs/kafka-job.ts";
import { describeKafka } from "../../support/kafka.ts";
import { freePort } from "../../support/ports.ts";
import { hasPrometheus } from "../../support/prerequisites.ts";
import { until } from "../../support/until.ts";
import { createJob, round } from "./feed.ts";
import { ALERTS, promtool, startPrometheus } from "./prometheus.ts";

const dashboard = JSON.parse(readFileSync("charts/streamjoin/files/dashboard.json", "utf8"));
const TARGETS = ["first", "second"];
/** A join of signals has nothing for these. The test of a job with features has. */
const PANELS_OF_COLUMNS = ["Mean value", "Nulls"];

const scrape = async (port: number) => (await fetch(`http://127.0.0.1:${port}/metrics`)).text();
const namesIn = (text: string) => [...new Set(text.match(/streamjoin_(job|worker)_\w+/g))];

/** Runs a job through a stop, a rescale and a killed worker, with a round of records before and after each. */
async function eventfulJob() {
  const [job, port] = [await createJob(), await freePort()];
  const query = await startPrometheus(port, TARGETS);
  const seenByBoth = (condition: string) =>
    until(async () => (await query(condition)).length === TARGETS.length, { everyMs: 200, what: condition });
  let rounds = 0;
  const feed = async () => {
    await job.produce(round(rounds++));
    await seenByBoth(`streamjoin_job_rows_total == ${20 * (rounds - 1)}`);
  };
  const first = await job.running("--workers=1", `--status-address=${port}`);
  await feed();
  await feed();
  first.process.kill("SIGTERM");
  await first.ended;
  const second = job.start("--workers=2", `--status-address=${port}`);
  await untilSaid(second, "running on 2 workers");
  await feed();
  expect(second.signalWorker(1, "SIGKILL")).toBe(true);
  await feed();
  await seenByBoth("streamjoin_job_ready_workers == 2");
  await seenByBoth("streamjoin_job_last_checkpoint_bytes > 0");
  await seenByBoth(`sum by (job) (streamjoin_job_signal_records_total) == ${18 * 3}`);
  await seenByBoth(`sum by (job) (streamjoin_job_records_total) == ${4 * (23 + 18 + 18)}`);
  return { job, port, query };
}

describeKafka("a job's metrics", () => {
  describe.skipIf(!hasPrometheus)("in a real Prometheus", () => {
    test("are exact, never reset, and feed every query of the dashboard once, though scraped twice", async () => {
      const { job, port, query } = await eventfulJob();
      const time = Date.now() / 1000;
      const values = async (expression: string, label: string) =>
        Object.fromEntries((await query(expression, time)).map(({ labels, value }) => [labels[label] ?? "", value]));
      const metric = (name: string, label = "", filter = "") =>
        values(`streamjoin_job_${name}{job="first", job_namespace="local", job_name="${job.name}", ${filter}}`, label);

      expect(await metric("read_records_total", "topic")).toEqual({
        [job.topic("views")]: 92,
        [job.topic("acts")]: 72,
      });
      const outcomes = { used: 80, filtered: 0, duplicate: 0, late: 0, rejected: 12 };
      expect(await metric("records_total", "outcome", 'source="view"')).toEqual(outcomes);
      expect(await metric("rejects_total", "reason")).toMatchObject({ malformed: 4, "no-time": 8, late: 0 });
      expect(await metric("positive_rows_total", "signal")).toEqual({ like: 30, share: 6 });
      expect(await metric("signal_records_total", "outcome", 'signal="share"')).toEqual({ matched: 6, unmatched: 18 });
      expect(await metric("signal_delay_seconds_sum", "signal")).toEqual({ like: 36, share: 36 });
      expect(await metric("watermark_timestamp_seconds")).toEqual({ "": 240 });
      expect(await metric("rescales_total")).toEqual({ "": 1 });
      expect((await metric("checkpoints_total"))[""]).toBeGreaterThan(1);

      const text = await scrape(port);
      await promtool(["check", "metrics"], text);
      for (const name of namesIn(text.replace(/^#.*/gm, "")).filter((one) => /_(total|bucket|count|sum)$/.test(one))) {
        expect(await values(`max(resets(${name}[10m]))`, ""), name).toEqual({ "": 0 });
      }

      const filledIn = (expression: string, target = ".+") =>
        expression
          .replaceAll('"$namespace"', `"local", job=~"${target}"`)
          .replaceAll("$job", job.name)
          .replaceAll("$__rate_interval", "10m");
      const total = async (expression: string) =>
        (await query(expression, time)).reduce((sum, { value }) => sum + value, 0);
      const shown = {};
      for (const { title, targets = [] } of dashboard.panels) {
        if (PANELS_OF_COLUMNS.includes(title)) continue;
        for (const { expr, legendFormat } of targets) {
          const found = await query(filledIn(expr), time);
          const legends = found.map(({ labels }) => legendFormat.replace(/{{(\w+)}}/g, (_, name) => labels[name]));
          expect(found.length, expr).toBeGreaterThan(0);
          expect(new Set(legends).size, expr).toBe(found.length);
          expect(legends.join(), expr).not.toContain("undefined");
          const alone = await Promise.all(TARGETS.map((target) => total(filledIn(expr, target))));
          expect(await total(filledIn(expr)), expr).toBeLessThanOrEqual(1.5 * Math.max(...alone));
          for (const [at, { value }] of found.entries()) shown[`${title}: ${legends[at]}`] = value;
        }
      }
      expect(shown).toMatchObject({
        "Phase: Running": 1,
        "Positive rate: like": expect.closeTo(0.5, 1),
        "Positive rate: share": expect.closeTo(0.1, 1),
        "Matched no event: share": expect.closeTo(0.75, 1),
        "Delay: like median": expect.closeTo(1.25),
        "Delay: share median": expect.closeTo(6),
        "Problems: OutputCompacted": 1,
        "Workers: workers": 2,
      });
      const choices = dashboard.templating.list.flatMap(({ query: text }) => {
        const [, selector, label] = /^label_values\((.+), (\w+)\)$/.exec(text) ?? [];
        return selector ? values(filledIn(selector), label).then(Object.keys) : [];
      });
      expect(await Promise.all(choices)).toEqual([["local"], [job.name]]);
    });

    test("and a worker's pass promtool's lint, and are just those that the docs list and the alerts use", async () => {
      const [job, jobPort, workerPort] = [await createJob(), await freePort(), await freePort()];
      await job.running(`--status-address=${jobPort}`);
      const config = { job: { name: job.name, namespace: "local" }, kafka: { brokers: [job.broker] }, checkpoint: {} };
      const worker = new Command(
        ["worker", "--id=spare", "--index=0", `--state-dir=${job.folder}/spare`, `--port=${workerPort}`],
        {
          env: { ...process.env, [CONFIG_VARIABLE]: JSON.stringify(config) },
        },
      );
      await until(() => worker.stdout.includes("has started"));
      expect(JSON.parse(worker.stdout.split("\n")[0])).toMatchObject({ level: "info", job: job.name, worker: 0 });
      const texts = await Promise.all([jobPort, workerPort].map(scrape));
      await promtool(["check", "metrics"], texts[1]);
      const served = namesIn(
        texts
          .join("\n")
          .match(/^# TYPE .*/gm)
          .join(),
      );
      expect(served).toEqual(
        expect.arrayContaining(namesIn(readFileSync(ALERTS, "utf8").replace(/(?<=_seconds)_(bucket|count)/g, ""))),
      );
      const listed = readFileSync("docs/monitoring.md", "utf8").match(/^\| `streamjoin_.*/gm);
      expect(namesIn(listed.join()).sort()).toEqual(served.sort());
    });
  });
});
