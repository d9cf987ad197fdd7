import TinyQueue from "tinyqueue";
import type { ByteWriter } from "../../base/bytes/byte-writer.ts";
import { copyData } from "../../base/bytes/data-view.ts";
import { MAX_WATERMARK, MIN_WATERMARK } from "../../base/event-time.ts";
import type { BlockStore } from "../blocks.ts";
import type { Disk } from "../disk.ts";
import type { StateLimits } from "../limits.ts";
import type { CacheBudget, Evictable } from "./cache-budget.ts";
import { Compaction } from "./compaction.ts";
import { DEAD, ENTRY_HEADER_BYTES, type Entry, LOGGED, ON_DISK, WAS_LOGGED } from "./entry.ts";
import { Overflow } from "./overflow.ts";
import { PageCache } from "./page-cache.ts";
import { compareTableKeys, type Key } from "./table-key.ts";
import { type LogSnapshot, TableLog } from "./table-log.ts";

/** Tidying and compaction must outrun the writes that they make up for. */
const TIDIED_PAGES_PER_PAGE = 4;
const COPIES_PER_WRITE = 2;
/** A snapshot compacts this many pages of the disk, so that a table which is no longer written still shrinks. */
const PAGES_PER_SNAPSHOT = 20;

/**
 * Values that change, as bytes by key. Each entry belongs to a key group, and moves with it.
 *
 * Entries stay in memory while there is room, and only then go to disk. The newest pages of memory are not in the log
 * yet, so an entry there changes in place, and one that is soon deleted is never written at all.
 *
 * An entry that has expired is dropped at no set moment, and may be back after a restore. So an operation must never
 * let its rows depend on one, nor bring a key's expiry forward.
 */
export class Table implements Evictable {
  private readonly limits: StateLimits;
  private readonly budget: CacheBudget;
  private readonly cache: PageCache;
  private readonly overflow: Overflow;
  private readonly log: TableLog;
  private compaction: Compaction | undefined;
  private owedCopies = 0;
  /** Entries that expire before this time may go. */
  private floor = MIN_WATERMARK;
  private latestExpiry = MIN_WATERMARK;
  /** The pages before this one are in the log. */
  private unloggedPage = 0;
  /** Where the pages ended when room was last made. */
  private knownEnd = 0;

  constructor(disk: Disk, id: number, blocks: BlockStore, limits: StateLimits, budget: CacheBudget) {
    this.limits = limits;
    this.budget = budget;
    this.cache = new PageCache(limits.blockBytes);
    this.overflow = new Overflow(disk, id, limits);
    this.log = new TableLog(blocks, limits.blockBytes);
    budget.add(this);
  }

  get cachedBytes(): number {
    return this.cache.sizeBytes;
  }

  /** What is in no block yet. */
  get bufferedBytes(): number {
    let sizeBytes = this.log.openBytes;
    for (let page = Math.max(this.unloggedPage, this.cache.first); page < this.cache.end; page++)
      sizeBytes += this.cache.page(page).length;
    return sizeBytes;
  }

  /** The entry may be read until its key is next written. */
  get(key: Key): Entry | undefined {
    const cached = this.cache.find(key);
    if (cached) return cached;
    const stored = this.overflow.read(key);
    if (!stored) return undefined;
    this.makeRoom();
    return this.cache.addCopy(stored, LOGGED | ON_DISK);
  }

  /** As `get`, for an entry that is not wanted again soon, and so should not push others out of memory. */
  peek(key: Key): Entry | undefined {
    return this.cache.find(key) ?? this.overflow.read(key);
  }

  /** The entries of the key's family, in order. Those still to come must not change meanwhile. */
  *family(key: Key): Iterable<Entry> {
    // A heap, since sorting a large family at once would hold up everything else.
    const cached = new TinyQueue(this.cache.family(key), compareTableKeys);
    const nextAgainst = (stored: Entry): number =>
      cached.length > 0 ? compareTableKeys(cached.peek() as Entry, stored) : 1;
    for (const stored of this.overflow.mayHold(key, key.familyBytes) ? this.overflow.family(key) : []) {
      while (nextAgainst(stored) < 0) yield cached.pop() as Entry;
      // Where both have a key, memory has the newer value.
      if (nextAgainst(stored) > 0) yield stored;
    }
    while (cached.length > 0) yield cached.pop() as Entry;
  }

  /** Every entry, in no order. The table must not change meanwhile. */
  *entries(): Iterable<Entry> {
    const { cache } = this;
    for (let page = cache.first; page < cache.end; page++)
      for (const entry of cache.page(page).entries()) if (!(entry.flags & DEAD)) yield entry;
    for (const stored of this.overflow.all()) if (!cache.find(stored)) yield stored;
  }

  /** The value must not be empty. */
  set(key: Key, group: number, value: ByteWriter, expiresAt = MAX_WATERMARK): void {
    const entry = this.put(key, group, value.length, expiresAt);
    copyData(value.data, 0, value.length, entry.page.data, entry.valueStart);
  }

  /** As `set`, but the caller writes the value into the entry, before it next calls any table. */
  put(key: Key, group: number, valueBytes: number, expiresAt = MAX_WATERMARK): Entry {
    this.makeRoom();
    const old = this.cache.find(key);
    const flags = this.supersede(key, old, valueBytes) ? WAS_LOGGED : 0;
    const isInPlace = old?.valueBytes === valueBytes && old.page.number >= this.unloggedPage;
    if (old && !isInPlace) this.cache.remove(old);
    if (expiresAt > this.latestExpiry) this.latestExpiry = expiresAt;
    return (isInPlace ? old : this.cache.add(key, valueBytes)).stamp(group, expiresAt, flags);
  }

  /** As `put`, for a value that starts as the one that `get` gave, if any, and then has so many zeros. */
  extend(key: Key, old: Entry | undefined, group: number, moreBytes: number, expiresAt = MAX_WATERMARK): Entry {
    const entry = this.put(key, group, (old?.valueBytes ?? 0) + moreBytes, expiresAt);
    if (old && (old.page !== entry.page || old.start !== entry.start)) {
      copyData(old.page.data, old.valueStart, old.end, entry.page.data, entry.valueStart);
    }
    return entry;
  }

  /** The size counts where the entry is on disk: it tells how much of the log has become obsolete. */
  delete(key: Key, group: number, likelyValueBytes = 0): void {
    const old = this.cache.find(key);
    if (this.supersede(key, old, likelyValueBytes)) this.log.appendDeletion(key, group);
    if (this.overflow.mayHold(key)) this.overflow.delete(key);
    if (old) this.cache.remove(old);
  }

  expireBefore(time: number): void {
    if (time > this.floor) this.floor = time;
  }

  /** Applies an entry of another table's log. */
  restore(entry: Entry): void {
    if (entry.valueBytes === 0) this.delete(entry, entry.group);
    else this.extend(entry, entry, entry.group, 0, entry.expiresAt);
  }

  snapshot(): LogSnapshot {
    if (this.latestExpiry > MIN_WATERMARK && this.latestExpiry < this.floor) this.clear();
    this.log.cut();
    this.owedCopies = PAGES_PER_SNAPSHOT * this.limits.pageEntries;
    this.compact();
    this.logPagesBefore(this.cache.end);
    return this.log.snapshot();
  }

  clear(): void {
    while (this.cache.first < this.cache.end) this.cache.shift();
    this.overflow.clear();
    this.log.dropBefore(this.log.cut());
    [this.compaction, this.latestExpiry, this.log.obsoleteBytes] = [undefined, MIN_WATERMARK, 0];
  }

  shrink(): boolean {
    if (this.cache.first === this.cache.end) return false;
    this.logPagesBefore(this.cache.first + 1);
    for (const entry of this.takeOldestPage()) if (!(entry.flags & ON_DISK)) this.overflow.write(entry);
    return true;
  }

  /** Counts what a write makes obsolete, and tells whether the log may hold the key. */
  private supersede(key: Key, old: Entry | undefined, likelyValueBytes: number): boolean {
    this.owedCopies += COPIES_PER_WRITE;
    if (old) {
      if (old.flags & LOGGED) this.log.obsoleteBytes += old.sizeBytes;
      return (old.flags & (LOGGED | WAS_LOGGED)) !== 0;
    }
    if (!this.overflow.mayHold(key)) return false;
    this.log.obsoleteBytes += ENTRY_HEADER_BYTES + key.keyBytes + likelyValueBytes;
    return true;
  }

  /** It acts once for each new page. */
  private makeRoom(): void {
    const { cache } = this;
    if (cache.end === this.knownEnd) return;
    for (let pages = 0; pages < TIDIED_PAGES_PER_PAGE && this.isUntidy(); pages++) {
      for (const entry of this.takeOldestPage()) cache.addCopy(entry, entry.flags);
    }
    this.logPagesBefore(cache.end - this.limits.dirtyPages);
    this.compact();
    this.budget.enforce();
    this.knownEnd = cache.end;
  }

  private isUntidy(): boolean {
    const { cache } = this;
    return cache.isSparse || (cache.end - cache.first > 1 && cache.page(cache.first).latestExpiry < this.floor);
  }

  private takeOldestPage(): Entry[] {
    this.compaction?.passOldestPage(this.floor);
    return this.cache.shift().filter((entry) => entry.expiresAt >= this.floor);
  }

  private logPagesBefore(end: number): void {
    const { cache } = this;
    for (let page = Math.max(this.unloggedPage, cache.first); page < end; page++) {
      for (const entry of cache.page(page).entries()) {
        if (entry.flags & (DEAD | LOGGED) || entry.expiresAt < this.floor) continue;
        this.log.append(entry);
        entry.flags |= LOGGED;
      }
      // The newest page may yet take more.
      this.unloggedPage = Math.min(page + 1, cache.end - 1);
    }
  }

  private compact(): void {
    if (!this.compaction && this.log.isWasteful(this.floor)) {
      this.compaction = new Compaction(this.cache, this.overflow, this.log);
    }
    while (this.compaction && this.owedCopies > 0) {
      this.owedCopies -= this.compaction.step(this.floor);
      if (this.compaction.isDone) this.compaction = undefined;
    }
    if (!this.compaction) this.owedCopies = 0;
  }
}
