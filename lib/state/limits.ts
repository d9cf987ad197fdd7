const KIB = 1024;
const MIB = 1024 * KIB;

export const DEFAULT_STATE_MEMORY_BYTES = 128 * MIB;

/** Every buffer and cache that holds state, sized from one budget. */
export interface StateLimits {
  /** Records in one block, before compression. */
  readonly blockBytes: number;
  /** What a timeline gathers before it sorts it into blocks: at most, and when records come nearly in order. */
  readonly bufferBytes: number;
  readonly orderlyBufferBytes: number;
  /** How many overlapping blocks a timeline reads side by side. */
  readonly openBlocks: number;
  /** What an index keeps in memory. The rest of it goes to disk. */
  readonly indexBytes: number;
  /** The Bloom filter over each of an index's two segments on disk, and over a table's part there. */
  readonly filterBytes: number;
  /** Entries that a segment on disk takes before it may be retired, which costs a range deletion. */
  readonly segmentEntries: number;
  /** What the tables together keep in memory. */
  readonly tableBytes: number;
  /** A table's newest pages, of up to 64 KiB, that its log may lack. A snapshot logs them, so this bounds its pause. */
  readonly dirtyPages: number;
  /** The entries that a table reads from disk in one call. */
  readonly pageEntries: number;
  /** RocksDB's write buffers for each keyspace, or twice this for blocks, and its cache for indexes. */
  readonly memtableBytes: number;
  readonly cacheBytes: number;
}

export function stateLimits(budgetBytes = DEFAULT_STATE_MEMORY_BYTES): StateLimits {
  const blockBytes = 128 * KIB;
  const share = (divisor: number): number => Math.floor(budgetBytes / divisor);
  return {
    blockBytes,
    bufferBytes: Math.min(share(16), 64 * MIB),
    orderlyBufferBytes: 2 * blockBytes,
    openBlocks: Math.max(4, Math.floor(share(8) / blockBytes)),
    indexBytes: Math.min(share(3), 1024 * MIB),
    filterBytes: Math.min(share(32), 128 * MIB),
    segmentEntries: 10_000,
    tableBytes: Math.min(share(2), 1024 * MIB),
    dirtyPages: Math.min(share(4 * 64 * KIB), 512),
    pageEntries: 1000,
    memtableBytes: share(4),
    cacheBytes: Math.min(share(16), 1024 * MIB),
  };
}

/** For one of several states that split a budget between them. */
export function shareOfLimits(limits: StateLimits, states: number): StateLimits {
  const shared = [
    "bufferBytes",
    "indexBytes",
    "filterBytes",
    "tableBytes",
    "dirtyPages",
    "memtableBytes",
    "cacheBytes",
  ] as const;
  // With fewer, the blocks of a few routers would overlap enough to be rewritten.
  const openBlocks = Math.max(Math.min(limits.openBlocks, 32), Math.ceil(limits.openBlocks / states));
  return {
    ...limits,
    openBlocks,
    ...Object.fromEntries(shared.map((name) => [name, Math.ceil(limits[name] / states)])),
  };
}
