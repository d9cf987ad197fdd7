import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { Random } from "../examples/random.ts";
import { formatCount } from "../lib/base/text.ts";
import type { Broker } from "../test/support/broker.ts";
import { Checker } from "./rig/checker.ts";
import { Fleet, type Pod } from "./rig/fleet.ts";
import { startLiveFeed } from "./rig/live-feed.ts";
import { SampleChecker, samplesJoin } from "./rig/sample-checker.ts";
import { onStage } from "./rig/stage.ts";
import { Workload, workloadSpec } from "./rig/workload.ts";

// Real faults on a job under load, on three real brokers. It ends after so many faults or minutes, and then drains.
// With `--job samples` the job has valued labels and features, and so two stages.

const { values } = parseArgs({
  options: {
    faults: { type: "string", default: "200" },
    minutes: { type: "string", default: "30" },
    seed: { type: "string", default: "1" },
    job: { type: "string", default: "signals" },
  },
});
if (values.job !== "signals" && values.job !== "samples")
  throw new Error(`--job is "${values.job}". Use signals, or samples for labels and features on several keys.`);
const isSamples = values.job === "samples";
const AFTER_MS = 10_000;
const VIEWS_PER_SECOND = 2000;
const random = new Random(Number(values.seed));

/** Each strikes and returns, or returns false if it has no target just now. What it breaks mends in the background. */
function faultsOf(
  fleet: Fleet,
  brokers: readonly Broker[],
  mending: Set<Promise<unknown>>,
): [string, number, () => boolean][] {
  const later = (ms: number, mend: () => unknown): true => {
    const mended: Promise<unknown> = sleep(ms)
      .then(mend)
      .then(() => mending.delete(mended));
    mending.add(mended);
    return true;
  };
  const onWorker = (strike: (pod: Pod) => boolean) => (): boolean => {
    const alive = fleet.pods.filter(({ process }) => process.exitCode === null && process.signalCode === null);
    return alive.length > 0 && strike(random.pick(alive));
  };
  let isBrokerDown = false;
  const onBroker = (strike: (broker: Broker) => void, mend: (broker: Broker) => unknown) => (): boolean => {
    // Three copies stand the loss of one.
    if (isBrokerDown) return false;
    const broker = random.pick(brokers);
    isBrokerDown = true;
    strike(broker);
    return later(random.int(2000, 12_000), async () => {
      await mend(broker);
      await sleep(10_000);
      isBrokerDown = false;
    });
  };
  const freezeCoordinator = (): boolean => {
    const frozen = fleet.coordinator;
    frozen.kill("SIGSTOP");
    later(1000, () => fleet.coordinator === frozen && fleet.startCoordinator());
    // It wakes as a stale leader, and has a while to do harm.
    later(4000, () => frozen.kill("SIGCONT"));
    return later(8000, () => frozen.kill("SIGKILL"));
  };
  const rescale = (): boolean => {
    fleet.replicas = random.pick([1, 2, 3].filter((count) => count !== fleet.replicas));
    return true;
  };
  return [
    [
      "worker killed",
      6,
      onWorker((pod) => pod.process.kill("SIGKILL") && later(random.int(0, 2500), () => fleet.deletePod(pod))),
    ],
    [
      "worker frozen",
      3,
      onWorker((pod) => pod.process.kill("SIGSTOP") && later(random.int(500, 6000), () => pod.process.kill("SIGCONT"))),
    ],
    [
      "worker frozen and replaced",
      2,
      onWorker((pod) => {
        pod.process.kill("SIGSTOP");
        fleet.deletePod(pod);
        return later(
          random.int(2000, 12_000),
          () => pod.process.kill("SIGCONT") && later(5000, () => pod.process.kill("SIGTERM")),
        );
      }),
    ],
    ["coordinator killed", 2, () => fleet.coordinator.kill("SIGKILL") && Boolean(fleet.startCoordinator())],
    ["coordinator frozen", 1, freezeCoordinator],
    [
      "broker killed",
      2,
      onBroker(
        (broker) => void broker.kill(),
        (broker) => broker.restart(),
      ),
    ],
    [
      "broker frozen",
      2,
      onBroker(
        (broker) => broker.freeze(),
        (broker) => broker.thaw(),
      ),
    ],
    ["rescale", 3, rescale],
  ];
}

await onStage(3, async (stage) => {
  const workload = new Workload("chaos");
  await workload.createTopics(stage.kafka);
  const fleet = new Fleet(stage, "chaos", {
    ...workloadSpec("chaos", stage.addresses, AFTER_MS),
    ...(isSamples && { join: samplesJoin(AFTER_MS) }),
    checkpoint: { interval: "2s" },
  });
  try {
    await fleet.until(({ isReady }) => isReady);
    const checker = new (isSamples ? SampleChecker : Checker)(stage.kafka, "chaos-samples", workload, AFTER_MS);
    const feed = await startLiveFeed(stage.kafka, workload, () => VIEWS_PER_SECOND);
    const mending = new Set<Promise<unknown>>();
    const faults = faultsOf(fleet, stage.brokers, mending).flatMap((fault) =>
      Array<typeof fault>(fault[1]).fill(fault),
    );
    const struck = new Map<string, number>();
    const deadlineMs = Date.now() + 60_000 * Number(values.minutes);
    let count = 0;
    for (; count < Number(values.faults) && Date.now() < deadlineMs; await sleep(random.int(200, 2000))) {
      const [name, , strike] = random.pick(faults);
      if (!strike()) continue;
      struck.set(name, (struck.get(name) ?? 0) + 1);
      // Faults that strike a job which is down all the time would prove little, so rows must flow between every few.
      if (++count % 4 > 0) continue;
      const rowsBefore = checker.rows;
      await fleet.until(({ isReady }) => isReady && checker.rows > rowsBefore, 180_000);
      if (count % 20 === 0)
        console.log(`${count} faults, ${formatCount(checker.rows)} rows, generation ${fleet.status?.generation}.`);
      if (count >= Number(values.faults) / 2) fleet.copies = 2;
    }
    while (mending.size > 0) await Promise.all(mending);
    await feed.stop();
    fleet.untilEnd = true;
    await fleet.until(({ phase }) => phase === "Finished", 300_000);
    await checker.finish({ retryTimeoutMs: 10_000 });
    console.log([...struck].map(([name, times]) => `${times} ${name}`).join(", "));
    console.log(
      `${count} faults and ${formatCount(checker.rows)} rows: nothing lost, nothing twice, every value right.`,
    );
  } finally {
    fleet.stop();
  }
});
