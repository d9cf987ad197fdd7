import { deepEqual, ok } from "node:assert";
import { Random } from "../../examples/random.ts";
import { CASES, TIMED_TWINS } from "../engine/cases/cases.ts";
import { hasTime, START_MS, strayFrom } from "../engine/cases/streams.ts";
import { verifyExactOrLoud, verifyOnce, verifyRows, verifyWithMissed } from "../engine/cases/verify.ts";
import { partitionCounts } from "../engine/rig.ts";
import { Cluster } from "./cluster.ts";
import { Nemesis } from "./nemesis.ts";
import { World } from "./world.ts";

const FEED_MS = 8000;
/** A chain costs two jobs. */
const CHAIN_EVERY = 5;
const LONGEST_GAP_MS = 1200;
/**
 * No partition pauses for as long as `patient`, even to a router that was frozen for a look. So only one that has had
 * its last record goes idle, and rows must be exact whatever fails. With `hasty` they depend on timing.
 */
const IDLE_AFTER = { never: "never", patient: "4500ms", hasty: "500ms" };

/**
 * Runs one job from one seed: feeds it under faults, heals, drains, and compares with the naive twin.
 * Returns the faults that fired and the number of events, which is the same in every run of the seed.
 */
export async function simulate(seed, log) {
  const random = new Random(seed);
  const world = new World(random);
  // Records are either live or months old.
  if (random.chance(0.5)) world.nowMs = START_MS;
  const startMs = world.nowMs;
  if (log) world.log = (message) => log(`${String(world.nowMs - startMs).padStart(6)} ms  ${message}`);
  const idleness = random.pick(["never", "patient", "patient", "hasty"]);
  const isHasty = idleness === "hasty";
  const { spec, topics, expected } = drawCase(world, isHasty);
  const settings = { ...spec, time: { ...spec.time, idleAfter: IDLE_AFTER[idleness] } };
  world.log(`spec: ${JSON.stringify(settings)}`);
  // A restored job writes some rows again, which are the same only where neither timing nor the order of arrival counts.
  const mayRestore = !isHasty && !expected.isView && random.chance(0.25);
  const hasWindows = spec.aggregate ? !spec.aggregate.window.unbounded : spec.join && !expected.isView;
  const isChain = hasWindows && !isHasty && !mayRestore && seed % CHAIN_EVERY === 0;
  const jobs = [];
  const result = await world.run(async () => {
    jobs.push(launch(new Cluster(world, settings, partitionCounts(topics)), isHasty));
    const reader = isChain && launchReader(jobs[0].cluster);
    const feeds = Object.entries(topics).flatMap(([topic, all]) =>
      all.map((records, partition) => feed(jobs[0].cluster, topic, partition, records)),
    );
    if (mayRestore) await world.sleep(random.int(3000, FEED_MS)).then(() => restore(jobs, settings));
    await Promise.all(feeds);
    const { cluster, nemesis } = jobs.at(-1);
    // The last windows close under faults too: at the job's end, or by idleness.
    cluster.untilEnd = random.chance(0.5);
    await world.sleep(random.int(0, idleness === "patient" && !cluster.untilEnd ? 7000 : 3000));
    if (cluster.status?.inputs.some(({ idle }) => idle)) world.note("partition idle");
    nemesis.heal();
    const written = await cluster.finish();
    if (reader) await verifyReader(reader, written.rows);
    return written;
  });
  recountBehind(result.counts);
  if (jobs.length > 1) verifyRestored(jobs[0].cluster.read("rows"), result.rows, expected);
  else if (!isHasty) verifyWithMissed(result, expected);
  else if (verifyExactOrLoud(result, expected)) world.note("idleness cost a window");
  if (jobs.some(({ cluster }) => cluster.problems.has("CheckpointDamaged"))) world.note("older checkpoint used");
  return { fired: world.fired, events: world.order };
}

/** Format version 1 has no such counter, so a spell in it loses some. The histogram of lateness keeps them all. */
function recountBehind({ sources, lateness }) {
  for (const [id, source] of sources.entries()) {
    const behind = lateness[id].buckets.reduce((sum, count) => sum + count, 0) - source.late;
    ok(source.behind <= behind, `source ${id} counts records as behind that its histogram lacks`);
    source.behind = behind;
  }
}

function drawCase(world, isHasty) {
  const { random } = world;
  const name = random.pick(Object.keys(CASES));
  const { spec, topics, expected } = CASES[name](random, random.int(40, 120));
  if (!TIMED_TWINS[name]) return { spec, topics, expected };
  // Which early row first shows a record depends on its watermark, though it misses no window.
  if (isHasty && spec.aggregate) spec.aggregate.emitEvery = undefined;
  if (random.chance(0.5)) for (const records of Object.values(topics).flat()) addStrays(world, records);
  const twin = TIMED_TWINS[name](spec, topics);
  if (random.chance(0.7)) return { spec, topics, expected: twin };
  world.note("Kafka timestamps as times");
  return {
    spec: {
      ...spec,
      sources: spec.sources.map((source) => ({ ...source, time: { ...source.time, field: undefined } })),
    },
    topics,
    expected: twin,
  };
}

/** Among a partition's first four they would count towards its first watermark, which the twins do not follow. */
function addStrays(world, records) {
  const { random } = world;
  for (let count = random.int(0, 3); count > 0; count--) {
    const model = random.pick(records.filter((record) => hasTime(record) && !record.stray).slice(3));
    if (!model) return;
    world.note("stray clock");
    records.splice(records.indexOf(model) + 1, 0, strayFrom(random, model));
  }
}

function launch(cluster, maySkewTime) {
  const { random } = cluster.world;
  cluster.replicas = random.int(1, 3);
  cluster.copies = random.pick([1, 1, 2]);
  const nemesis = new Nemesis(cluster, { maySkewTime });
  nemesis.replaceCoordinator();
  void nemesis.run();
  return { cluster, nemesis };
}

/** Counts the job's rows by the second, under faults of its own, with no patience for disorder or silence. */
function launchReader({ world, log }) {
  world.note("read by another job");
  const spec = {
    sources: [{ name: "row", topic: "rows", time: { field: "time" } }],
    time: { outOfOrder: "0ms", idleAfter: IDLE_AFTER.hasty },
    aggregate: { window: { tumbling: "1s" }, values: { rows: { count: {} } } },
  };
  return launch(new Cluster(world, spec, {}, {}, { name: "reader", output: "counts", log }), false);
}

async function verifyReader({ cluster, nemesis }, written) {
  nemesis.heal();
  const { rows, rejects } = await cluster.finish();
  const expected = new Map();
  for (const { value } of written) {
    const second = Math.floor(value.time / 1000) * 1000;
    expected.set(second, (expected.get(second) ?? 0) + 1);
  }
  deepEqual(rejects, []);
  deepEqual(rows.map(({ value }) => [value.window.start, value.values.rows]).sort(), [...expected].sort());
}

/** Ends the job where it stands, and starts another from a copy of its last checkpoint, if it has one that is whole. */
function restore(jobs, spec) {
  const [{ cluster, nemesis }] = jobs;
  const { world, log, files } = cluster;
  const restoreFrom = [...files.keys()].findLast((url) => url.endsWith(".json"));
  if (!restoreFrom || nemesis.hasDamaged) return;
  world.note("restored as another job");
  nemesis.heal();
  cluster.stop();
  const next = new Cluster(world, { ...spec, restoreFrom }, {}, {}, { name: "restored", output: "more-rows", log });
  next.files = new Map(files);
  jobs.push(launch(next, false));
}

/** The second job may write a row of the first again, but never another one, and neither repeats its own. */
function verifyRestored(first, second, expected) {
  for (const rows of [first, second]) verifyOnce(rows);
  const distinct = new Map([...first, ...second].map((row) => [JSON.stringify([row.key, row.value]), row]));
  verifyRows([...distinct.values()], expected.rows);
}

async function feed(cluster, topic, partition, records) {
  const { world } = cluster;
  for (let at = 0; at < records.length; ) {
    const count = world.random.int(1, Math.ceil(records.length / 8));
    await world.sleep(Math.min((FEED_MS * count) / records.length, LONGEST_GAP_MS));
    cluster.produce(topic, partition, ...records.slice(at, at + count));
    at += count;
  }
}
