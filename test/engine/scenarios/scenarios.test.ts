import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { parseAllDocuments } from "yaml";
import { Rig } from "../rig.ts";

/*
 * A scenario is one YAML document: `name`, `spec`, `records`, and the expected `rows` and `rejects`.
 * Each record is `TOPIC: value` or `TOPIC/PARTITION: value`, in the order of arrival. A value in quotes is raw bytes.
 * Rows and rejects need show only the fields that matter. `texts` and `keys` give rows exactly as they are written.
 * A new partition has no watermark before its fourth record. So that a scenario can show lateness in two, each starts
 * as if its time were established at `establishedAt`, by default 0. With `establishedAt: null` they are new.
 * A later document takes over the `spec` of the one before it, replacing the top-level fields that it gives.
 * One that it leaves empty is removed.
 */

const WAYS = {
  plain: async () => {},
  "crashed after each record": (rig) => rig.crash(),
  "rescaled after each record": (rig, step) => rig.rescale([3, 2, 1][step % 3]),
};

function load(file) {
  let spec = {};
  return parseAllDocuments(readFileSync(join(import.meta.dirname, file), "utf8"), { merge: true }).map((document) => {
    const scenario = document.toJS();
    spec = Object.fromEntries(Object.entries({ ...spec, ...scenario.spec }).filter(([, value]) => value !== null));
    return { ...scenario, spec };
  });
}

async function run({ spec, records, establishedAt = 0 }, between) {
  const arrivals = records.map((entry) => {
    const [[place, record]] = Object.entries(entry);
    const [topic, partition = 0] = place.split("/");
    return { topic, partition: Number(partition), record };
  });
  const partitionsOf = (topic) =>
    1 + Math.max(0, ...arrivals.filter((one) => one.topic === topic).map((one) => one.partition));
  const rig = await Rig.start(spec, Object.fromEntries(spec.sources.map(({ topic }) => [topic, partitionsOf(topic)])));
  if (establishedAt !== null) rig.establish(establishedAt);
  for (const [step, { topic, partition, record }] of arrivals.entries()) {
    rig.read(topic, partition, record);
    rig.commit();
    await between(rig, step);
  }
  return rig.finish();
}

const files = readdirSync(import.meta.dirname).filter((file) => file.endsWith(".yaml"));

describe.each(files.flatMap(load).map((scenario) => [scenario.name, scenario]))("%s", (_, scenario) => {
  test.each(Object.entries(WAYS))("%s", async (_, between) => {
    const result = await run(scenario, between);
    // Rows of different keys may come from different joiners, in either order.
    const rows = result.rows.toSorted((a, b) => a.value.time - b.value.time || a.value.id.localeCompare(b.value.id));
    if (scenario.texts) expect(rows.map(({ text }) => text)).toEqual(scenario.texts);
    else expect(rows.map(({ value }) => value)).toMatchObject(scenario.rows);
    if (scenario.keys) expect(rows.map(({ key }) => key)).toEqual(scenario.keys);
    expect(result.rejects).toMatchObject(scenario.rejects ?? []);
  });
});
