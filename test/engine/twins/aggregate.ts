import { account, at, byTimeThenPosition, finishRow, idOf, ms, takeIn } from "./intake.ts";

/** Lists every record of every window, and counts each row afresh. It knows no time zones. */
export function aggregateTwin(spec, topics) {
  const { window, top, emitEvery, allowedLateness = "0s" } = spec.aggregate;
  const closeOf = ({ end }) => (end ?? Number.POSITIVE_INFINITY) + ms(allowedLateness);
  const openWindowsOf = (item) => windowsOf(window, item.time).filter((one) => item.watermark < closeOf(one));
  const isLate = (item) => (window.session ? item.time < item.watermark : openWindowsOf(item).length === 0);
  const items = takeIn(spec, topics, isLate);
  const used = items.filter(({ outcome }) => outcome === "used").sort(byTimeThenPosition);
  if (!window.session)
    for (const item of used) item.isBehind = openWindowsOf(item).length < windowsOf(window, item.time).length;
  const results = window.session
    ? sessionsOf(used, ms(window.session))
    : groupBy(
        used.flatMap((item) => openWindowsOf(item).map((one) => ({ ...item, window: one }))),
        (item) => `${item.window.start} ${top ? "" : item.key}`,
      );
  const boundsOf = (members) =>
    members[0].window ?? { start: members[0].time, end: members.at(-1).time + ms(window.session) };
  const rows = results.flatMap((members) => {
    const early = ticksOf(members, emitEvery)
      .map((tick) => ({ tick, before: members.filter((item) => dueOf(item) < tick) }))
      .filter(({ tick, before }) => tick < closeOf(boundsOf(before)))
      .map(({ before }) => rowOf(spec, boundsOf(before), before, false));
    return [...early, rowOf(spec, boundsOf(members), members, true)];
  });
  return { rows, isUnordered: Boolean(window.unbounded), ...account(spec, items) };
}

const dueOf = ({ time, watermark }) => Math.max(time, watermark);

function ticksOf(members, emitEvery) {
  if (!emitEvery) return [];
  return [...new Set(members.map((item) => dueOf(item) - (dueOf(item) % ms(emitEvery)) + ms(emitEvery)))];
}

function windowsOf({ tumbling, sliding, every, unbounded }, time) {
  if (unbounded) return [{ start: null, end: null }];
  const [length, step] = [ms(tumbling ?? sliding), ms(tumbling ?? every)];
  const windows = [];
  for (let start = time - (time % step); start + length > time; start -= step)
    windows.push({ start, end: start + length });
  return windows;
}

function sessionsOf(items, gapMs) {
  return groupBy(items, ({ key }) => key).flatMap((ofKey) => {
    const sessions = [];
    for (const item of ofKey) {
      if (item.time < sessions.at(-1)?.at(-1).time + gapMs) sessions.at(-1).push(item);
      else sessions.push([item]);
    }
    return sessions;
  });
}

function groupBy(items, nameOf) {
  const groups = new Map();
  for (const item of items) groups.set(nameOf(item), [...(groups.get(nameOf(item)) ?? []), item]);
  return [...groups.values()];
}

function rowOf(spec, window, members, final) {
  const { values, top, emitEvery } = spec.aggregate;
  const resultOf = (items) => ({ key: JSON.parse(items[0].key), values: valuesOf(values, items) });
  const key = top ? [] : JSON.parse(members[0].key);
  const row = {
    id: idOf([String(window.start ?? "all"), ...key]),
    time: window.end ?? Math.max(...members.map(({ time }) => time)),
    ...(emitEvery && { revision: members.length + (final ? 1 : 0) }),
    window,
    ...(top ? { top: rank(groupBy(members, (item) => item.key).map(resultOf), top) } : resultOf(members)),
    final,
  };
  return finishRow(spec, row, JSON.stringify(key));
}

function rank(results, { by, limit = 10 }) {
  const score = ({ values }) => values[by] ?? -1e300;
  const byKey = (a, b) => (a.key.join("\0") < b.key.join("\0") ? -1 : 1);
  return results.sort((a, b) => score(b) - score(a) || byKey(a, b)).slice(0, limit);
}

/** The items are in the order of time. Cases give numbers two decimal places at most. */
function valuesOf(values, items) {
  const entries = Object.entries(values).map(([name, { source, limit, ...measure }]) => {
    const [[kind, path]] = Object.entries(measure);
    const own = items.filter((item) => (source ?? item.source) === item.source);
    if (kind === "count") return [name, own.length];
    const found = own.map(({ record }) => at(record, path)).filter((value) => value !== null);
    if (kind === "first" || kind === "last") {
      const values = kind === "first" ? found : found.toReversed();
      return [name, limit ? values.slice(0, limit) : (values[0] ?? null)];
    }
    if (kind === "distinct") return [name, new Set(found.map(String)).size];
    const numbers = found.map(Number);
    const sum = numbers.reduce((cents, number) => cents + Math.round(100 * number), 0) / 100;
    const avg = Math.round(100 * sum) / (100 * numbers.length);
    const all = { sum, avg, min: Math.min(...numbers), max: Math.max(...numbers) };
    return [name, numbers.length > 0 ? all[kind] : null];
  });
  return Object.fromEntries(entries);
}
