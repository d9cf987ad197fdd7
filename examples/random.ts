/** Seeded random numbers, so that generated data is the same in every run. It is a Weyl sequence, then a mixer. */
export class Random {
  private state: number;

  constructor(seed: number) {
    this.state = Math.imul(seed, 0x2c1b3c6d) ^ 0x297a2d39;
  }

  /** From 0 up to, but not including, 1. */
  fraction(): number {
    this.state = (this.state + 0x9e3779b9) | 0;
    let mixed = Math.imul(this.state ^ (this.state >>> 16), 0x85ebca6b);
    mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
    return ((mixed ^ (mixed >>> 16)) >>> 0) / 2 ** 32;
  }

  /** Both bounds are included. */
  int(least: number, most: number): number {
    return least + Math.floor(this.fraction() * (most - least + 1));
  }

  chance(probability: number): boolean {
    return this.fraction() < probability;
  }

  pick<T>(items: readonly T[]): T {
    return items[this.int(0, items.length - 1)] as T;
  }

  /** A rank from 1 to `count`, by Zipf's law with exponent 0.8: a few are very common. */
  skewed(count: number): number {
    return Math.floor((1 + this.fraction() * ((count + 1) ** 0.2 - 1)) ** 5);
  }

  exponential(mean: number): number {
    return Math.round(-mean * Math.log(1 - this.fraction()));
  }
}
