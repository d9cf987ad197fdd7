import { expect, test } from "vitest";
import { Random } from "../../examples/random.ts";
import { Rig } from "./rig.ts";

const OUT_OF_ORDER_MS = 100;

/** Walks a key's versions in the order of their partition, and keeps the last that holds by then. */
function versionAt(partitions, { k, t }, { backdate, withinMs }) {
  const times = [];
  let [time, isFirst, found] = [0, true, null];
  for (const version of partitions[k % partitions.length]) {
    const watermark = times.length < 4 ? 0 : Math.max(...times) - OUT_OF_ORDER_MS;
    if (!version.$tombstone) times.push(version.t);
    if (version.k !== k) continue;
    time = Math.max(time, version.t);
    const from = backdate && isFirst ? watermark : Math.max(time, watermark);
    if (from <= t) found = version.$tombstone || t - time > withinMs ? null : version.v;
    isFirst = false;
  }
  return found;
}

test.each([...Array(12).keys()])(
  "asOf finds a changelog's version through crashes and rescales, seed %i",
  async (seed) => {
    const random = new Random(seed + 1);
    const settings = { backdate: seed % 2 === 0, withinMs: seed % 3 === 0 ? 150 : Number.POSITIVE_INFINITY };
    const side = (name) => ({ name, topic: name, key: ["k"], time: { field: "t" } });
    const spec = {
      sources: [side("order"), { ...side("rate"), changelog: "upsert", backdate: settings.backdate }],
      time: { outOfOrder: `${OUT_OF_ORDER_MS}ms` },
      join: { asOf: { left: "order", right: "rate", type: "left", within: seed % 3 === 0 ? "150ms" : undefined } },
    };
    const rig = await Rig.start(spec, { order: 1, rate: 2 }, { workers: 2 });
    const [orders, rates] = [[], [[], []]];
    for (let step = 0; step < 200; step++) {
      const [k, t] = [random.int(0, 5 + (step >> 3)), 1000 + 10 * (step + random.int(-20, 5))];
      const rate = { k, t, ...(random.chance(0.2) ? { $tombstone: String(k), at: t } : { v: step }) };
      rates[k % 2].push(rate);
      rig.read("rate", k % 2, rate);
      orders.push({ k: random.int(0, 8 + (step >> 3)), t: 1000 + 10 * step });
      rig.read("order", 0, orders.at(-1));
      if (random.chance(0.3)) rig.commit();
      if (step === 70) await rig.crash();
      if (step === 140) await rig.rescale(3);
    }
    const { rows, rejects } = await rig.finish();
    expect(rejects).toEqual([]);
    expect(rows.sort((a, b) => a.value.time - b.value.time).map(({ value }) => value.rate?.v ?? null)).toEqual(
      orders.map((order) => versionAt(rates, order, settings)),
    );
  },
);

test("a version that is read again after restoreFrom does not hold from before the one that it follows", async () => {
  const side = (name) => ({ name, topic: name, key: ["k"], time: { field: "t" } });
  const spec = {
    sources: [side("order"), { ...side("rate"), changelog: "upsert" }],
    join: { asOf: { left: "order", right: "rate", type: "left" } },
  };
  const rig = await Rig.start(spec, { order: 1, rate: 1 });
  rig.read("rate", 0, { k: 1, t: 200, v: "first" });
  const barrier = rig.positions();
  rig.read("rate", 0, { k: 1, t: 100, v: "second" });
  await rig.restoreFrom(barrier, 2);
  rig.read("rate", 0, { k: 1, t: 100, v: "second" });
  for (const t of [150, 200]) rig.read("order", 0, { k: 1, t });
  expect((await rig.finish()).rows.map(({ value }) => value.rate?.v)).toEqual([undefined, "second"]);
});
