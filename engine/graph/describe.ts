import { toDuration } from "../../crds/duration.ts";
import type { JobGraph } from "./graph.ts";
import { sourceById } from "./graph.ts";
import type { RowStep, Window } from "./steps.ts";
import { columnsOf } from "./steps.ts";

const MAX_NAMED = 6;

export const STEP_NAMES: Record<RowStep["kind"], string> = {
  label: "Label join",
  samples: "Label join",
  interval: "Interval join",
  asOf: "As-of join",
  table: "Table join",
  aggregate: "Aggregate",
  merge: "Merge",
};

/** The first few, since a job may have hundreds of features. */
export function listNames(names: readonly string[]): string {
  const rest = names.length - MAX_NAMED;
  return rest > 1 ? `${names.slice(0, MAX_NAMED).join(", ")} and ${rest} more` : names.join(", ");
}

/** A step's main settings, for people, by the manifest's names for them. */
export function describeStep(step: RowStep, graph: JobGraph): Record<string, string> {
  const names = (...ids: number[]): string => ids.map((id) => sourceById(graph, id).name).join(", ");
  switch (step.kind) {
    case "label":
      return {
        events: names(step.events),
        signals: names(...step.signals),
        ...durations({ after: step.afterMs, before: step.beforeMs }),
      };
    case "samples": {
      const { labels, features } = columnsOf(graph.steps);
      const settings = {
        events: names(step.events),
        labels: listNames(labels.map(({ name }) => name)),
        features: listNames(features.map(({ name }) => name)),
        early: step.dueMs.slice(0, -1).map(toDuration).join(", "),
        after: labels.length > 0 ? toDuration(step.dueMs.at(-1) as number) : "",
        negatives: String(step.negatives?.rate ?? ""),
      };
      return Object.fromEntries(Object.entries(settings).filter(([, text]) => text !== ""));
    }
    case "interval":
      return {
        left: names(step.left),
        right: names(step.right),
        ...durations({ lower: step.lowerMs, upper: step.upperMs }),
        type: step.type,
      };
    case "asOf":
      return {
        left: names(step.left),
        right: names(step.right),
        ...durations({ within: step.withinMs }),
        type: step.type,
      };
    case "table":
      return { many: names(step.many), one: names(step.one), id: step.idFields.join(", "), type: step.type };
    case "aggregate":
      return {
        ...describeWindow(step.window),
        values: step.values.map(({ name }) => name).join(", "),
        ...(step.top && { top: `${step.top.limit} by ${step.top.by}` }),
      };
    case "merge":
      return {};
  }
}

export function describeWindow(window: Window): Record<string, string> {
  if (window.kind === "unbounded") return { unbounded: "true" };
  if (window.kind === "session") return durations({ session: window.gapMs });
  const every = window.kind === "sliding" ? window.everyMs : undefined;
  return {
    ...durations({ [window.kind]: window.lengthMs, every }),
    ...(window.timezone && { timezone: window.timezone }),
  };
}

function durations(settings: Record<string, number | undefined>): Record<string, string> {
  return Object.fromEntries(
    Object.entries(settings).flatMap(([name, ms]) => (ms === undefined ? [] : [[name, toDuration(ms)]])),
  );
}
