import { systemClock } from "../../worker/control/clock.ts";
import { retrying, Task } from "../../worker/control/tasks.ts";
import type { Kafka, RecordCursor } from "../../worker/kafka/kafka.ts";
import { PARTITIONS, SIGNALS, type Workload } from "./workload.ts";

interface Sample {
  readonly time: number;
  readonly view: { viewId: number; userId: number; postId: number; ts: number };
  readonly labels: Record<string, number>;
}

/** A read-committed consumer of the samples that holds each against the generator's truth. */
export class Checker {
  rows = 0;
  readonly faults = { repeated: 0, mislabelled: 0, misplaced: 0 };
  /** Called with each row's user as it arrives. */
  onRow: (userId: number) => void = () => {};
  private readonly workload: Workload;
  private readonly afterMs: number;
  private readonly task: Task;
  private readonly lastOfUser = new Map<number, { partition: number; time: number }>();
  private seen = new Uint8Array(1 << 20);

  constructor(kafka: Kafka, topic: string, workload: Workload, afterMs: number) {
    this.workload = workload;
    this.afterMs = afterMs;
    const positions = Array.from({ length: PARTITIONS }, (_, partition) => ({ topic, partition, offset: 0 }));
    const reader = kafka.reader();
    const poll = async (): Promise<void> => {
      for (const fetched of await reader.fetch(positions, {
        maxWaitMs: 200,
        maxPartitionBytes: 1 << 20,
        maxBytes: 4 << 20,
      })) {
        while (fetched.records.next()) this.check(fetched.partition, fetched.records);
        positions[fetched.partition] = { topic, partition: fetched.partition, offset: fetched.nextOffset };
      }
    };
    this.task = new Task(async (signal) => {
      while (!signal.aborted) await retrying(systemClock, signal, () => {}, poll);
      await reader.close();
    });
  }

  /** Reads until the rows stop coming, and throws unless each view has exactly its row. */
  async finish({ isComplete = true, patienceMs = 3000 } = {}): Promise<void> {
    for (let before = -1; isComplete && before !== this.rows; await systemClock.sleep(patienceMs)) before = this.rows;
    await this.task.stop();
    const lost = isComplete ? this.workload.views - (this.rows - this.faults.repeated) : 0;
    const faults = Object.entries({ lost, ...this.faults }).filter(([, count]) => count !== 0);
    if (faults.length > 0)
      throw new Error(`The output is wrong: ${faults.map(([fault, count]) => `${count} rows ${fault}`).join(", ")}.`);
  }

  private check(partition: number, { bytes, valueStart, valueEnd }: RecordCursor): void {
    const { time, view, labels } = JSON.parse(bytes.toString("latin1", valueStart, valueEnd)) as Sample;
    while (view.viewId >= this.seen.length) this.seen = Buffer.concat([this.seen], 2 * this.seen.length);
    const last = this.lastOfUser.get(view.userId) ?? { partition, time };
    const truth = this.workload.labelsOf(view, this.afterMs);
    if (this.seen[view.viewId]) this.faults.repeated++;
    if (SIGNALS.some((signal, index) => labels[signal] !== truth[index])) this.faults.mislabelled++;
    if (last.partition !== partition || last.time > time) this.faults.misplaced++;
    this.seen[view.viewId] = 1;
    this.lastOfUser.set(view.userId, { partition, time });
    this.rows++;
    this.onRow(view.userId);
  }
}
