import { LRUCache } from "lru-cache";
import type { Sample } from "./task.ts";

const MAX_IDS = 100_000;

/** The time of a user's newest sample, and the ids that have that time. */
interface Newest {
  readonly time: number;
  readonly ids: readonly string[];
}

export interface SavedRepeats {
  /** The least recent first. */
  readonly users: readonly [string, Newest][];
  readonly forgottenUpTo: number;
}

/**
 * Tells repeats from new samples, exactly and in bounded memory.
 *
 * A partition is not in time order, since several workers write to it. But each user's samples are, and a worker that
 * recovers only goes back and writes some again. So whatever is older than its user's newest sample is a repeat, and
 * only the ids of that newest instant need to be kept.
 */
export class Repeats {
  private readonly users: LRUCache<string, Newest>;
  /** No user who was dropped to make room had a sample later than this. */
  private forgottenUpTo: number;

  constructor(saved?: SavedRepeats, maxIds = MAX_IDS) {
    this.forgottenUpTo = saved?.forgottenUpTo ?? Number.NEGATIVE_INFINITY;
    this.users = new LRUCache({
      maxSize: maxIds,
      sizeCalculation: ({ ids }) => ids.length,
      noDisposeOnSet: true,
      dispose: ({ time }) => {
        this.forgottenUpTo = Math.max(this.forgottenUpTo, time);
      },
    });
    for (const [key, newest] of saved?.users ?? []) this.users.set(key, newest);
  }

  /** Whether this is the sample's first coming. It throws rather than guess. */
  isNew({ key, id, time }: Pick<Sample, "key" | "id" | "time">): boolean {
    const newest = this.users.peek(key);
    const sameInstant = newest?.time === time ? newest.ids : [];
    if ((newest && time < newest.time) || sameInstant.includes(id)) return false;
    const mayBeForgotten = !newest && time <= this.forgottenUpTo;
    if (mayBeForgotten || sameInstant.length === this.users.maxSize) {
      const remedy = "Raise MAX_IDS, and train a new model.";
      throw new Error(`${this.users.maxSize} ids are too few to tell repeats apart, at sample ${id}. ${remedy}`);
    }
    this.users.set(key, { time, ids: [...sameInstant, id] });
    return true;
  }

  save(): SavedRepeats {
    return { users: [...this.users.rentries()] as [string, Newest][], forgottenUpTo: this.forgottenUpTo };
  }
}
