import { deepStrictEqual, ok } from "node:assert";
import { isDeepStrictEqual } from "node:util";

const nameOf = ({ id, revision }) => (revision === undefined ? id : `${id}, revision ${revision}`);
const placeOf = ({ reason, source, partition, offset }) => `${reason} ${source} ${partition} ${offset}`;
const byName = (a, b) => (nameOf(a.value) < nameOf(b.value) ? -1 : 1);

/**
 * Throws unless a run's result is just what was expected. `rows` are `{key, value}`, each key's in written order.
 * `expected.isView` compares only the last row of each id, and `expected.isUnordered` lets a key's times go back.
 */
export function verify({ rows, rejects, counts }, expected) {
  verifyRevisions(rows);
  verifyRows(expected.isView ? viewOf(rows) : rows, expected.rows);
  verifyTimeOrder(rows, expected.isUnordered);
  deepStrictEqual(rejects.map(placeOf).sort(), expected.rejects);
  deepStrictEqual(
    counts.sources.map(({ read, used, filtered, duplicate, late, rejected }) => ({
      read,
      used,
      filtered,
      duplicate,
      late,
      rejected,
    })),
    expected.counts,
  );
  deepStrictEqual(counts.rows, rows.length);
  for (const { source, ...figures } of expected.signals ?? []) {
    const { positive, matched, unmatched } = counts.sources[source];
    const { buckets, sumMs } = counts.delays[source];
    deepStrictEqual({ positive, matched, unmatched, delaySumMs: sumMs }, figures);
    deepStrictEqual(
      buckets.reduce((sum, count) => sum + count, 0),
      positive,
    );
  }
  if (expected.columns) verifyColumns(counts, expected.columns);
}

/** Labels have the first ids, in the order of a row, and features follow. */
function verifyColumns(counts, { labels, features, sparedEvents, ...totals }) {
  deepStrictEqual({ unsampledRows: counts.unsampledRows, filteredRows: counts.filteredRows }, totals);
  for (const [id, { sum, ...figures }] of labels.entries()) {
    const own = { ...counts.labels[id], delaySumMs: counts.labelDelays[id].sumMs };
    deepStrictEqual(Object.fromEntries(Object.keys(figures).map((name) => [name, own[name]])), figures);
    ok(Math.abs(own.sum - sum) < 1e-6, `label ${id} has the sum ${own.sum}, not ${sum}`);
    deepStrictEqual(
      counts.labelDelays[id].buckets.reduce((all, count) => all + count, 0),
      figures.positive,
    );
  }
  for (const [index, { events, nulls }] of features.entries()) {
    const own = counts.features[labels.length + index];
    const spared = events - own.events;
    ok(spared === 0 || spared === sparedEvents, `feature ${index} was read for ${own.events} of ${events} events`);
    ok(own.nulls <= nulls && own.nulls >= nulls - spared, `feature ${index} has ${own.nulls} nulls, not ${nulls}`);
  }
}

/** What a job says of each source's records that missed windows. */
export function missedIn({ sources, lateness }) {
  return sources.map(({ late, behind }, id) => ({ late, behind, sumMs: lateness[id].sumMs }));
}

/** Also compares the records that missed windows, which only workers of this release count. */
export function verifyWithMissed(result, expected) {
  verify(result, expected);
  if (expected.missed) deepStrictEqual(missedIn(result.counts), expected.missed);
}

/**
 * For a run in which timing may have moved watermarks further than the twin's. Every record is still accounted for,
 * no row comes twice, and the result is the twin's unless the job's own counts say that more records missed windows.
 * Returns whether they do.
 */
export function verifyExactOrLoud(result, expected) {
  const { rows, rejects, counts } = result;
  const missed = missedIn(counts);
  if (!expected.missed || isDeepStrictEqual(missed, expected.missed)) {
    verify(result, expected);
    return false;
  }
  verifyRevisions(rows);
  verifyOnce(rows);
  verifyTimeOrder(rows, expected.isUnordered);
  deepStrictEqual(counts.rows, rows.length);
  const places = new Set(rejects.map(placeOf));
  // The elements of one list share their place.
  const distinct = new Set(rejects.map((reject) => `${placeOf(reject)} ${reject.record?.place}`));
  ok(distinct.size === rejects.length, "a reject was written twice");
  for (const place of expected.rejects) ok(places.has(place), `the reject ${place} was lost`);
  for (const [id, twin] of expected.counts.entries()) {
    const { read, used, filtered, duplicate, late, rejected } = counts.sources[id];
    // There an event that would have been left out of the sample may be late instead.
    const moved = expected.isSampledAfterDedupe ? twin.filtered - filtered : 0;
    deepStrictEqual(
      [read, filtered + moved, rejected, used + duplicate + late - moved],
      [twin.read, twin.filtered, twin.rejected, twin.used + twin.duplicate + twin.late],
    );
    ok(missed[id].sumMs >= expected.missed[id].sumMs, `source ${id} missed less than its own partitions make it`);
  }
  const lateCount = missed.reduce((sum, { late }) => sum + late, 0);
  deepStrictEqual(rejects.filter(({ reason }) => reason === "late").length, lateCount);
  return true;
}

/** Returns the rows' names. */
export function verifyOnce(rows) {
  const seen = new Set();
  for (const { value } of rows) {
    ok(!seen.has(nameOf(value)), `row ${nameOf(value)} was written twice`);
    seen.add(nameOf(value));
  }
  return seen;
}

export function verifyRows(rows, expected) {
  const seen = verifyOnce(rows);
  const lost = expected.find(({ value }) => !seen.has(nameOf(value)));
  ok(!lost, `row ${lost && nameOf(lost.value)} was lost`);
  // Row by row, since the difference of two long lists takes gigabytes to print.
  const wanted = expected.toSorted(byName);
  for (const [index, { key, value }] of rows.toSorted(byName).entries()) deepStrictEqual({ key, value }, wanted[index]);
  deepStrictEqual(rows.length, wanted.length);
}

const isRetraction = (value) => value === null || value.deleted === true;

/** What a sink that upserts and deletes by key ends with. Revisions depend on the order of arrival, and are left out. */
export function viewOf(rows) {
  const view = new Map();
  for (const { key, value } of rows) {
    if (isRetraction(value)) ok(view.delete(key), `row ${key} was retracted, but was not there`);
    else view.set(key, value);
  }
  return [...view].map(([key, { revision: _, ...value }]) => ({ key, value }));
}

function verifyRevisions(rows) {
  const last = new Map();
  for (const { value } of rows.filter((row) => row.value?.revision !== undefined)) {
    ok(value.revision > (last.get(value.id) ?? 0), `row ${nameOf(value)} was written twice, or after a later one`);
    last.set(value.id, value.revision);
  }
}

/** Each key's rows are in one partition, and its final ones in time order. */
export function verifyTimeOrder(rows, isUnordered = false) {
  const last = new Map();
  for (const { key, partition, value } of rows) {
    const time = isUnordered || value === null || value.final === false ? undefined : value.time;
    const before = last.get(key) ?? { partition };
    ok(before.partition === partition, `key ${key} is in partitions ${before.partition} and ${partition}`);
    ok(!(before.time > time), `row ${value?.id} of key ${key} is out of time order`);
    last.set(key, { partition, time: time ?? before.time });
  }
}
