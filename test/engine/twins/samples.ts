import { account, at, byTimeThenPosition, finishRow, idOf, ms, passes, takeIn } from "./intake.ts";

const FUNCTIONS = ["count", "sum", "min", "max", "avg", "distinct", "first", "last"];

/** Computes each label and feature of each row afresh, from all the records. Cases give times in whole milliseconds. */
export function samplesTwin(spec, topics) {
  const job = jobOf(spec);
  const isLate = (item) =>
    item.source === job.events.name
      ? item.watermark > item.time + job.dueMs[0]
      : usesOf(job, item).every((column) => item.watermark > item.time + column.lastDueMs);
  const items = takeIn(spec, topics, isLate, [], (item) => screen(job, item));
  const counting = items.filter(
    ({ outcome, source }) => outcome === "used" || (outcome === "late" && job.keeps(source)),
  );
  counting.sort(byTimeThenPosition);
  const rivals = counting.filter(({ source, outcome }) => source === job.events.name && outcome === "used");
  const events = rivals.filter(({ key }) => isInSample(job, JSON.parse(key)));
  for (const column of job.columns) column.records = counting.filter(({ source }) => source === column.source.name);
  for (const label of job.labels) if (label.credit === "last") label.claims = claimsOf(job, label, events, rivals);
  for (const item of counting) {
    item.isBehind = item.outcome === "late" || usesOf(job, item).some((column) => isBehind(column, item));
    if (item.source === job.events.name && !isInSample(job, JSON.parse(item.key)))
      Object.assign(item, { outcome: "filtered", reason: undefined });
  }

  const all = events.flatMap((event) => rowsOf(job, event));
  const sampled = all.filter(({ isUnsampled }) => !isUnsampled);
  const written = sampled.filter(({ readable }) => passes(spec.output?.where?.replace(/^/, "record."), readable));
  return {
    rows: written.map(({ row, event, readable }) => finishRow(spec, row, event.key, readable)),
    ...account(spec, items),
    isSampledAfterDedupe: job.sample < 1 && job.events.dedupe !== undefined,
    columns: {
      labels: job.labels.map((label) => labelFigures(job, label, events)),
      features: job.features.map((feature) => featureFigures(job, feature, events)),
      unsampledRows: all.length - sampled.length,
      filteredRows: sampled.length - written.length,
      // An event whose only row is left out may be spared its features.
      sparedEvents: job.dueMs.length === 1 ? all.length - sampled.length : 0,
    },
  };
}

function jobOf({ sources, join: { label: join }, sample = 1 }) {
  const named = (name) => sources.find((source) => source.name === name);
  const events = named(join.events);
  const byName = (columns = {}) => Object.entries(columns).sort(([a], [b]) => (a < b ? -1 : 1));
  const columnOf = ([name, settings]) => {
    const [source, key] = [named(settings.source), settings.key ?? events.key];
    const paired = () => key.map((path) => source.key[events.key.indexOf(path)]);
    const sourceKey = settings.sourceKey ?? (source.changelog ? source.key : source === events ? key : paired());
    const kind = FUNCTIONS.find((one) => one in settings);
    return { ...settings, name, source, key, sourceKey, kind, field: kind === "count" ? undefined : settings[kind] };
  };
  const labels = [...(join.signals ?? []).map((name) => [name, { source: name }]), ...byName(join.labels)].map(
    columnOf,
  );
  const features = byName(join.features).map(columnOf);
  for (const label of labels)
    Object.assign(label, { afterMs: ms(label.after ?? join.after), beforeMs: ms(label.before ?? join.before ?? "0s") });
  /** How long after its event each row is due. */
  const dueMs = [...(join.early ?? []).map(ms), Math.max(0, ...labels.map(({ afterMs }) => afterMs))];
  dueMs.sort((a, b) => a - b);
  // How long after a record the first and the last row that could count it are due.
  for (const label of labels)
    Object.assign(label, {
      firstDueMs: Math.max(0, dueMs[0] - label.afterMs),
      lastDueMs: label.beforeMs + dueMs.at(-1),
    });
  for (const feature of features) {
    const [delayMs, overMs] = [ms(feature.delay ?? "0s"), ms(feature.over)];
    const lastDueMs = feature.source.changelog ? Number.POSITIVE_INFINITY : delayMs + overMs + dueMs[0];
    Object.assign(feature, { delayMs, overMs, firstDueMs: delayMs + dueMs[0], lastDueMs });
  }
  const keeps = (source) => source === events.name && !events.dedupe;
  return { join, events, labels, features, columns: [...labels, ...features], dueMs, sample, keeps };
}

/** The labels and features that read the record, or whose credit it competes for. */
function usesOf(job, { source }) {
  return job.columns.filter(
    (one) => one.source.name === source || (one.credit === "last" && source === job.events.name),
  );
}

function isBehind(column, { time, watermark }) {
  return watermark > time + (column.source.changelog ? 0 : column.firstDueMs);
}

/** What becomes of a record that only events outside the sample could count, or that a function cannot read. */
function screen(job, item) {
  const uses = usesOf(job, item);
  const isByOwnKey = ({ key, source, sourceKey }) =>
    `${key}` === `${job.events.key}` && (source.name !== item.source || `${sourceKey}` === `${source.key}`);
  if (uses.every(isByOwnKey) && !isInSample(job, JSON.parse(item.key))) return { outcome: "filtered" };
  const isUnreadable = ({ source, kind, field }) =>
    source.name === item.source &&
    ["sum", "min", "max", "avg"].includes(kind) &&
    Number.isNaN(Number(at(item.record, field)));
  return uses.some(isUnreadable) ? { outcome: "rejected", reason: "malformed" } : undefined;
}

const isInSample = (job, key) => hashOf(key.map(String), 0x53616d70) < job.sample;

/** FNV-1a over each text with its size before it, and then MurmurHash3's finaliser. */
export function hashOf(texts, seed = 0x48617368) {
  const bytes = texts
    .map((text) => Buffer.from(text))
    .flatMap((text) => [text.length % 256, text.length >> 8, ...text]);
  const times = (a, b) => BigInt.asUintN(32, a * b);
  let hash = bytes.reduce((sum, byte) => times(sum ^ BigInt(byte), 0x01000193n), BigInt(seed));
  hash = times(hash ^ (hash >> 16n), 0x85ebca6bn);
  hash = times(hash ^ (hash >> 13n), 0xc2b2ae35n);
  return Number(hash ^ (hash >> 16n)) / 2 ** 32;
}

function isMatch({ key, sourceKey }, event, record) {
  return (
    event !== record &&
    key.every((path, index) => {
      const [ours, theirs] = [at(event.record, path), at(record.record, sourceKey[index])];
      return ours !== null && theirs !== null && String(ours) === String(theirs);
    })
  );
}

function isInWindow(label, event, record) {
  const lagMs = record.time - event.time;
  return lagMs >= -label.beforeMs && lagMs <= label.afterMs && isMatch(label, event, record);
}

/** The records that a label would count, under `credit: all`, in the row that is due at a time. */
function seenBy(label, event, dueAt) {
  return label.records.filter((one) => one.time <= dueAt && one.watermark <= dueAt && isInWindow(label, event, one));
}

/** For each record, the event that claims it and when. */
function claimsOf(job, label, events, allRivals) {
  const claims = new Map();
  const rows = events.flatMap((event) => job.dueMs.map((dueMs) => ({ event, dueAt: event.time + dueMs })));
  for (const { event, dueAt } of rows.sort((a, b) => a.dueAt - b.dueAt)) {
    for (const record of seenBy(label, event, dueAt).filter((one) => !claims.has(one))) {
      const rivals = allRivals.filter((rival) => rival.watermark <= dueAt && isInWindow(label, rival, record));
      const best =
        rivals.findLast(({ time }) => time <= record.time) ?? rivals.findLast(({ time }) => time === rivals[0].time);
      if (best === event) claims.set(record, { event, dueAt });
    }
  }
  return claims;
}

function countedBy(label, event, dueAt) {
  const isClaimed = (claim) => claim?.event === event && claim.dueAt <= dueAt;
  return seenBy(label, event, dueAt).filter((record) => !label.claims || isClaimed(label.claims.get(record)));
}

/** Cases give numbers two decimal places at most. */
function resultOf(column, records) {
  const { kind, field, limit } = column;
  if (!field) return kind ? records.length : Math.min(1, records.length);
  const values = records.map(({ record }) => at(record, field)).filter((value) => value !== null);
  if (kind === "distinct") return new Set(values.map(String)).size;
  if (kind === "first" || kind === "last") {
    const list = kind === "first" ? values : values.toReversed();
    return limit ? list.slice(0, limit) : (list[0] ?? null);
  }
  const cents = values.reduce((sum, value) => sum + Math.round(100 * value), 0);
  if (kind === "sum") return cents / 100;
  if (values.length === 0) return null;
  return kind === "avg" ? cents / (100 * values.length) : Math[kind](...values);
}

function featureOf(job, feature, event) {
  const end = event.time - feature.delayMs;
  const own = feature.records.filter((record) => isMatch(feature, event, record));
  if (feature.source.changelog) return versionAt(feature, own, end);
  const dueAt = event.time + job.dueMs[0];
  const records = own.filter(({ time, watermark }) => time < end && time >= end - feature.overMs && watermark <= dueAt);
  return feature.kind ? resultOf(feature, records) : (records.at(-1)?.kept ?? null);
}

/** A key's versions are in one partition, but for those of stray clocks. */
function versionAt({ source, overMs }, versions, time) {
  const raised = versions.map((version) => {
    const before = versions.filter(
      ({ partition, offset }) => partition === version.partition && offset <= version.offset,
    );
    const own = Math.max(...before.map((one) => one.time));
    return { ...version, time: own, from: Math.max(own, version.watermark) };
  });
  const last = raised.sort((a, b) => a.from - b.from || a.offset - b.offset).findLast(({ from }) => from <= time);
  const isDeleted = last && source.deleteWhen && passes(source.deleteWhen, last.record);
  return !last || isDeleted || time - last.time > overMs ? null : last.kept;
}

function rowsOf(job, event) {
  const { early, negatives, signals = [] } = job.join;
  const named = (columns, valueAt) => Object.fromEntries(columns.map((column) => [column.name, valueAt(column)]));
  const features = named(job.features, (feature) => featureOf(job, feature, event));
  const { partition, offset, element, time } = event;
  const id =
    event.id.length > 0 ? idOf(event.id) : [partition, offset, ...(job.events.unnest ? [element] : [])].join("-");
  const rows = [];
  let before = named(job.labels, (label) => resultOf(label, []));
  for (const dueMs of job.dueMs) {
    const records = named(job.labels, (label) => countedBy(label, event, time + dueMs));
    const labels = named(job.labels, (label) => resultOf(label, records[label.name]));
    const changed = Object.keys(labels).filter((name) => JSON.stringify(labels[name]) !== JSON.stringify(before[name]));
    const final = dueMs === job.dueMs.at(-1);
    if (rows.length > 0 && !final && changed.length === 0) continue;
    before = labels;
    const deciding = job.labels.filter(({ name }) => negatives?.of?.includes(name) ?? true);
    const isNegative = negatives && deciding.every(({ name }) => records[name].length === 0);
    const row = {
      id,
      time,
      ...(early && { revision: rows.length + 1, final, changed }),
      ...(negatives && { weight: isNegative ? 1 / negatives.rate : 1, negativeRate: negatives.rate }),
      [event.source]: event.kept,
      ...(job.labels.length > 0 && { labels }),
      ...(job.features.length > 0 && { features }),
    };
    const firsts = Object.fromEntries(signals.map((name) => [name, records[name][0]?.kept]));
    const isUnsampled = isNegative && hashOf([...JSON.parse(event.key), String(time)]) >= negatives.rate;
    rows.push({ row, event, readable: { ...row, ...firsts }, isUnsampled });
  }
  return rows;
}

function labelFigures(job, label, events) {
  const finals = events.map((event) => countedBy(label, event, event.time + job.dueMs.at(-1)));
  const numbers = finals.map((records) => resultOf(label, records)).filter((value) => typeof value === "number");
  const delays = finals.flatMap(([first], index) => (first ? Math.max(0, first.time - events[index].time) : []));
  const sumOf = (values) => values.reduce((sum, value) => sum + value, 0);
  // A label on the events' own source does not tell, unless it gives credit.
  const isAudited = label.source !== job.events || label.credit === "last";
  const keyed = label.records.filter(({ record }) => label.sourceKey.every((path) => at(record, path) !== null));
  const matched = isAudited ? new Set(finals.flat()).size : 0;
  return {
    events: events.length,
    positive: delays.length,
    numbers: numbers.length,
    sum: sumOf(numbers),
    matched,
    delaySumMs: sumOf(delays),
    // Routers drop some of the records that can match no event, and then no label judges them.
    ...(job.sample === 1 && label.source !== job.events && { unmatched: keyed.length - matched }),
  };
}

function featureFigures(job, feature, events) {
  const nulls = events.filter((event) => featureOf(job, feature, event) === null).length;
  return { events: events.length, nulls };
}
