import { deepStrictEqual } from "node:assert";
import { expect, test } from "vitest";
import { Random } from "../../../examples/random.ts";
import { ALL_GROUPS } from "../../../lib/state/key-groups.ts";
import { State } from "../../../lib/state/state.ts";
import { SortedLists } from "../../../lib/state/tables/sorted-lists.ts";
import { MemoryDisk, tinyLimits } from "./memory.ts";

const SEEDS = Array.from({ length: Number(process.env.FUZZ_RUNS ?? 8) }, (_, index) => index + 1);
const bytesOf = (text) => (text === undefined ? undefined : Buffer.from(text, "latin1"));
const entryOf = (item) => item && [item.order.toString("latin1"), item.value.toString("latin1")];
/** As in every key, its size comes first. */
const ownerOf = (name) => ({
  bytes: Buffer.from(`${name.length}${name}`),
  keyStart: 0,
  keyBytes: 1 + name.length,
  group: 7,
});

test.each(SEEDS)(
  "each list equals a sorted array as it grows and shrinks, and leaves nothing behind (seed %i)",
  (seed) => {
    const random = new Random(seed);
    const disks = { blocks: new MemoryDisk(), indexes: new MemoryDisk(), tables: new MemoryDisk() };
    const limits = { ...tinyLimits(random), blockBytes: 1 << 16, tableBytes: random.pick([1, 30_000, 1 << 20]) };
    const table = new State(disks, ALL_GROUPS, limits).of(0).table("one");
    const lists = new SortedLists(table, "p");
    const models = { a: [], ab: [] };
    // Long orders make nodes of few children, and so trees of many levels.
    const [padding, isRising] = ["x".repeat(random.pick([0, 150, 600])), seed % 3 === 0];
    for (let step = 0; step < 1500; step++) {
      const name = random.pick(["a", "a", "a", "ab"]);
      const [owner, model] = [ownerOf(name), models[name]];
      const number = isRising ? 10_000 + step + random.int(0, 20) : random.int(0, 400);
      const fresh = `${padding}${number}${random.pick(["", "\0", "\xff"])}`;
      const order = random.pick([
        fresh,
        fresh,
        (model.length > 0 ? random.pick([model[0], random.pick(model)]) : [""])[0],
      ]);
      const place = model.filter(([other]) => other < order).length;
      const isThere = model[place]?.[0] === order;
      const [above, below] = [model.slice(place), model.slice(0, place).reverse()];
      const visited = (direction, from) => {
        const entries = [];
        lists[direction](owner, bytesOf(from), (item) => entries.push(entryOf(item)) < 9);
        return entries;
      };
      deepStrictEqual(
        [visited("ascend", order), visited("descend", order), visited("ascend"), visited("descend")],
        [above, below, model, model.toReversed()].map((entries) => entries.slice(0, 9)),
      );
      deepStrictEqual([lists.first(owner, bytesOf(order)), lists.last(owner, bytesOf(order))].map(entryOf), [
        above[0],
        below[0],
      ]);
      if (random.chance(step % 750 < 500 ? 0.8 : 0.1)) {
        const value = String(step).repeat(random.pick([0, 1, 1, 20, 900]));
        if (!isThere) model.splice(place, 0, [order, value]);
        deepStrictEqual(lists.insert(owner, bytesOf(order), bytesOf(value)), model.length);
      } else {
        if (isThere) model.splice(place, 1);
        deepStrictEqual(lists.delete(owner, bytesOf(order)), isThere);
      }
    }
    for (const [name, model] of Object.entries(models))
      for (const [order] of model) expect(lists.delete(ownerOf(name), bytesOf(order))).toBe(true);
    expect([...table.entries()]).toEqual([]);
  },
);
