import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { stateLimits } from "../../worker/state/limits.ts";
import { openRocks } from "../../worker/state/rocks.ts";
import { scratchFolder } from "../jobs/command.ts";

const key = (index) => Buffer.from(String(index).padStart(6, "0"));

test("closing the database between scans and writes, with a flush under way, is an error for later calls and no crash", async () => {
  const folder = join(scratchFolder(), "db");
  const disks = await openRocks(folder, stateLimits(4 << 20));
  for (let index = 0; index < 20_000; index++) disks.indexes.put(key(index), Buffer.alloc(200, index));
  expect(disks.indexes.first(key(300), key(400))).toEqual(Buffer.alloc(200, 300));
  disks.indexes.put(key(20_000), Buffer.from("waiting in a batch"));
  const destroyed = disks.destroy();
  expect(() => disks.indexes.first(key(0), key(1))).toThrow("is closed");
  expect(() => disks.blocks.put(key(0), key(0))).toThrow("is closed");
  await destroyed;
  expect(existsSync(folder)).toBe(false);
});

test("a folder that cannot hold state is named", async () => {
  const file = join(scratchFolder(), "file");
  writeFileSync(file, "");
  await expect(openRocks(join(file, "db"), stateLimits())).rejects.toMatchObject({
    reason: "DiskFailure",
    message: expect.stringContaining(file),
  });
});
