import { BEGINNING } from "../../engine/time.ts";
import type { BlockStore } from "../blocks.ts";
import type { Disk, Page } from "../disk.ts";
import type { StateLimits } from "../limits.ts";
import { expiryOf, keyOfEntry, valueStart } from "./entry.ts";
import { type LogSnapshot, TableLog } from "./table-log.ts";

/** Compaction must outrun the writes that it makes up for. */
const COPIES_PER_WRITE = 2;

class Volume {
  entries = 0;
  bytes = 0;
  latestExpiry = BEGINNING;

  add(entry: Buffer): void {
    this.entries++;
    this.bytes += entry.length;
    this.latestExpiry = Math.max(this.latestExpiry, expiryOf(entry));
  }
}

interface Compaction {
  /** The log before this block is obsolete once every key has been visited. */
  readonly startBlock: number;
  readonly copied: Volume;
  nextKey: string;
}

/**
 * A table's entries on disk, and the log from which a restore rebuilds them.
 *
 * Compaction walks the keys a little at a time, deletes what has expired and logs the rest again. At every instant
 * the log gives just the table, so a snapshot can fall anywhere in that walk.
 */
export class TableStore {
  /** Entries that expire before this time may go. */
  floor = BEGINNING;
  /** False while nothing can be on disk but what the table's cache wrote. */
  isRestored = false;
  private readonly disk: Disk;
  private readonly id: number;
  private readonly limits: StateLimits;
  private readonly log: TableLog;
  /** What the last compaction kept, and what has been written since it started. */
  private kept = new Volume();
  private written = new Volume();
  private compaction: Compaction | undefined;
  private owedCopies = 0;
  private latestExpiry = BEGINNING;

  constructor(disk: Disk, id: number, blocks: BlockStore, limits: StateLimits) {
    this.disk = disk;
    this.id = id;
    this.limits = limits;
    this.log = new TableLog(blocks, limits.blockBytes);
  }

  read(key: string): Buffer | undefined {
    return this.disk.get(this.diskKey(key));
  }

  /** The first entries from `from` up to but not including `to`. */
  page(from: string, to: string | undefined): Page {
    const end = to === undefined ? Buffer.of(this.id + 1) : this.diskKey(to);
    return this.disk.page(this.diskKey(from), end, this.limits.pageEntries);
  }

  write(key: string, entry: Buffer): void {
    if (valueStart(entry) === entry.length) this.disk.delete(this.diskKey(key));
    else this.disk.put(this.diskKey(key), entry);
    this.log.append(entry);
    this.written.add(entry);
    this.latestExpiry = Math.max(this.latestExpiry, expiryOf(entry));
    this.owedCopies += COPIES_PER_WRITE;
  }

  restore(entry: Buffer): void {
    this.isRestored = true;
    this.write(keyOfEntry(entry), entry);
    this.owedCopies = 0;
  }

  clear(): void {
    this.disk.deleteRange(this.diskKey(""), Buffer.of(this.id + 1));
    this.log.dropBefore(this.log.cut());
    [this.kept, this.written, this.compaction] = [new Volume(), new Volume(), undefined];
    this.latestExpiry = BEGINNING;
  }

  /** Compacts in step with the writes so far. */
  keepUp(): void {
    if (this.owedCopies < this.limits.pageEntries) return;
    this.compact(this.owedCopies);
    this.owedCopies = 0;
  }

  /** It compacts a little too, so that a table which is no longer written still shrinks. */
  snapshot(): LogSnapshot {
    if (this.latestExpiry > BEGINNING && this.latestExpiry < this.floor) this.clear();
    else this.compact(this.limits.dirtyEntries);
    return this.log.snapshot();
  }

  private compact(entries: number): void {
    if (!this.compaction && this.isWorthCompacting()) {
      this.compaction = { startBlock: this.log.cut(), copied: new Volume(), nextKey: "" };
      this.written = new Volume();
    }
    for (let left = entries; this.compaction && left > 0; left -= this.limits.pageEntries)
      this.copyPage(this.compaction);
  }

  private isWorthCompacting(): boolean {
    const { kept, written } = this;
    const hasDoubled = written.entries > 0 && (written.entries >= kept.entries || written.bytes >= kept.bytes);
    return hasDoubled || (kept.entries > 0 && kept.latestExpiry < this.floor);
  }

  private copyPage(compaction: Compaction): void {
    const { values, isLast } = this.page(compaction.nextKey, undefined);
    for (const entry of values) {
      if (expiryOf(entry) < this.floor) {
        this.disk.delete(this.diskKey(keyOfEntry(entry)));
      } else {
        this.log.append(entry);
        compaction.copied.add(entry);
      }
    }
    if (isLast) {
      this.log.dropBefore(compaction.startBlock);
      [this.kept, this.compaction] = [compaction.copied, undefined];
    } else {
      compaction.nextKey = `${keyOfEntry(values.at(-1) as Buffer)}\0`;
    }
  }

  private diskKey(key: string): Buffer {
    const bytes = Buffer.allocUnsafe(1 + key.length);
    bytes[0] = this.id;
    bytes.write(key, 1, "latin1");
    return bytes;
  }
}
