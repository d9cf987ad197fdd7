import { BEGINNING } from "../../engine/time.ts";

/* A table's key is a string with one character for each byte, and keys sort by those bytes. */

/** Seven bytes that sort as the number does. It must be whole, and between BEGINNING and END. */
export function sortable(value: number): string {
  const high = Math.floor((value - BEGINNING) / 2 ** 32);
  const low = value - BEGINNING - high * 2 ** 32;
  return (
    String.fromCharCode(high >>> 16, (high >>> 8) & 255, high & 255) +
    String.fromCharCode(low >>> 24, (low >>> 16) & 255, (low >>> 8) & 255, low & 255)
  );
}

/** The least key above all that start with the prefix. One of its bytes must be below 255. */
export function pastPrefix(prefix: string): string {
  let last = prefix.length - 1;
  while (prefix.charCodeAt(last) === 255) last--;
  return prefix.slice(0, last) + String.fromCharCode(prefix.charCodeAt(last) + 1);
}
