import { Random } from "../random.ts";

/** Two hours before midnight in Shanghai. */
const START_MS = Date.UTC(2026, 0, 15, 14);
const SPAN_MS = 4 * 3_600_000;
const OTHER_CHANNELS = ["search", "push", "share", "ads"];

/** Four hours around a local midnight. Nine visits in ten come from the feed, and some devices have text ids. */
export function generateVisits(count = 20_000): Record<"visits", object[]> {
  const random = new Random(1);
  const visits = Array.from({ length: count }, (_, number) => {
    const device = random.skewed(5000);
    return {
      deviceId: device % 4 === 0 ? `web-${device.toString(36)}` : device,
      channel: random.chance(0.9) ? "feed" : random.pick(OTHER_CHANNELS),
      page: `/video/${random.skewed(300)}`,
      watchedSeconds: random.exponential(200) / 10,
      ts: START_MS + Math.floor((number * SPAN_MS) / count) - random.int(0, 5000),
    };
  });
  return { visits };
}
