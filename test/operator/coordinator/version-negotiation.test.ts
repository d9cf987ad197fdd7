import { expect, test } from "vitest";
import { compileGraph } from "../../../engine/graph/compile.ts";
import { zeroCounts } from "../../../engine/records/counts.ts";
import { assignOwners } from "../../../operator/coordinator/owners.ts";
import {
  advanceDowngrade,
  meetFirstWorkers,
  negotiateFormat,
  negotiateReplay,
  storedVersionOf,
  tooOldFor,
} from "../../../operator/coordinator/version-negotiation.ts";
import { parseSpec } from "../../engine/rig.ts";

const source = (name) => ({ name, topic: name });
const GRAPH = compileGraph(parseSpec({ sources: [source("a")] }));
/** Its one source has id 1, which version 1 has no way to say. */
const NEWER_GRAPH = compileGraph(parseSpec({ sources: [source("b")] }), GRAPH);

const membersOf = (...versions) =>
  versions.map((formatVersion) => ({ report: formatVersion && { formatVersion, replayVersion: formatVersion } }));

function jobIn(formatVersion, graph = GRAPH) {
  const checkpoints = [{ id: 7 }, { id: 6 }];
  return {
    formatVersion,
    generation: { graph, replayVersion: formatVersion },
    pastCounts: zeroCounts(1),
    barrier: { id: 7, final: false },
    checkpoints,
  };
}

test.each([
  ["rises once every member has reported the newer one", 1, [2, 2], true, 2],
  ["stays while one member is older", 1, [2, 1], true, 1],
  ["stays while one member has not reported", 1, [2, undefined], true, 1],
  ["stays while there is no member", 1, [], true, 1],
  ["stays during a rollout", 1, [2, 2], false, 1],
  ["does not fall for a member that has not reported", 2, [undefined], true, 2],
  ["falls as soon as an older member reports", 2, [2, 1, undefined], false, 1],
  ["does not pass what the coordinator itself writes", 2, [9], true, 2],
])("the format version %s", (_, from, reported, mayRise, to) => {
  expect(negotiateFormat(jobIn(from), membersOf(...reported), mayRise).formatVersion).toBe(to);
});

test("an older worker can take over only once every retained checkpoint is from after the downgrade", () => {
  let job = negotiateFormat(jobIn(2), membersOf(2, 1), false);
  const stored = [];
  for (let round = 0; round < 3; round++) {
    job = advanceDowngrade(job, 0);
    stored.push([job.barrier.id, storedVersionOf(job)]);
    job = { ...job, checkpoints: [{ id: job.barrier.id }, job.checkpoints[0]] };
  }
  expect(stored).toEqual([
    [8, 2],
    [9, 2],
    [9, 1],
  ]);
});

test("a job that the older version cannot express stays where it is, and says why", () => {
  expect(negotiateFormat(jobIn(2, NEWER_GRAPH), membersOf(2, 1), true)).toEqual(jobIn(2, NEWER_GRAPH));
  expect(tooOldFor(jobIn(2), NEWER_GRAPH, membersOf(2, 1))).toMatchObject({ reason: "WorkerTooOld" });
  expect(tooOldFor(jobIn(2), NEWER_GRAPH, membersOf(2))).toBeUndefined();
  expect(tooOldFor(jobIn(2), GRAPH, membersOf(1))).toBeUndefined();
});

test.each([
  ["rises once every member has reported a newer one, even than the coordinator's", 1, [9, 9], true, 9],
  ["stays during a rollout", 1, [2, 2], false, 1],
  ["stays while one member has not reported", 1, [2, undefined], true, 1],
  ["falls as soon as an older member reports", 2, [2, 1], false, 1],
])("the replay version %s", (_, from, reported, mayRise, to) => {
  expect(negotiateReplay(jobIn(from), membersOf(...reported), mayRise)).toBe(to);
});

test("a new job takes the replay version of its first workers, and has no owner before they report", () => {
  const fresh = { ...jobIn(1), awaitsWorkers: true, owners: [], standbys: [] };
  fresh.generation.workers = 1;
  const start = (version) => {
    const members = membersOf(version).map((member) => ({ ...member, id: "a", index: 0, silentMs: 0 }));
    const { generation, owners } = assignOwners(meetFirstWorkers(fresh, members), members);
    return [generation.replayVersion, owners];
  };
  expect([undefined, 1, 2].map(start)).toEqual([
    [1, [null]],
    [1, ["a"]],
    [2, ["a"]],
  ]);
});

test("a new job waits for a worker of each partition, since the last to report may be the oldest", () => {
  const fresh = { ...jobIn(1), awaitsWorkers: true };
  fresh.generation.workers = 2;
  const meet = (...versions) =>
    meetFirstWorkers(
      fresh,
      membersOf(...versions).map((member, index) => ({ ...member, index })),
    );
  expect(meet(2, undefined).awaitsWorkers).toBe(true);
  expect(meet(2, 1)).toMatchObject({ awaitsWorkers: undefined, generation: { replayVersion: 1 } });
});

test("a generation that workers may be preloading never changes its replay version", () => {
  const fresh = { ...jobIn(1), awaitsWorkers: true, highestGeneration: 2 };
  fresh.generation.workers = 1;
  fresh.next = { ...fresh.generation, number: 2 };
  const members = membersOf(2).map((member) => ({ ...member, index: 0 }));
  expect(meetFirstWorkers(fresh, members)).toMatchObject({
    highestGeneration: 3,
    next: { number: 3, replayVersion: 2 },
  });
});

test("a job whose state holds times finer than a millisecond is never offered to a worker that would misread them", () => {
  const job = jobIn(1);
  job.pastCounts.sources[0].subMillisecond = 1;
  expect(storedVersionOf(job)).toBe(2);
  expect(tooOldFor(job, GRAPH, membersOf(2, 1))).toMatchObject({ reason: "WorkerTooOld" });
});
