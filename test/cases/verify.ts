import { deepStrictEqual, ok } from "node:assert";

const byId = (a, b) => (a.value.id < b.value.id ? -1 : 1);

/** Throws unless a run's result is just what was expected. `rows` are `{key, value}`, each key's in written order. */
export function verify({ rows, rejects, counts }, expected) {
  const seen = new Set();
  for (const { value } of rows) {
    ok(!seen.has(value.id), `row ${value.id} was written twice`);
    seen.add(value.id);
  }
  const lost = expected.rows.find(({ value }) => !seen.has(value.id));
  ok(!lost, `row ${lost?.value.id} was lost`);
  deepStrictEqual(rows.map(({ key, value }) => ({ key, value })).sort(byId), expected.rows.toSorted(byId));
  verifyTimeOrder(rows);
  const places = rejects.map(({ reason, source, partition, offset }) => `${reason} ${source} ${partition} ${offset}`);
  deepStrictEqual(places.sort(), expected.rejects);
  deepStrictEqual(
    counts.sources.map(({ positive, ...outcomes }) => outcomes),
    expected.counts,
  );
  deepStrictEqual(counts.rows, rows.length);
}

/** Each key's rows are in one partition, in time order. */
export function verifyTimeOrder(rows) {
  const last = new Map();
  for (const { key, partition, value } of rows) {
    const before = last.get(key) ?? { partition, time: value.time };
    ok(before.partition === partition, `key ${key} is in partitions ${before.partition} and ${partition}`);
    ok(before.time <= value.time, `row ${value.id} of key ${key} is out of time order`);
    last.set(key, { partition, time: value.time });
  }
}
