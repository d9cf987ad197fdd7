import { Registry } from "prom-client";
import { isRealTime } from "../../worker/control/counts.ts";
import type { Report, WorkReport } from "../../worker/control/reports.ts";
import { addGauge } from "../pod/gauge.ts";

const FIGURES: Record<string, [help: string, read: (work: WorkReport) => number | undefined]> = {
  owner: ["1 for a partition's owner, and 0 for a standby.", ({ role }) => Number(role === "owner")],
  ready: ["1 while an owner is committing, or a standby could take over.", ({ ready }) => Number(ready)],
  shuffle_lag_records: ["Routed records that the joiner has not applied yet.", (work) => work.shuffleLagRecords],
  state_bytes: ["The size of the joiner's state.", ({ stateBytes }) => stateBytes],
  watermark_seconds: [
    "The joiner's watermark, in seconds since 1970.",
    ({ watermark }) => (isRealTime(watermark) ? watermark / 1000 : undefined),
  ],
};

/** What one worker reports, for Prometheus. The operator has the job's totals. */
export function workerMetrics(report: () => Report): Registry {
  const registry = new Registry();
  for (const [name, [help, read]] of Object.entries(FIGURES)) {
    addGauge(registry, { name: `streamjoin_worker_${name}`, help }, () => {
      const { work } = report();
      return [[work && read(work)]];
    });
  }
  const lag = {
    name: "streamjoin_worker_source_lag_records",
    help: "Source records that the router has not read yet.",
  };
  addGauge(registry, { ...lag, labelNames: ["topic", "partition"] }, () =>
    (report().work?.inputs ?? []).map((input) => [
      input.lagRecords,
      { topic: input.topic, partition: `${input.partition}` },
    ]),
  );
  return registry;
}
