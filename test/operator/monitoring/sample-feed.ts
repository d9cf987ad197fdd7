const source = (name: string, topic: string, rest = {}) => ({
  name,
  topic,
  key: ["user", "item"],
  time: { field: "ts" },
  ...rest,
});

/** Labels by user and a feature by item make two steps. No impression has a `saved` or a `lastSave`. */
export function sampleSpec(moreFeatures = {}) {
  return {
    sources: [
      source("impression", "requests", { unnest: { field: "items", as: "item" } }),
      source("click", "acts", { where: 'record.type == "click"' }),
      source("refund", "acts", { where: 'record.type == "refund"' }),
      source("save", "acts", { where: 'record.type == "save"' }),
    ],
    time: { outOfOrder: "0s", idleAfter: "never" },
    join: {
      label: {
        events: "impression",
        after: "10s",
        signals: ["click"],
        labels: { gain: { source: "refund", sum: "cents" }, saved: { source: "save" } },
        features: {
          itemClick: { source: "click", key: ["item"] },
          lastSave: { source: "save", key: ["user"] },
          userViews: { source: "impression", key: ["user"], over: "1m", count: {} },
          ...moreFeatures,
        },
        negatives: { rate: 0.5, of: ["click"] },
      },
    },
    output: { where: "labels.gain == 0" },
  };
}

/**
 * A minute of event time: 10 requests of 4 items. Each user clicks one after 1.2 s, two of those are refunded 300 cents
 * after 6 s, and one save is of no impression. A second before the requests, a stranger clicks item 0, so it alone has
 * an `itemClick`. All its windows close with the next round.
 */
export function sampleRound(number: number) {
  const at = (ms: number) => 60_000 * (number + 1) + ms;
  const [users, items] = [10, 4].map((length) => Array.from({ length }, (_, index) => `${number}-${index}`));
  const acts = [
    { type: "click", user: "stranger", item: items[0], ts: at(-1000) },
    ...users.map((user) => ({ type: "click", user, item: items[1], ts: at(1200) })),
    ...users.slice(0, 2).map((user) => ({ type: "refund", user, item: items[1], cents: -300, ts: at(6000) })),
    { type: "save", user: "stranger", item: items[0], ts: at(6000) },
  ];
  return { requests: users.map((user) => ({ user, items, ts: at(0) })), acts };
}
