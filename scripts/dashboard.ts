/* The Grafana dashboard of one job. Every query takes the maximum over the targets that report the job. */

interface Panel {
  readonly title: string;
  readonly description: string;
  /** As Grafana names it. */
  readonly unit: string;
  /** Each query, by its legend. */
  readonly queries: Readonly<Record<string, string>>;
  /** Its values may be negative. */
  readonly isSigned?: boolean;
}

const DATASOURCE = { type: "prometheus", uid: "$datasource" };
const GRID_COLUMNS = 24;

const series = (name: string, filter = ""): string =>
  `streamjoin_job_${name}{job_namespace="$namespace", job_name="$job"${filter && `, ${filter}`}}`;
const max = (query: string, by: string): string => `max${by && ` by (${by}) `}(${query})`;
const level = (name: string, by = ""): string => max(series(name), by);
const rate = (name: string, by = "", filter = ""): string => max(`rate(${series(name, filter)}[$__rate_interval])`, by);
/** For a sum that can fall, which `rate` would take for a reset. */
const change = (name: string, by: string): string => max(`delta(${series(name)}[$__rate_interval])`, by);
const age = (name: string, by = ""): string => `time() - ${level(`${name}_timestamp_seconds`, by)}`;
const delay = (share: number): string =>
  `histogram_quantile(${share}, ${rate("signal_delay_seconds_bucket", "signal, le")})`;

function panel(title: string, unit: string, description: string, queries: Panel["queries"]): Panel {
  return { title, unit, description, queries };
}

const HEADLINES = [
  panel("Phase", "none", "Where the job is in its life.", { "{{phase}}": `${level("phase", "phase")} == 1` }),
  panel("Records in", "cps", "Each record once, however many sources read its topic.", {
    read: `sum(${rate("read_records_total", "topic")})`,
  }),
  panel("Rows out", "cps", "Rows committed.", { rows: rate("rows_total") }),
  panel("Lag", "short", "Records not read or not applied yet.", { lag: level("lag_records") }),
  panel("Watermark delay", "s", "How far the watermark is behind the clock.", { delay: age("watermark") }),
  panel("Checkpoint age", "s", "Since the newest complete one was triggered.", { age: age("last_checkpoint") }),
];

const ROWS: Record<string, Panel[]> = {
  Records: [
    panel("Rate", "cps", "Records read from each topic, and rows committed.", {
      "{{topic}}": rate("read_records_total", "topic"),
      rows: rate("rows_total"),
    }),
    panel("Outcomes", "cps", "What becomes of each source's records. Sources that share a topic each count them all.", {
      "{{source}} {{outcome}}": rate("records_total", "source, outcome"),
    }),
    panel("Rejects", "cps", "Records and rows written to the rejects topic.", {
      "{{reason}}": rate("rejects_total", "reason"),
    }),
    panel("Missed", "cps", "Records that came after some of their windows, or that lack a field which `where` reads.", {
      "{{source}} behind": rate("behind_records_total", "source"),
      "{{source}} lacks a field": rate("missing_field_records_total", "source"),
    }),
  ],
  "Lag and time": [
    panel("Lag", "short", "Routers are behind if records are not read, and a joiner if they are not joined.", {
      "not read: {{topic}}": `sum by (topic) (${level("partition_lag_records", "topic, partition")})`,
      "not joined: worker {{worker}}": level("shuffle_lag_records", "worker"),
    }),
    panel("Slowest partitions", "s", "How far their watermarks are behind the clock. The highest holds time back.", {
      "{{topic}} {{partition}}": `topk(5, ${age("partition_watermark", "topic, partition")})`,
    }),
    panel("Silence", "s", "How long each topic has been read to its end with no record.", {
      "{{topic}}": `min by (topic) (${level("partition_silence_seconds", "topic, partition")})`,
    }),
    panel("Problems", "none", "The job's status has the cause and the remedy of each.", {
      "{{reason}}": level("problem", "reason"),
      "idle partitions": `sum(${level("partition_idle", "topic, partition")})`,
    }),
  ],
  Labels: [
    panel("Positive rate", "percentunit", "The share of events for which each label has a record, before sampling.", {
      "{{signal}}": `${rate("positive_rows_total", "signal")} / ${rate("labelled_events_total", "signal")}`,
    }),
    {
      ...panel("Mean value", "short", "Of each label that has a function, over all events.", {
        "{{signal}}": `${change("label_value_sum", "signal")} / ${change("label_value_count", "signal")}`,
      }),
      isSigned: true,
    },
    panel("Delay", "s", "From an event to its first match. A p99 near the window's end means that it cuts some off.", {
      "{{signal}} median": delay(0.5),
      "{{signal}} p90": delay(0.9),
      "{{signal}} p99": delay(0.99),
    }),
    panel("Matched no event", "percentunit", "The share of each label's records that counted for no event.", {
      "{{signal}}": `${rate("signal_records_total", "signal", 'outcome="unmatched"')} / sum by (signal) (${rate("signal_records_total", "signal, outcome")})`,
    }),
  ],
  "Features and rows": [
    panel("Nulls", "percentunit", "The share of events for which a feature is null, for the ten highest.", {
      "{{feature}}": `topk(10, ${rate("feature_nulls_total", "feature")} / ${rate("feature_values_total", "feature")})`,
    }),
    panel("Rows left out", "cps", "Negatives that sampling left out, and rows that failed `output.where`.", {
      "sampled out": rate("unsampled_rows_total"),
      "failed output.where": rate("filtered_rows_total"),
    }),
  ],
  Steps: [
    panel(
      "Step lag",
      "short",
      "Records shuffled to each step and not applied. `streamjoin validate --plan` lists them.",
      {
        "step {{step}}": level("step_lag_records", "step"),
      },
    ),
    panel("Step watermark delay", "s", "How far each step is behind the clock. A gap shows which one is slow.", {
      "step {{step}}": age("step_watermark", "step"),
    }),
    panel("Step state", "bytes", "Each step's state, over all workers.", {
      "step {{step}}": level("step_state_bytes", "step"),
    }),
  ],
  "Workers and state": [
    panel("Workers", "none", "How many share the job, commit, and are wanted, and the rescales so far.", {
      workers: level("workers"),
      ready: level("ready_workers"),
      wanted: level("wanted_workers"),
      rescales: level("rescales_total"),
    }),
    panel("State", "bytes", "Each owner's state, and that of the whole job in the newest checkpoint.", {
      "worker {{worker}}": level("state_bytes", "worker"),
      checkpoint: level("last_checkpoint_bytes"),
    }),
    panel("Checkpoints and pauses", "s", "How long the last checkpoint took, and rows paused in the last change.", {
      checkpoint: level("last_checkpoint_duration_seconds"),
      pause: level("last_pause_seconds"),
    }),
  ],
};

export function dashboard(): object {
  const rows = Object.entries(ROWS).flatMap(([title, panels], index) => {
    const y = 4 + 9 * index;
    const row = { type: "row", title, collapsed: false, gridPos: { x: 0, y, w: GRID_COLUMNS, h: 1 } };
    return [row, ...layOut(panels, "timeseries", { y: y + 1, h: 8 })];
  });
  const variables = [
    { name: "datasource", label: "Prometheus", type: "datasource", query: "prometheus" },
    variable("namespace", "label_values(streamjoin_job_ready, job_namespace)"),
    variable("job", 'label_values(streamjoin_job_ready{job_namespace="$namespace"}, job_name)'),
  ];
  return {
    uid: "streamjoin",
    title: "StreamJoin",
    tags: ["streamjoin"],
    schemaVersion: 39,
    graphTooltip: 1,
    refresh: "30s",
    time: { from: "now-1h", to: "now" },
    templating: { list: variables },
    panels: [...layOut(HEADLINES, "stat", { y: 0, h: 4 }), ...rows].map((one, index) => ({ id: index + 1, ...one })),
  };
}

function layOut(panels: readonly Panel[], type: "stat" | "timeseries", place: { y: number; h: number }): object[] {
  const w = GRID_COLUMNS / panels.length;
  const instant = type === "stat";
  return panels.map(({ title, description, unit, queries, isSigned }, index) => ({
    type,
    title,
    description,
    datasource: DATASOURCE,
    gridPos: { x: index * w, w, ...place },
    fieldConfig: { defaults: { unit, ...(!isSigned && { min: 0 }) }, overrides: [] },
    options: instant ? { colorMode: "none", textMode: title === "Phase" ? "name" : "value" } : {},
    targets: Object.entries(queries).map(([legendFormat, expr], at) => ({
      refId: String.fromCharCode(65 + at),
      expr,
      legendFormat,
      instant,
      range: !instant,
    })),
  }));
}

/** It is looked up again whenever the time range changes, and sorted by name. */
function variable(name: string, query: string): object {
  return { name, type: "query", datasource: DATASOURCE, query, refresh: 2, sort: 1 };
}
