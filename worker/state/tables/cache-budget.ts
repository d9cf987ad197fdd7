export interface Cache {
  readonly cachedBytes: number;
  shrink(): void;
}

/** The memory that a state's tables share, since which of them is the large one depends on the data. */
export class CacheBudget {
  usedBytes = 0;
  private readonly limitBytes: number;
  private readonly caches: Cache[] = [];

  constructor(limitBytes: number) {
    this.limitBytes = limitBytes;
  }

  add(cache: Cache): void {
    this.caches.push(cache);
  }

  enforce(): void {
    if (this.usedBytes <= this.limitBytes) return;
    this.caches.reduce((largest, cache) => (cache.cachedBytes > largest.cachedBytes ? cache : largest)).shrink();
  }
}
