import { toMs } from "../../../crds/duration.ts";
import type { Spec } from "../../../crds/manifest.ts";
import type { OperationPlan } from "../operation.ts";
import { LabelJoin } from "./label-join.ts";

export interface Side {
  readonly name: string;
  readonly source: number;
  /** Whether the row holds its record. A signal's is there only for `select` to read. */
  readonly inRow: boolean;
}

export interface LabelSettings {
  readonly event: Side;
  readonly signals: readonly Side[];
  readonly afterMs: number;
  readonly beforeMs: number;
}

export function planLabel({ sources, join: { label } }: Spec, rowPaths: readonly string[][]): OperationPlan {
  const sideOf = (name: string): Side => ({
    name,
    source: sources.findIndex((source) => source.name === name),
    inRow: name === label.events || rowPaths.some(([root]) => root === name),
  });
  const [event, signals] = [sideOf(label.events), label.signals.map(sideOf)];
  const [afterMs, beforeMs] = [toMs(label.after), toMs(label.before)];
  const carried = sources.map(({ name }) => sideOf(name).inRow);
  const labels = signals.map(({ name }) => ({ name, shape: { kind: "int" } as const }));
  return {
    rowFields: [
      { name: event.name, shape: { kind: "source", source: event.name, path: [] } },
      { name: "labels", shape: { kind: "record", fields: labels } },
    ],
    keyedBy: event.source,
    horizonMs: afterMs + beforeMs,
    carries: (source) => carried[source] as boolean,
    dueAt(source, time, watermark) {
      if (source === event.source) return watermark > time + afterMs ? undefined : time;
      // A signal behind its watermark counts only for the windows that were still open at that watermark.
      return watermark > time + beforeMs + afterMs ? undefined : Math.max(time, watermark);
    },
    start: (state, counts) => new LabelJoin({ event, signals, afterMs, beforeMs }, state, counts),
  };
}
