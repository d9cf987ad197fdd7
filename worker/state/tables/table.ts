import { ByteWriter } from "../../bytes/byte-writer.ts";
import { END } from "../../engine/time.ts";
import type { StateLimits } from "../limits.ts";
import type { Cache, CacheBudget } from "./cache-budget.ts";
import { endEntry, expiryOf, groupOfEntry, keyOfEntry, startEntry, valueStart } from "./entry.ts";
import type { LogSnapshot } from "./table-log.ts";
import type { TableStore } from "./table-store.ts";

/** What the cache spends on an entry beside its key and value. */
const SLOT_BYTES = 200;

export interface Codec<Value> {
  /** Roughly the memory that the value takes. */
  sizeOf(value: Value): number;
  /** Must write at least one byte. */
  write(value: Value, out: ByteWriter): void;
  read(bytes: Buffer, start: number): Value;
}

export function jsonCodec<Value>(sizeOf: (value: Value) => number): Codec<Value> {
  return {
    sizeOf,
    write: (value, out) => out.text(JSON.stringify(value)),
    read: (bytes, start) => JSON.parse(bytes.toString("utf8", start)) as Value,
  };
}

export interface Entry<Value> {
  readonly key: string;
  readonly group: number;
  readonly value: Value;
}

interface Slot<Value> {
  readonly key: string;
  /** Undefined where the key is known to be absent. */
  value: Value | undefined;
  group: number;
  expiresAt: number;
  sizeBytes: number;
  isOnDisk: boolean;
}

/**
 * Values that change, by key, behind a write-back cache. Each entry belongs to a key group, and moves with it.
 *
 * An entry that has expired is dropped at no set moment, and may be back after a restore. So an operation must never
 * let its rows depend on one.
 */
export class Table<Value> implements Cache {
  readonly store: TableStore;
  cachedBytes = 0;
  private readonly budget: CacheBudget;
  private readonly codec: Codec<Value>;
  private readonly limits: StateLimits;
  private readonly cache = new Map<string, Slot<Value>>();
  private readonly dirty = new Set<Slot<Value>>();
  private readonly scratch = new ByteWriter();
  private hasEvicted = false;

  constructor(store: TableStore, codec: Codec<Value>, limits: StateLimits, budget: CacheBudget) {
    this.budget = budget;
    budget.add(this);
    this.store = store;
    this.codec = codec;
    this.limits = limits;
  }

  /** A caller that changes the value must `set` it again. */
  get(key: string): Value | undefined {
    const cached = this.cache.get(key);
    if (cached || this.holdsAll) return cached?.value;
    const entry = this.store.read(key);
    const slot = this.newSlot(key, entry !== undefined);
    if (entry) this.fill(slot, this.codec.read(entry, valueStart(entry)), groupOfEntry(entry), expiryOf(entry));
    this.makeRoom();
    return slot.value;
  }

  set(key: string, group: number, value: Value, expiresAt = END): void {
    const slot = this.cache.get(key) ?? this.newSlot(key, !this.holdsAll);
    this.fill(slot, value, group, expiresAt);
    this.dirty.add(slot);
    this.makeRoom();
  }

  delete(key: string, group: number): void {
    const slot = this.cache.get(key) ?? this.newSlot(key, !this.holdsAll);
    if (slot.isOnDisk) {
      this.fill(slot, undefined, group, END);
      this.dirty.add(slot);
      this.makeRoom();
    } else {
      this.dirty.delete(slot);
      this.evict(slot);
    }
  }

  /** The entries from `from` up to but not including `to`, in order. Those still to come must not change meanwhile. */
  *scan(from = "", to?: string): Iterable<Entry<Value>> {
    this.flush();
    for (let next = from, isLast = false; !isLast; next += "\0") {
      const page = this.store.page(next, to);
      isLast = page.isLast;
      for (const entry of page.values) {
        next = keyOfEntry(entry);
        yield { key: next, group: groupOfEntry(entry), value: this.codec.read(entry, valueStart(entry)) };
      }
    }
  }

  expireBefore(time: number): void {
    if (time > this.store.floor) this.store.floor = time;
  }

  snapshot(): LogSnapshot {
    this.flush();
    return this.store.snapshot();
  }

  /** The oldest third goes at once, so that the cost of writing and of starting at the cache's head is shared by many. */
  shrink(): void {
    const wantedBytes = (this.cachedBytes * 2) / 3;
    this.flush();
    for (const slot of this.cache.values()) {
      if (this.cachedBytes <= wantedBytes) break;
      this.hasEvicted ||= slot.expiresAt >= this.store.floor;
      this.evict(slot);
    }
  }

  /** While the cache holds every live entry, a miss costs no read. */
  private get holdsAll(): boolean {
    return !this.hasEvicted && !this.store.isRestored;
  }

  private newSlot(key: string, isOnDisk: boolean): Slot<Value> {
    const slot = { key, value: undefined, group: 0, expiresAt: END, sizeBytes: SLOT_BYTES + key.length, isOnDisk };
    this.cache.set(key, slot);
    this.charge(slot.sizeBytes);
    return slot;
  }

  private fill(slot: Slot<Value>, value: Value | undefined, group: number, expiresAt: number): void {
    const sizeBytes = SLOT_BYTES + slot.key.length + (value === undefined ? 0 : this.codec.sizeOf(value));
    this.charge(sizeBytes - slot.sizeBytes);
    slot.sizeBytes = sizeBytes;
    slot.value = value;
    slot.group = group;
    slot.expiresAt = expiresAt;
  }

  private evict(slot: Slot<Value>): void {
    this.cache.delete(slot.key);
    this.charge(-slot.sizeBytes);
  }

  private charge(sizeBytes: number): void {
    this.cachedBytes += sizeBytes;
    this.budget.usedBytes += sizeBytes;
  }

  private makeRoom(): void {
    if (this.dirty.size >= this.limits.dirtyEntries) this.flush();
    this.budget.enforce();
  }

  private flush(): void {
    const { scratch, store } = this;
    for (const slot of this.dirty) {
      const value = slot.expiresAt < store.floor ? undefined : slot.value;
      if (value === undefined) this.evict(slot);
      if (value === undefined && !slot.isOnDisk) continue;
      startEntry(scratch, slot.key, slot.group, slot.expiresAt);
      if (value !== undefined) this.codec.write(value, scratch);
      store.write(slot.key, endEntry(scratch));
      slot.isOnDisk = true;
    }
    this.dirty.clear();
    store.keepUp();
  }
}
