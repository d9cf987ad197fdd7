import { InvalidArgumentError } from "commander";

const MIB = 1 << 20;
const LEAST_MEMORY_BYTES = 4 * MIB;

export function wholeNumber(least: number, most: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from ${least} to ${most}.`);
  };
}

/** A size such as 256Mi or 2Gi, in bytes. */
export function memorySize(text: string): number {
  const [, amount, unit] = /^(\d{1,6}(?:\.\d+)?) ?([MG])i?B?$/i.exec(text) ?? [];
  const bytes = Math.floor(Number(amount) * MIB * (unit?.toUpperCase() === "G" ? 1024 : 1));
  if (bytes >= LEAST_MEMORY_BYTES) return bytes;
  throw new InvalidArgumentError("Give a size of at least 4Mi, such as 256Mi or 2Gi.");
}

export function commaList(text: string): string[] {
  return text.split(",").map((item) => item.trim());
}
