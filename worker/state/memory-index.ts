import { copyBytes } from "../bytes/byte-writer.ts";
import { BEGINNING } from "../engine/time.ts";
import type { IndexKey } from "./index-key.ts";
import { compareOrder, RecordView } from "./record.ts";

/** An entry is `u32 next entry of its bucket, u32 bucket, record`. Zero is no entry, so the ring starts after it. */
const LINK_BYTES = 8;
const NONE = 0;
const RING_START = 1;
const BYTES_PER_BUCKET = 64;

/**
 * A hash table over a ring of bytes, for records that come and go in the order of time. The ring's oldest entry is
 * always the head of its bucket's chain, so adding, finding and expiring each take constant time, for a hot key too.
 */
export class MemoryIndex {
  private readonly ring: Buffer;
  private readonly heads: Uint32Array;
  private readonly tails: Uint32Array;
  private readonly entry: RecordView;
  private readonly newest = { due: BEGINNING, origin: 0, offset: 0.5 };
  private count = 0;
  private oldestAt = RING_START;
  private oldestTime = BEGINNING;
  private freeAt = RING_START;
  /** Where the entries stop at the ring's far end, while newer ones have wrapped round to its start. */
  private wrapAt = NONE;

  constructor(capacityBytes: number) {
    this.ring = Buffer.allocUnsafeSlow(capacityBytes);
    this.entry = new RecordView(this.ring);
    const buckets = 2 ** Math.max(1, Math.floor(Math.log2(capacityBytes / BYTES_PER_BUCKET)));
    this.heads = new Uint32Array(buckets);
    this.tails = new Uint32Array(buckets);
  }

  /** False if the record is out of order or there is no room. */
  add(record: RecordView, key: IndexKey): boolean {
    if (record.time !== record.due || compareOrder(record, this.newest) < 0) return false;
    const at = this.allocate(LINK_BYTES + record.end - record.start);
    if (at === NONE) return false;
    const bucket = this.bucketOf(key, record.source);
    this.ring.writeUInt32LE(NONE, at);
    this.ring.writeUInt32LE(bucket, at + 4);
    copyBytes(record.bytes, record.start, record.end, this.ring, at + LINK_BYTES);
    if (this.heads[bucket] === NONE) this.heads[bucket] = at;
    else this.ring.writeUInt32LE(at, this.tails[bucket]);
    this.tails[bucket] = at;
    if (this.count++ === 0) this.oldestTime = record.due;
    this.newest.due = record.due;
    this.newest.origin = record.origin;
    this.newest.offset = record.offset;
    return true;
  }

  earliest(key: IndexKey, source: number): RecordView | undefined {
    for (let at = this.heads[this.bucketOf(key, source)] as number; at !== NONE; at = this.ring.readUInt32LE(at)) {
      const entry = this.entry.moveTo(at + LINK_BYTES);
      if (entry.source === source && key.matches(entry)) return entry;
    }
    return undefined;
  }

  dropBefore(time: number): void {
    while (this.count > 0 && this.oldestTime < time) {
      this.heads[this.ring.readUInt32LE(this.oldestAt + 4)] = this.ring.readUInt32LE(this.oldestAt);
      this.oldestAt = this.entry.moveTo(this.oldestAt + LINK_BYTES).end;
      if (--this.count === 0) this.freeAt = RING_START;
      if (this.count === 0 || this.oldestAt === this.wrapAt) {
        this.oldestAt = RING_START;
        this.wrapAt = NONE;
      }
      if (this.count > 0) this.oldestTime = this.entry.moveTo(this.oldestAt + LINK_BYTES).due;
    }
  }

  /** One key's sources get neighbouring buckets, so that looking them all up touches one cache line. */
  private bucketOf(key: IndexKey, source: number): number {
    return (key.hash + source) & (this.heads.length - 1);
  }

  private allocate(sizeBytes: number): number {
    if (this.wrapAt === NONE && this.freeAt + sizeBytes > this.ring.length) {
      if (RING_START + sizeBytes > this.oldestAt) return NONE;
      this.wrapAt = this.freeAt;
      this.freeAt = RING_START;
    } else if (this.wrapAt !== NONE && this.freeAt + sizeBytes > this.oldestAt) {
      return NONE;
    }
    this.freeAt += sizeBytes;
    return this.freeAt - sizeBytes;
  }
}
