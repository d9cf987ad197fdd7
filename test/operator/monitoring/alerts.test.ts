import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { parse, stringify } from "yaml";
import { scratchFolder } from "../../jobs/command.ts";
import { hasPrometheus } from "../../support/prerequisites.ts";
import { ALERTS, promtool } from "./prometheus.ts";

const JOB = 'job_namespace="feed",job_name="samples"';

/** An hour of a job that is well, a sample a minute, in promtool's notation. A case changes or drops some series. */
const WELL = {
  'job_phase{phase="Halted"}': "0x60",
  'job_phase{phase="Suspended"}': "0x60",
  job_ready: "1x60",
  'worker_ready{worker="0"}': "1x60",
  job_lag_records: "100x60",
  'job_read_records_total{topic="views"}': "0+60000x60",
  job_watermark_timestamp_seconds: "0+60x60",
  'job_records_total{source="view",outcome="used"}': "0+60000x60",
  'job_records_total{source="view",outcome="late"}': "0+60x60",
  'job_records_total{source="view",outcome="rejected"}': "0+60x60",
  'job_signal_records_total{signal="like",outcome="matched"}': "0+600x60",
  'job_signal_records_total{signal="like",outcome="unmatched"}': "0+60x60",
};
const NO_OPERATOR = Object.fromEntries(
  Object.keys(WELL).flatMap((name) => (name.startsWith("job_") ? [[name, "_"]] : [])),
);
const problem = (reason: string, severity = "warning") => `job_problem{reason="${reason}",severity="${severity}"}`;
const LATE = 'job_records_total{source="view",outcome="late"}';
const UNMATCHED = 'job_signal_records_total{signal="like",outcome="unmatched"}';

/** So many records a minute come between 20 and 30 s behind the watermark. */
const behind = (perMinute: number) => ({
  'job_out_of_order_seconds{source="view"}': "15x60",
  'job_lateness_seconds_bucket{source="view",le="20"}': "0x60",
  'job_lateness_seconds_bucket{source="view",le="30"}': `0+${perMinute}x60`,
  'job_lateness_seconds_bucket{source="view",le="40"}': `0+${perMinute}x60`,
  'job_lateness_seconds_bucket{source="view",le="+Inf"}': `0+${perMinute}x60`,
  'job_lateness_seconds_count{source="view"}': `0+${perMinute}x60`,
});

/** What happens, the one alert that fires at the end of the hour if any, and the series that differ. */
const CASES = [
  ["all is well", "", {}],
  [
    "a job halts",
    "Halted",
    { 'job_phase{phase="Halted"}': "1x60", job_ready: "0x60", [problem("CheckpointLost", "halt")]: "1x60" },
  ],
  ["a worker is down for a quarter of an hour", "NotReady", { job_ready: "1x45 0x14" }],
  ["a worker is down for five minutes", "", { job_ready: "1x55 0x4" }],
  ["a job is suspended", "", { ...NO_OPERATOR, job_ready: "0x60", 'job_phase{phase="Suspended"}': "1x60" }],
  ["workers run with no operator", "Uncoordinated", NO_OPERATOR],
  ["the operator restarts", "", { job_ready: "1x57 stale" }],
  ["a job is deleted", "", { ...NO_OPERATOR, job_ready: "1x30 stale", 'worker_ready{worker="0"}': "1x30 stale" }],
  ["lag is over a minute's work and grows", "LagGrowing", { job_lag_records: "70000+100x60" }],
  ["a large backlog shrinks", "", { job_lag_records: "9000000-1000x60" }],
  ["a small lag grows", "", { job_lag_records: "100+10x60" }],
  ["records flow and the watermark stands", "WatermarkStalled", { job_watermark_timestamp_seconds: "0+60x20 1200x39" }],
  ["records flow and there is never a watermark", "WatermarkStalled", { job_watermark_timestamp_seconds: "_" }],
  [
    "a job has only just got its first watermark",
    "",
    {
      ...NO_OPERATOR,
      job_ready: "1x60",
      'job_read_records_total{topic="views"}': "_x48 0+60000x12",
      job_watermark_timestamp_seconds: "_x48 0+60x12",
    },
  ],
  [
    "no record comes and the watermark stands",
    "",
    { job_watermark_timestamp_seconds: "5x60", 'job_read_records_total{topic="views"}': "5x60" },
  ],
  ["checkpoints stall", "CheckpointsFailing", { [problem("CheckpointStalled")]: "1x60" }],
  ["the store is away for five minutes", "", { [problem("CheckpointStoreFailure", "error")]: "_x56 1x4" }],
  ["a topic is idle while others flow", "SourceIdle", { [problem("SourceIdle")]: "1x60" }],
  ["one partition is idle", "", { [problem("PartitionIdle")]: "1x60" }],
  ["one record in a hundred is behind", "RecordsBehind", { ...behind(600), [problem("RecordsBehind")]: "1x60" }],
  ["one record in ten thousand is behind", "", behind(6)],
  ["a field has vanished", "FieldVanished", { [problem("FieldVanished")]: "1x60" }],
  ["an edit stays refused", "ProblemLasts", { [problem("ChangeRefused")]: "1x60" }],
  ["a problem is ten minutes old", "", { [problem("ChangeRefused")]: "_x50 1x10" }],
  ["one record in fifty is late", "ManyRejects", { [LATE]: "0+1200x60" }],
  ["many records were late long ago", "", { [LATE]: "0+9000x10 90000x49" }],
  ["most signals match no event", "SignalUnmatched", { [UNMATCHED]: "0+900x60" }],
  ["a third of the signals match no event", "", { [UNMATCHED]: "0+300x60" }],
];

/** Two targets report the job, as they do if it is scraped twice. */
function seriesOf(changes: object) {
  return Object.entries({ ...WELL, ...changes }).flatMap(([series, values]) => {
    const [name, labels = ""] = series.split(/[{}]/);
    return ["a", "b"].map((pod) => ({ series: `streamjoin_${name}{${JOB},pod="${pod}",${labels}}`, values }));
  });
}

function runTest(changes: object, checks: object): Promise<string> {
  const path = join(scratchFolder(), "test.yaml");
  const tests = [{ interval: "1m", input_series: seriesOf(changes), ...checks }];
  writeFileSync(path, stringify({ rule_files: [ALERTS], tests }));
  return promtool(["test", "rules", path]);
}

test("every alert has a case in which it fires, and a line in the docs", () => {
  const names = parse(readFileSync(ALERTS, "utf8")).groups.flatMap(({ rules }) => rules.map(({ alert }) => alert));
  expect(new Set(names)).toEqual(new Set(CASES.flatMap(([, alert]) => (alert ? `StreamJoin${alert}` : []))));
  expect(readFileSync("docs/monitoring.md", "utf8").match(/(?<=^\| `)StreamJoin\w+/gm)).toEqual(names);
});

describe.skipIf(!hasPrometheus)("under promtool", () => {
  for (const [event, alert, changes] of CASES) {
    test(`${alert ? `${alert} alone fires, once,` : "nothing fires"} when ${event}`, async () => {
      const expr = 'count by (alertname, job_namespace, job_name) (ALERTS{alertstate="firing"})';
      const exp_samples = alert ? [{ labels: `{alertname="StreamJoin${alert}",${JOB}}`, value: 1 }] : [];
      expect(await runTest(changes, { promql_expr_test: [{ expr, eval_time: "60m", exp_samples }] })).toContain(
        "SUCCESS",
      );
    });
  }

  test("the alert on records that are behind gives the outOfOrder that would have covered them", async () => {
    const alert = {
      exp_labels: { severity: "warning", job_namespace: "feed", job_name: "samples", source: "view" },
      exp_annotations: {
        summary: "Rows of job feed/samples go out without records of source view.",
        description:
          "They come after their windows have closed. A time.outOfOrder of 45s would have covered them. If they woke an idle partition, raise time.idleAfter instead.",
      },
    };
    const check = { alertname: "StreamJoinRecordsBehind", eval_time: "60m", exp_alerts: [alert] };
    expect(await runTest(behind(600), { alert_rule_test: [check] })).toContain("SUCCESS");
  });

  test("an alert's summary names the job, the source and the share", async () => {
    const alert = {
      exp_labels: { severity: "warning", job_namespace: "feed", job_name: "samples", source: "view" },
      exp_annotations: {
        summary: "Job feed/samples cannot use 25% of source view.",
        description: "The records are late or rejected. They are in the rejects topic, each with its reason.",
      },
    };
    const check = { alertname: "StreamJoinManyRejects", eval_time: "60m", exp_alerts: [alert] };
    expect(await runTest({ [LATE]: "0+19940x60" }, { alert_rule_test: [check] })).toContain("SUCCESS");
  });
});
