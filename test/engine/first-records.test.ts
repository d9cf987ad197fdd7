import { expect, test } from "vitest";
import { START_MS } from "./cases/streams.ts";
import { Rig } from "./rig.ts";

test("a partition that idleness gives its first watermark still follows the records that it had before", () => {
  const spec = { sources: [{ name: "a", topic: "a", time: { field: "t" } }], time: { outOfOrder: "100ms" } };
  const { watermarks, inputs } = Rig.ofReaders(spec, { a: 1 });
  const [{ time }] = inputs;
  for (const ms of [900, 3_600_000]) watermarks.sawTime(time, START_MS + ms);
  time.silentMs = 60_000;
  watermarks.carry(time, START_MS, START_MS + 1000);
  watermarks.sawTime(time, START_MS + 200);
  expect(watermarks.of(time)).toBe(START_MS + 800);
});
