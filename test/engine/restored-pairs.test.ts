import { expect, test } from "vitest";
import { stateLimits } from "../../lib/state/limits.ts";
import { Rig } from "./rig.ts";

const source = (name) => ({ name, topic: name, key: ["k"], time: { field: "t" } });
const SPEC = {
  sources: [source("ride"), source("fare")],
  join: { interval: { left: "ride", right: "fare", lower: "-1s", upper: "1s" } },
};

test.each([
  ["in memory", stateLimits(8 << 20)],
  ["on disk", { ...stateLimits(8 << 20), tableBytes: 1, blockBytes: 512 }],
])(
  "a job that is restored writes once each pair that its checkpoint held from past the barrier, %s",
  async (_, limits) => {
    const rig = await Rig.start(SPEC, { ride: 1, fare: 1 }, { limits });
    const read = (from, to) => {
      for (let n = from; n < to; n++)
        for (const topic of ["ride", "fare"]) rig.read(topic, 0, { k: n % 2, t: 1000 + n });
    };
    read(0, 20);
    const barrier = rig.positions();
    read(20, 80);
    await rig.restoreFrom(barrier, 2);
    rig.rows.length = 0;
    read(20, 80);

    const expected = [];
    for (let ride = 0; ride < 80; ride++)
      for (let fare = ride % 2; fare < 80; fare += 2)
        if (Math.max(ride, fare) >= 20) expected.push(`0-${ride}_0-${fare}`);
    expect((await rig.finish()).rows.map(({ value }) => value.id).sort()).toEqual(expected.sort());
  },
);
