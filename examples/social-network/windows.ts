import type { WindowSpec } from "../../crds/operations/window.ts";

const timezone = "Europe/Rome";

const RANKINGS = {
  hourly: { tumbling: "1h", timezone },
  daily: { tumbling: "1d", timezone },
  weekly: { tumbling: "7d", timezone },
  "last-hour": { sliding: "1h", every: "10m", timezone },
  "last-day": { sliding: "1d", every: "1h", timezone },
  "last-week": { sliding: "7d", every: "1d", timezone },
};

/** The windows in which each manifest is run. */
export const WINDOWS: Record<string, Record<string, WindowSpec>> = {
  "friends-by-hour": { daily: RANKINGS.daily, weekly: RANKINGS.weekly, "all-time": { unbounded: true } },
  "top-posts": RANKINGS,
  "top-users": RANKINGS,
};
