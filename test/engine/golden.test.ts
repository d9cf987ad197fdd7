import { readFileSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { Rig } from "./rig.ts";

// After a deliberate change of a format, raise its version and run this with UPDATE_GOLDEN=1.

const source = (name) => ({ name, topic: name, key: ["k"], time: { field: "t" } });
const values = { sum: { sum: "n" }, max: { max: "n" }, ids: { distinct: "n" }, names: { distinct: "name" } };
const RECORDS = Array.from({ length: 20 }, (_, n) => ({ k: "x", n, name: `v${n}`, t: n === 19 ? 50_000 : n }));

test.each([
  [
    "table",
    { sources: [source("a"), source("b")], join: { table: { many: "a", one: "b", id: ["n"] } } },
    { id: "x/19", revision: 2, a: RECORDS[19] },
  ],
  [
    "aggregate",
    { sources: [source("a"), source("b")], aggregate: { window: { tumbling: "1m" }, values } },
    { id: "0/x", values: { sum: 193, max: 19, ids: 20, names: 20 } },
  ],
])("the stored %s checkpoint can still be restored", async (name, spec, lastRow) => {
  const path = new URL(`../golden/${name}-checkpoint.json`, import.meta.url);
  const rig = await Rig.start(spec, { a: 1, b: 1 });
  if (process.env.UPDATE_GOLDEN) {
    for (const record of RECORDS) rig.read("a", 0, record);
    rig.commit(20_000);
    const checkpoint = await rig.checkpoint();
    const files = [...rig.files].map(([url, bytes]) => [url, bytes.toString("base64")]);
    writeFileSync(path, `${JSON.stringify({ checkpoint, files })}\n`);
  }
  const { checkpoint, files } = JSON.parse(readFileSync(path, "utf8"));
  for (const [url, bytes] of files) rig.files.set(url, Buffer.from(bytes, "base64"));
  await rig.open(1);
  await rig.joiners[0].load(checkpoint, new AbortController().signal);
  rig.joiners[0].begin(1);
  rig.read("b", 0, { ...RECORDS[3], t: 50_000 });
  expect((await rig.finish()).rows.at(-1).value).toMatchObject(lastRow);
});
