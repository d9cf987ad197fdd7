import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { KafkaJob } from "../../jobs/kafka-job.ts";
import { describeKafka } from "../../support/kafka.ts";
import { freePort } from "../../support/ports.ts";
import { hasChromium, hasPrometheus } from "../../support/prerequisites.ts";
import { faintTexts, jobSamples, overflowOnPhone, pageUrlOf, soon, useChromium } from "./browser.ts";
import { promtool, startPrometheus } from "./prometheus.ts";
import { sampleRound, sampleSpec } from "./sample-feed.ts";

const dashboard = JSON.parse(readFileSync("charts/streamjoin/files/dashboard.json", "utf8"));
const MORE_FEATURES = Object.fromEntries(
  Array.from({ length: 197 }, (_, index) => [
    `viewsOfThisUserInTheLast${index + 1}SecondsBeforeTheImpression`,
    { source: "impression", key: ["user"], over: `${index + 1}s`, count: {} },
  ]),
);

describe.skipIf(!hasChromium || !hasPrometheus)("a job with valued labels and 200 features", () => {
  const open = useChromium();

  describeKafka("on two workers", () => {
    test("shows its labels, features and steps in the metrics, the dashboard, the page and the summary", async () => {
      const output = { where: "labels.gain == 0 && int(19.99 * 100) > 0" };
      const job = await KafkaJob.create({ ...sampleSpec(MORE_FEATURES), output }, { requests: 1, acts: 1 });
      const port = await freePort();
      const [query, run] = await Promise.all([
        startPrometheus(port, ["job"]),
        job.running("--workers=2", `--status-address=${port}`),
      ]);
      const url = pageUrlOf(run);
      const feed = async (number: number) => {
        const { requests, acts } = sampleRound(number);
        await job.produce({ requests: [requests], acts: [acts] });
        const events = 'streamjoin_job_labelled_events_total{signal="gain"}';
        await soon(async () => (await query(events))[0]?.value).toBe(40 * number);
      };
      for (const number of [0, 1, 2]) await feed(number);

      // Two rounds have closed. Which negatives are sampled is the hash's business, so the rows tell.
      await soon(async () => {
        const samples = await jobSamples(url, job.name);
        return samples.rows_total + samples.unsampled_rows_total + samples.filtered_rows_total;
      }).toBe(80);
      const { rows_total: written } = await jobSamples(url, job.name);
      await soon(() => job.rows()).toHaveLength(written);
      const rows = await job.rows();
      const unsampled = 60 - rows.filter(({ value }) => value.labels.click === 0).length;
      const nulls = 4 + rows.filter(({ value }) => value.features.itemClick === null).length;
      await soon(() => jobSamples(url, job.name)).toMatchObject({
        [`read_records_total ${job.topic("requests")}`]: 30,
        "records_total impression used": 120,
        "positive_rows_total click": 20,
        "positive_rows_total gain": 4,
        "label_value_sum gain": -1200,
        "label_value_count gain": 80,
        "signal_records_total click matched": 20,
        "signal_records_total saved unmatched": 2,
        "signal_delay_seconds_sum gain": 24,
        "feature_nulls_total itemClick": nulls,
        "feature_values_total itemClick": 80 - unsampled,
        unsampled_rows_total: unsampled,
        filtered_rows_total: 4,
        "step_lag_records 1": 0,
        "step_lag_records 2": 0,
        "step_watermark_timestamp_seconds 1": 180,
        "step_watermark_timestamp_seconds 2": 180,
      });
      await soon(async () => {
        const samples = await jobSamples(url, job.name);
        const [first, second] = [1, 2].map((step) => samples[`step_state_bytes ${step}`]);
        return [first > second && second > 0, first + second - samples["state_bytes 0"] - samples["state_bytes 1"]];
      }).toEqual([true, 0]);
      await promtool(["check", "metrics"], await (await fetch(`${url}metrics`)).text());

      const panel = async (name: string) => {
        const [{ expr }] = dashboard.panels.find(({ title, type }) => title === name && type !== "row").targets;
        const filled = expr.replaceAll("$namespace", "local").replaceAll("$job", job.name);
        const found = await query(filled.replaceAll("$__rate_interval", "10m"));
        return Object.fromEntries(found.map(({ labels, value }) => [Object.values(labels).join(), value]));
      };
      await soon(() => panel("Positive rate")).toEqual({
        click: expect.closeTo(0.25),
        gain: expect.closeTo(0.05),
        saved: 0,
      });
      await soon(() => panel("Mean value")).toEqual({ gain: expect.closeTo(-15) });
      await soon(() => panel("Nulls")).toMatchObject({ lastSave: expect.closeTo(1) });
      await soon(async () => Object.keys(await panel("Step lag")).sort()).toEqual(["1", "2"]);

      const { page, seen, texts } = await open(url);
      await soon(() => texts("#labels :is(h3, dd)")).toEqual([
        ...["click", "25.0% 20", "9.1% 2", "up to 1.5 s", "up to 1.5 s", "up to 1.5 s"],
        ...["gain", "-15", "5.0% 4", "0.0% 0", "up to 7 s", "up to 7 s", "up to 7 s"],
        ...["saved", "0.0% 0", "100.0% 2", "–", "–", "–"],
      ]);
      expect(await texts("#labels p")).toEqual([
        expect.stringMatching(/^No record of "saved" matched any "impression"/),
      ]);
      expect(await texts("#features p")).toEqual([
        expect.stringMatching(/^Feature "lastSave" was null for every event/),
      ]);
      const unfolded = await texts("#features > dl > div");
      expect(unfolded).toHaveLength(12);
      expect(unfolded.slice(0, 2)).toEqual([
        "lastSave 100.0%",
        `itemClick ${((100 * nulls) / (80 - unsampled)).toFixed(1)}%`,
      ]);
      expect(await texts(".step h3")).toEqual(["Step 1 by user", "Step 2 by item"]);
      await soon(async () => (await texts(".step dd")).slice(3)).toEqual([
        "0",
        "1970-01-01",
        expect.stringMatching(/B$/),
      ]);
      expect((await texts(".sink"))[0]).toBe(
        `${job.topic("rows")} ${rows.length} rows ${unsampled} negatives sampled out 4 failed output.where`,
      );

      for (const key of ["Tab", "Tab", "Tab", "Tab", "Enter"]) await page.keyboard.press(key);
      await page.waitForResponse(/status.json/);
      expect(await texts(":focus")).toEqual(["188 more features"]);
      expect(await page.locator("#features details[open] dt:visible").count()).toBe(188);
      expect(await faintTexts(page)).toEqual([]);
      await soon(() => overflowOnPhone(page)).toEqual([]);
      expect(seen.errors.filter((error) => !error.includes("getImageData"))).toEqual([]);

      run.process.kill("SIGTERM");
      const { stderr } = await run.ended;
      expect(stderr).toContain("Warning: `output.where`: int() cut off a number");
      expect(stderr).toMatch(/^gain +4 +5\.0% +-15 +up to 7s /m);
      expect(stderr).toMatch(
        /^Step 2, by item: feature itemClick; rows\n {2}lag \d+, watermark 1970-01-01T00:03:00.000Z, state \d+ KiB$/m,
      );
      await soon(() => texts(".step dd")).toEqual(Array(6).fill("–"));
    }, 200_000);
  });
});
