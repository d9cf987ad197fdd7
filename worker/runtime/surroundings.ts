import type { OpenStore } from "../checkpoint/store.ts";
import type { Clock } from "../control/clock.ts";
import type { JobNames } from "../control/names.ts";
import type { Generation } from "../control/plan.ts";
import type { Job } from "../engine/job.ts";
import type { RegistryAccess } from "../kafka/access.ts";
import type { Kafka } from "../kafka/kafka.ts";
import type { OpenDisks } from "../state/disk.ts";
import type { StateLimits } from "../state/limits.ts";
import type { RunLimits } from "./limits.ts";
import type { PlanWatch } from "./plan-watch.ts";
import type { Problems } from "./problems.ts";

/** Who a worker is, and everything outside it. A simulation supplies its own. */
export interface Surroundings {
  readonly names: JobNames;
  /** Never used twice: a pod's UID, or a new id for each process. */
  readonly id: string;
  /** The shuffle partition that it is pinned to. */
  readonly index: number;
  readonly kafka: Kafka;
  readonly registry?: RegistryAccess | undefined;
  readonly clock: Clock;
  /** How long the thread has been working, as opposed to waiting. */
  readonly busyMs: () => number;
  readonly openStore: OpenStore;
  readonly openDisks: () => Promise<OpenDisks>;
  /** Letters and digits that no other call gives. */
  readonly uniqueId: () => string;
  readonly log: (level: "info" | "warn" | "error", message: string) => void;
  readonly limits: RunLimits;
  readonly stateLimits: StateLimits;
}

export interface WorkerContext extends Surroundings {
  readonly plans: PlanWatch;
  readonly problems: Problems;
}

export interface GenerationContext extends WorkerContext {
  readonly generation: Generation;
  readonly job: Job;
}
