import type { RecordView } from "../state/record.ts";
import { jsonCodec } from "../state/tables/table.ts";

/** A record as a table keeps it. Its key is in the table's. */
export interface Held {
  readonly time: number;
  readonly due: number;
  readonly partition: number;
  readonly offset: number;
  readonly json: string;
}

type Placed = Pick<Held, "time" | "partition" | "offset">;

export function hold(record: RecordView): Held {
  const { time, due, partition, offset } = record;
  return { time, due, partition, offset, json: record.jsonText() };
}

export function sizeOfHeld({ json }: Held): number {
  return 140 + json.length;
}

export const HELD = jsonCodec(sizeOfHeld);

/** Orders the records of one source. */
export function byTimeThenPosition(a: Placed, b: Placed): number {
  return a.time - b.time || a.partition - b.partition || a.offset - b.offset;
}

export function positionOf({ partition, offset }: Placed): string {
  return `${partition}-${offset}`;
}
