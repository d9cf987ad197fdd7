import { Counter, type Registry } from "prom-client";
import type { Status } from "../../crds/status.ts";
import type { Operator } from "../../operator/reconcile/operator.ts";
import { OUTCOMES } from "../../worker/control/counts.ts";
import { addGauge, type Sample } from "../pod/gauge.ts";

interface JobFigure {
  readonly help: string;
  readonly labelNames?: readonly string[];
  readonly samples: (status: Status) => Sample[];
}

const seconds = (time: string | undefined): Sample[] => [[Date.parse(time ?? "") / 1000]];

const JOB_FIGURES: Record<string, JobFigure> = {
  condition: {
    help: "1 while a condition is true.",
    labelNames: ["type"],
    samples: ({ conditions = [] }) => conditions.map(({ type, status }) => [Number(status === "True"), { type }]),
  },
  records: {
    help: "What became of a source's records since the job began.",
    labelNames: ["source", "outcome"],
    samples: ({ sources = [] }) =>
      sources.flatMap((own) => OUTCOMES.map((outcome): Sample => [own[outcome], { source: own.name, outcome }])),
  },
  rows: { help: "Rows committed since the job began.", samples: ({ rows }) => [[rows]] },
  workers: { help: "How many workers share the job.", samples: ({ replicas }) => [[replicas]] },
  lag_records: { help: "Records not read or not applied yet.", samples: ({ lagRecords }) => [[lagRecords]] },
  watermark_seconds: { help: "The watermark, in seconds since 1970.", samples: ({ watermark }) => seconds(watermark) },
  checkpoint_seconds: {
    help: "When the last complete checkpoint was triggered, in seconds since 1970.",
    samples: ({ lastCheckpoint }) => seconds(lastCheckpoint?.time),
  },
};

/** Prometheus puts `job` and `namespace` on each target itself, so a job's labels have other names. */
export function addOperatorMetrics(registry: Registry, operator: Operator): void {
  const leader = { name: "streamjoin_operator_leader", help: "1 while this operator holds the lease." };
  addGauge(registry, leader, () => [[Number(operator.isLeader)]]);
  for (const [name, { help, labelNames = [], samples }] of Object.entries(JOB_FIGURES)) {
    const definition = {
      name: `streamjoin_job_${name}`,
      help,
      labelNames: ["job_namespace", "job_name", ...labelNames],
    };
    addGauge(registry, definition, () =>
      operator.jobs().flatMap(({ job, status }) => {
        const own = { job_namespace: job.namespace, job_name: job.name };
        return samples(status).map(([value, labels]): Sample => [value, { ...own, ...labels }]);
      }),
    );
  }
}

export function countCalls(registry: Registry): (method: string, code: number) => void {
  const calls = new Counter({
    name: "streamjoin_operator_api_calls_total",
    help: "Calls to the Kubernetes API. Code 0 is no answer.",
    labelNames: ["method", "code"],
    registers: [registry],
  });
  return (method, code) => calls.inc({ method, code });
}
