import { account, finishRow, ms, takeIn, usedOf } from "./intake.ts";

/** Compares every event with every signal. */
export function labelTwin(spec, topics) {
  const { events, signals, after, before = "0s" } = spec.join.label;
  const [afterMs, beforeMs] = [ms(after), ms(before)];
  const isOpenAt = (eventTime, { watermark }) => watermark <= eventTime + afterMs;
  // The last event that a signal could label is `before` later than the signal.
  const items = takeIn(
    spec,
    topics,
    (item) => !isOpenAt(item.source === events ? item.time : item.time + beforeMs, item),
  );
  const used = (name) => usedOf(items, name);
  const candidates = signals.map(used);
  const rows = used(events).map((event) => {
    const labels = (signal) =>
      signal.key === event.key &&
      signal.time >= event.time - beforeMs &&
      signal.time <= event.time + afterMs &&
      isOpenAt(event.time, signal);
    const matches = signals.map((name, index) => [name, candidates[index].find(labels)?.record]);
    const row = {
      id: `${event.partition}-${event.offset}`,
      time: event.time,
      [events]: event.record,
      labels: Object.fromEntries(matches.map(([name, record]) => [name, record ? 1 : 0])),
    };
    return finishRow(spec, row, event.key, { ...row, ...Object.fromEntries(matches) });
  });
  return { rows, ...account(spec, items) };
}
