import { ByteWriter } from "../../base/bytes/byte-writer.ts";
import { BloomFilter } from "../bloom-filter.ts";
import type { Disk } from "../disk.ts";
import type { StateLimits } from "../limits.ts";
import { Entry, Page } from "./entry.ts";
import { hashOf, type Key, NO_FAMILY } from "./table-key.ts";

const ZERO = Buffer.of(0);

/** The entries of a table that memory had no room for. A filter spares most absent keys and families a read. */
export class Overflow {
  private readonly disk: Disk;
  private readonly id: number;
  private readonly limits: StateLimits;
  private readonly key = new ByteWriter();
  /** Undefined while it is empty. */
  private filter: BloomFilter | undefined;
  /** A filter cannot forget, so each sweep fills a new one. */
  private sweeping: { from: Buffer; filter: BloomFilter | undefined } | undefined;

  constructor(disk: Disk, id: number, limits: StateLimits) {
    this.disk = disk;
    this.id = id;
    this.limits = limits;
  }

  mayHold(key: Key, sizeBytes = key.keyBytes): boolean {
    return this.filter?.mayHold(hashOf(key, sizeBytes)) ?? false;
  }

  read(key: Key): Entry | undefined {
    const bytes = this.mayHold(key) ? this.disk.get(this.diskKey(key)) : undefined;
    return bytes && entryOf(bytes);
  }

  /** In the order of their keys. */
  family(key: Key): Iterable<Entry> {
    return this.startingWith(Buffer.from(this.diskKey(key, key.familyBytes)));
  }

  all(): Iterable<Entry> {
    return this.filter ? this.startingWith(Buffer.of(this.id)) : [];
  }

  write(entry: Entry): void {
    this.disk.put(this.diskKey(entry), entry.bytes.subarray(entry.start, entry.end));
    this.filter = this.noted(entry, this.filter);
    if (this.sweeping) this.sweeping.filter = this.noted(entry, this.sweeping.filter);
  }

  delete(key: Key): void {
    this.disk.delete(this.diskKey(key));
  }

  /** Goes on through all the entries by one page, and deletes those that `keep` refuses. True at the end. */
  sweep(keep: (entry: Entry) => boolean): boolean {
    if (!this.filter) return true;
    this.sweeping ??= { from: Buffer.of(this.id), filter: undefined };
    const { sweeping } = this;
    const { entries, next } = this.page(sweeping.from, Buffer.of(this.id + 1));
    for (const entry of entries) {
      if (keep(entry)) sweeping.filter = this.noted(entry, sweeping.filter);
      else this.delete(entry);
    }
    if (next) sweeping.from = next;
    else [this.filter, this.sweeping] = [sweeping.filter, undefined];
    return !next;
  }

  clear(): void {
    if (this.filter) this.disk.deleteRange(Buffer.of(this.id), Buffer.of(this.id + 1));
    [this.filter, this.sweeping] = [undefined, undefined];
  }

  private *startingWith(prefix: Buffer): Iterable<Entry> {
    const to = pastPrefix(prefix);
    for (let from: Buffer | undefined = prefix; from; ) {
      const { entries, next } = this.page(from, to);
      yield* entries;
      from = next;
    }
  }

  private page(from: Buffer, to: Buffer): { entries: Entry[]; next: Buffer | undefined } {
    const { values, isLast } = this.disk.page(from, to, this.limits.pageEntries);
    const entries = values.map(entryOf);
    return { entries, next: isLast ? undefined : Buffer.concat([this.diskKey(entries.at(-1) as Entry), ZERO]) };
  }

  private noted(entry: Entry, filter = new BloomFilter(this.limits.filterBytes)): BloomFilter {
    filter.add(hashOf(entry, entry.keyBytes));
    if (entry.familyBytes !== NO_FAMILY) filter.add(hashOf(entry, entry.familyBytes));
    return filter;
  }

  private diskKey({ bytes, keyStart, keyBytes }: Key, sizeBytes = keyBytes): Buffer {
    this.key.length = 0;
    this.key.byte(this.id);
    this.key.copy(bytes, keyStart, keyStart + sizeBytes);
    return this.key.view();
  }
}

function entryOf(bytes: Buffer): Entry {
  return new Entry(new Page(bytes), 0);
}

/** The least key above all that start with the prefix. Its first byte is a table's id, which is below 255. */
function pastPrefix(prefix: Buffer): Buffer {
  const last = prefix.findLastIndex((byte) => byte < 255);
  return Buffer.concat([prefix.subarray(0, last), Buffer.of((prefix[last] as number) + 1)]);
}
