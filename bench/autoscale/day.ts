import { Random } from "../../examples/random.ts";
import { Model, WORKER_RATE } from "./model.ts";

const DAY_SECONDS = 86_400;
const TARGET_LAG_SECONDS = 60;

export interface DayResult {
  /** The share of the day's seconds with the lag within its target. */
  readonly withinTarget: number;
  readonly worstLagSeconds: number;
  /** Worker-hours over those of a job that always had just enough workers, at no margin, and changed for free. */
  readonly overIdeal: number;
  readonly decisions: Model["decisions"];
}

/** A quiet night, a rise at noon, and an evening peak at ten times the night's rate, with noise on top. */
export function simulateDay(): DayResult {
  const model = new Model({ settings: { max: 40, targetLag: `${TARGET_LAG_SECONDS}s` }, workers: 3 });
  const random = new Random(2);
  const bump = (hour: number, peakHour: number, widthHours: number): number =>
    Math.exp(-(((hour - peakHour) / widthHours) ** 2));
  let [within, worstLagSeconds, idealSeconds, noise] = [0, 0, 0, 0];
  for (let second = 0; second < DAY_SECONDS; second++) {
    const hour = second / 3600;
    noise += -0.02 * noise + 0.02 * (random.fraction() - 0.5);
    const rate = 1.5 * WORKER_RATE * (1 + 2 * bump(hour, 12.5, 2.5) + 9 * bump(hour, 20, 1.7)) * (1 + noise);
    model.step(rate);
    idealSeconds += model.idealFor(rate);
    worstLagSeconds = Math.max(worstLagSeconds, model.lagSeconds);
    if (model.lagSeconds <= TARGET_LAG_SECONDS) within++;
  }
  const overIdeal = model.workerSeconds / idealSeconds;
  return { withinTarget: within / DAY_SECONDS, worstLagSeconds, overIdeal, decisions: model.decisions };
}
