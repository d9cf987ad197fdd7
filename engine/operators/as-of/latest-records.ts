import { MAX_WATERMARK } from "../../../lib/base/event-time.ts";
import { compareTimes, type RecordView } from "../../../lib/state/record.ts";
import type { Table } from "../../../lib/state/tables/table.ts";
import { type Keyed, TableKey } from "../../../lib/state/tables/table-key.ts";
import { sizeOf, storeRecord } from "../join-side.ts";
import { UNTIMED } from "../operator.ts";
import { exists, replaces } from "../table/versions.ts";
import { isBackdated } from "./version-times.ts";

export interface LatestSettings {
  /** How much older than a record its match may be. */
  readonly withinMs: number;
  readonly isChangelog: boolean;
}

/** Each key's latest record or delete, of those that have taken effect. */
export class LatestRecords {
  private readonly table: Table;
  private readonly settings: LatestSettings;
  private readonly prefix: string;
  private readonly key = new TableKey();

  /** `prefix` starts its keys, where it shares the table. */
  constructor(table: Table, settings: LatestSettings, prefix = "") {
    this.table = table;
    this.settings = settings;
    this.prefix = prefix;
  }

  /** Records come in the order of their effective times. */
  keep(record: RecordView): void {
    const rival = this.find(record);
    // Whether one that has expired is still in the table differs between replays.
    if (rival && this.lastTimeOf(rival) >= record.effectiveTime && !this.outranks(record, rival)) return;
    storeRecord(record, this.table.put(this.keyOf(record), record.group, sizeOf(record), this.lastTimeOf(record)));
  }

  /** The record that holds for the key at that time. It is valid until the next call. */
  match(key: Keyed, time: number): RecordView | undefined {
    const latest = this.find(key);
    return latest && exists(latest) && time <= this.lastTimeOf(latest) ? latest : undefined;
  }

  expireBefore(time: number): void {
    this.table.expireBefore(time);
  }

  /** A backdated version holds only until the first that is not. */
  private outranks(record: RecordView, rival: RecordView): boolean {
    if (isBackdated(record)) return isBackdated(rival) && compareTimes(record, rival) < 0;
    return isBackdated(rival) || replaces(record, rival, this.settings.isChangelog);
  }

  /** The latest time at which it can match. */
  private lastTimeOf({ time }: RecordView): number {
    const { isChangelog, withinMs } = this.settings;
    return isChangelog && time === UNTIMED ? MAX_WATERMARK : Math.min(MAX_WATERMARK, time + withinMs);
  }

  private find(key: Keyed): RecordView | undefined {
    const entry = this.table.get(this.keyOf(key));
    return entry?.page.recordAt(entry.valueStart);
  }

  private keyOf(key: Keyed): TableKey {
    return this.key.clear().text(this.prefix).keyOf(key);
  }
}
