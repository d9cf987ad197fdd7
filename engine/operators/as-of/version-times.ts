import { ByteWriter } from "../../../lib/base/bytes/byte-writer.ts";
import { RecordView, sourceOf, writeHeader } from "../../../lib/state/record.ts";
import type { Table } from "../../../lib/state/tables/table.ts";
import { TableKey } from "../../../lib/state/tables/table-key.ts";
import type { Timeline } from "../../../lib/state/timeline.ts";
import type { RecordPosition } from "../operator.ts";

/** A table's value is `f64 offset, f64 time`, and one byte more while that version is still to come again. */
const TIME = 8;
const VALUE_BYTES = 16;
/** Its key ends in the source and partition, as a big-endian f64. */
const PARTITION_BYTES = 8;

/**
 * Gives each version of a changelog the time from which it holds. A version never precedes the one before it in its
 * partition, and that is known only as they arrive: a timeline would sort them by the times that they claim.
 */
export class VersionTimes {
  /** By key and partition: the last version to arrive. */
  private readonly arrived: Table;
  private readonly versions: Timeline;
  private readonly key = new TableKey();
  private readonly copy = new ByteWriter();

  constructor(arrived: Table, versions: Timeline) {
    this.arrived = arrived;
    this.versions = versions;
  }

  /** With `backdate` a router sends each version to take effect at its watermark, in case it is its key's first. */
  add(record: RecordView): void {
    const key = this.key.clear().keyOf(record).number(record.sourcePartition);
    const last = this.arrived.get(key);
    const isFirst = !last;
    const lastTime = last?.page.data.getFloat64(last.valueStart + TIME, true) ?? record.time;
    // An offset that goes back was read again, after a restore or from a topic that was made anew.
    const follows = last && record.offset > last.page.data.getFloat64(last.valueStart, true);
    // In processing time a version comes again with a later time, and the restore has removed its first copy.
    if (last && last.valueBytes > VALUE_BYTES && !follows && record.time <= lastTime) return;
    const time = follows ? Math.max(record.time, lastTime) : record.time;
    const { page, valueStart } = this.arrived.put(key, record.group, VALUE_BYTES);
    page.data.setFloat64(valueStart, record.offset, true);
    page.data.setFloat64(valueStart + TIME, time, true);
    if (isFirst && isBackdated(record) && record.jsonStart < record.end) this.versions.append(record);
    this.versions.append(time === record.time && !isBackdated(record) ? record : this.retimed(record, time));
  }

  /** Has `add` skip the versions that it has had. The times that they were raised to could not be found again. */
  expectRepeats(comesAgain: (version: RecordPosition) => boolean): void {
    const repeated: { key: TableKey; group: number }[] = [];
    for (const { bytes, keyStart, valueStart, valueBytes, group } of this.arrived.entries()) {
      const sourcePartition = bytes.readDoubleBE(valueStart - PARTITION_BYTES);
      const [source, partition] = [sourceOf(sourcePartition), sourcePartition & 0xffff];
      if (valueBytes === VALUE_BYTES && comesAgain({ source, partition, offset: bytes.readDoubleLE(valueStart) }))
        repeated.push({ key: new TableKey().copy(bytes, keyStart, valueStart), group });
    }
    for (const { key, group } of repeated) this.arrived.extend(key, this.arrived.get(key), group, 1);
  }

  private retimed(record: RecordView, time: number): RecordView {
    const { copy } = this;
    const { sourcePartition, offset, ordinal, group, flags, keyBytes, dedupeBytes } = record;
    const place = { effectiveTime: Math.max(record.effectiveTime, time), time, sourcePartition, offset, ordinal };
    copy.length = 0;
    writeHeader(copy, { ...place, group, flags, keyBytes, dedupeBytes }, record.end - record.jsonStart);
    copy.append(record.data, record.keyStart, record.end);
    return new RecordView(copy.view()).moveTo(0);
  }
}

/** Whether it takes effect before its own time. */
export function isBackdated({ time, effectiveTime }: RecordView): boolean {
  return effectiveTime < time;
}
