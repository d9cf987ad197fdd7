import { spawn } from "node:child_process";
import { cpSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { expect, onTestFinished, test } from "vitest";
import { scratchFolder } from "../jobs/command.ts";

const ROOT = join(import.meta.dirname, "../..");

/** Each is planted in a copy of the source, where the simulation must find it: by this invariant or check, if one is named. */
const BUGS = [
  {
    name: "a commit with an unknown outcome is sent again without looking at the position",
    file: "worker/transaction/committer.ts",
    right: "if (found.commitId !== previous.commitId) return found;",
    wrong: "",
  },
  {
    name: "a joiner's rows are written outside the transaction of its position",
    file: "worker/sink/kafka-sink.ts",
    right: 'delivery === "atLeastOnce"',
    wrong: 'delivery !== "atLeastOnce"',
  },
  {
    name: "a router reads on after its final barrier",
    file: "worker/router/router.ts",
    right: "this.sealed = final;",
    wrong: "",
  },
  {
    name: "a joiner snapshots at the first router's barrier, not the last's",
    file: "worker/joiner/joiner.ts",
    right: "barrier?.id === first?.id",
    wrong: "barrier !== undefined",
  },
  {
    name: "a standby runs past the committed position",
    file: "worker/joiner/joiner-loop.ts",
    right: "if (!committer) return;",
    wrong: 'if (!committer) return void (this.state = { name: "replaying" });',
  },
  {
    name: "garbage collection deletes old files that a retained checkpoint still uses",
    file: "worker/checkpoint/garbage.ts",
    right: "old.filter((name) => !needed.has(name))",
    wrong: "old",
  },
  {
    name: "a downgrade ends while checkpoints that older workers cannot read are retained",
    file: "operator/coordinator/version-negotiation.ts",
    right: "checkpoints.at(-1)",
    wrong: "checkpoints.at(0)",
  },
  {
    name: "a router announces a watermark that it has not reached, and then the true one",
    file: "engine/watermarks/watermarks.ts",
    right: "return Math.max(trusted.time - timing.outOfOrderMs, minWatermark);",
    wrong: "return Math.max(trusted.time - timing.outOfOrderMs - (trusted.time % 1000 < 500 ? 0 : 5000), -4e15);",
    invariant: "WatermarksOnlyRise",
  },
  {
    name: "a partition's time follows a single record's leap",
    file: "engine/watermarks/trusted-time.ts",
    right: "time > furthestStep",
    wrong: "trusted.time < 0",
  },
  {
    name: "a job adopts its writer's watermark before it has read the rows that came before",
    file: "worker/router/upstream.ts",
    right: "targets[0] && targets[0].offset <= input.offset",
    wrong: "targets[0]",
  },
  {
    name: "a worker does not check that it is the owner when it fences",
    file: "worker/transaction/committer.ts",
    right: " && assignments.isOwner) return;",
    wrong: ") return;",
    invariant: "of which it was not the owner",
  },
  {
    name: "an owner starts to write while it is still behind the committed position",
    file: "worker/joiner/joiner-loop.ts",
    right: "return position !== undefined && isBehind(this.joiner.cursor, position);",
    wrong: "return !this.committed.committer && position !== undefined && isBehind(this.joiner.cursor, position);",
    invariant: "PositionsOnlyAdvance",
  },
  {
    name: "a checkpoint is published without one of its shards",
    file: "operator/coordinator/barriers.ts",
    right: "acks.map(({ shard }) => shard)",
    wrong: "acks.slice(0, 1).map(({ shard }) => shard)",
    invariant: "CheckpointsAreWhole",
  },
  {
    name: "a new generation numbers its barriers from 0 again",
    file: "operator/coordinator/generation.ts",
    right: "id: assignment.barrier.id, final: false",
    wrong: "id: 0, final: false",
    invariant: "AssignmentsOnlyAdvance",
  },
];

test.each(BUGS)(
  "the simulation catches it when $name",
  { timeout: 300_000 },
  async ({ file, right, wrong, invariant = "" }) => {
    const copy = scratchFolder();
    const parts = [
      "lib",
      "crds",
      "engine",
      "protocol",
      "worker",
      "operator",
      "test",
      "examples/random.ts",
      "package.json",
    ];
    for (const part of parts) cpSync(join(ROOT, part), join(copy, part), { recursive: true });
    symlinkSync(join(ROOT, "node_modules"), join(copy, "node_modules"));
    const source = readFileSync(join(copy, file), "utf8");
    expect(source).toContain(right);
    writeFileSync(join(copy, file), source.replace(right, wrong));

    // An earlier seed may show the bug in another way than by its invariant.
    const args = ["--import", "tsx", "test/simulation/main.ts", "--seeds", "240", "--keep-going"];
    const run = spawn(process.execPath, args, { cwd: copy, stdio: ["ignore", "ignore", "pipe"] });
    onTestFinished(() => void run.kill());
    const wanted = new RegExp(`^Seed \\d+ failed: .*${invariant}`);
    const said = [];
    for await (const line of createInterface(run.stderr)) {
      said.push(line);
      if (wanted.test(line)) break;
    }
    expect(said).toContainEqual(expect.stringMatching(wanted));
  },
);
