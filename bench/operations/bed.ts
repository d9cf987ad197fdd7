import type { Workload } from "./workload.ts";

/** What the operator gives the state of a worker with 512 MiB. */
export const STATE_MIB = 80;

export interface Cost {
  readonly cpuSeconds: number;
  /** Of the largest process. */
  readonly peakMiB: number;
  /** Of all the work, with the routing shared equally. Known only in process. */
  readonly busiestShare?: number;
}

/** Records that are ready to be run through their workload's job, any number of times. */
export interface Input {
  run(onRow: (row: string) => void): Promise<Cost>;
  remove(): Promise<void>;
}

/** A way to run workloads. */
export type Bed = (workload: Workload, records: Iterable<string>) => Promise<Input>;

export function* inBatches(records: Iterable<string>, size: number): Iterable<string[]> {
  let batch: string[] = [];
  for (const record of records) {
    if (batch.push(record) < size) continue;
    yield batch;
    batch = [];
  }
  if (batch.length > 0) yield batch;
}
