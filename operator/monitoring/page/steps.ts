import { h, heading, term } from "./dom.ts";
import { bytes, count, moment, timeSpan } from "./format.ts";
import type { Figures, StepView } from "./view.ts";

/** With one step, the tiles have all its figures. */
export function steps({ steps: all }: Figures, nowMs: number): HTMLElement[] {
  if (all.length < 2) return [];
  const rows = all.map((view, index) => step(view, index, all[index - 1]?.progress?.watermarkMs, nowMs));
  return [heading("Steps", "in order, each after a shuffle"), ...rows];
}

function step(
  { shuffle, brief, progress }: StepView,
  index: number,
  earlierMs: number | undefined,
  nowMs: number,
): HTMLElement {
  const { lagRecords, watermarkMs, stateBytes } = progress ?? {};
  const behindMs = (earlierMs ?? Number.NaN) - (watermarkMs ?? Number.NaN);
  const figures = h(
    "dl",
    term("Lag", count(lagRecords)),
    term(
      "Watermark",
      watermarkMs === undefined ? timeSpan(undefined) : moment(watermarkMs, nowMs),
      " ",
      behindMs > 0 && h("small", `${timeSpan(behindMs)} behind step ${index}`),
    ),
    term("State", bytes(stateBytes)),
  );
  return h(".step", h("div", h("h3", `Step ${index + 1} `, h("small", shuffle)), h("p", brief)), figures);
}
