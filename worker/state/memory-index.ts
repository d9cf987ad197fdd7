import { copyBytes } from "../bytes/byte-writer.ts";
import { BEGINNING, END } from "../engine/time.ts";
import type { IndexKey } from "./index-key.ts";
import { NONE, PageQueue } from "./page-queue.ts";
import { compareOrder, dataOf, RecordView } from "./record.ts";

/** An entry is `u32 next entry of its bucket, u32 bucket, record`. */
const BUCKET = 4;
const LINK_BYTES = 8;
const BYTES_PER_BUCKET = 64;

/**
 * A hash table over a queue of bytes, for records that come and go in the order of time. The queue's oldest entry is
 * always the head of its bucket's chain, so adding, finding and expiring each take constant time, for a hot key too.
 */
export class MemoryIndex {
  private readonly queue: PageQueue;
  private readonly links: DataView;
  private readonly heads: Uint32Array;
  private readonly tails: Uint32Array;
  private readonly entry: RecordView;
  private readonly newest = { due: BEGINNING, origin: 0, offset: 0.5 };
  private oldestTime = END;

  constructor(capacityBytes: number) {
    this.queue = new PageQueue(capacityBytes);
    this.links = dataOf(this.queue.bytes);
    this.entry = new RecordView(this.queue.bytes);
    const buckets = 2 ** Math.max(1, Math.floor(Math.log2(capacityBytes / BYTES_PER_BUCKET)));
    this.heads = new Uint32Array(buckets);
    this.tails = new Uint32Array(buckets);
  }

  /** False if the record is out of order or there is no room. */
  add(record: RecordView, key: IndexKey): boolean {
    if (record.time !== record.due || compareOrder(record, this.newest) < 0) return false;
    const { queue, links } = this;
    const at = queue.push(LINK_BYTES + record.end - record.start);
    if (at === NONE) return false;
    const bucket = this.bucketOf(key, record.source);
    links.setUint32(at, NONE, true);
    links.setUint32(at + BUCKET, bucket, true);
    copyBytes(record.bytes, record.start, record.end, queue.bytes, at + LINK_BYTES);
    if (this.heads[bucket] === NONE) this.heads[bucket] = at;
    else links.setUint32(this.tails[bucket] as number, at, true);
    this.tails[bucket] = at;
    if (at === queue.oldestAt) this.oldestTime = record.due;
    this.newest.due = record.due;
    this.newest.origin = record.origin;
    this.newest.offset = record.offset;
    return true;
  }

  earliest(key: IndexKey, source: number): RecordView | undefined {
    for (let at = this.heads[this.bucketOf(key, source)] as number; at !== NONE; at = this.links.getUint32(at, true)) {
      const entry = this.entry.moveTo(at + LINK_BYTES);
      if (entry.source === source && key.matches(entry)) return entry;
    }
    return undefined;
  }

  dropBefore(time: number): void {
    const { queue, links, entry } = this;
    while (this.oldestTime < time) {
      const at = queue.oldestAt;
      this.heads[links.getUint32(at + BUCKET, true)] = links.getUint32(at, true);
      queue.shift(entry.moveTo(at + LINK_BYTES).end);
      this.oldestTime = queue.oldestAt === NONE ? END : entry.moveTo(queue.oldestAt + LINK_BYTES).due;
    }
  }

  /** One key's sources get neighbouring buckets, so that looking them all up touches one cache line. */
  private bucketOf(key: IndexKey, source: number): number {
    return (key.hash + source) & (this.heads.length - 1);
  }
}
