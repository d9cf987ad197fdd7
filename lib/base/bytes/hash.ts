/** FNV-1a. Key groups depend on it, so it is part of the stored formats. */
export const HASH_SEED = 0x811c9dc5 | 0;

export function hashBytes(bytes: Buffer, start: number, end: number, seed: number): number {
  let hash = seed;
  for (let at = start; at < end; at++) hash = Math.imul(hash ^ (bytes[at] as number), 0x01000193);
  return hash;
}

/** "Hash" in ASCII. It decides which negatives a job keeps, so it never changes. */
const FRACTION_SEED = 0x48617368;

/** A number in [0, 1) that the bytes decide. */
export function hashFraction(bytes: Buffer, start: number, end: number): number {
  return mixHash(hashBytes(bytes, start, end, FRACTION_SEED)) / 2 ** 32;
}

/** MurmurHash3's finaliser, which spreads every bit of a hash over the whole unsigned word. */
export function mixHash(hash: number): number {
  let mixed = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
  return (mixed ^ (mixed >>> 16)) >>> 0;
}
