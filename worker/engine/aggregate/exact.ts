/** A decimal number with every digit kept: a safe integer as itself, and any other as plain decimal text. */
export type Exact = number | string;

interface Scaled {
  readonly digits: bigint;
  /** How many of the digits follow the point. */
  readonly scale: number;
}

/** The bounds hold every double, and keep one record from making a sum a megabyte long. */
const MAX_LENGTH = 400;
const MAX_EXPONENT = 400;
const NUMBER = /^([+-]?)(\d*)(?:\.(\d*))?(?:[eE]([+-]?\d+))?$/;
const SMALL_INTEGER = /^-?[1-9]\d{0,14}$/;

/** Undefined unless the text is a number within bounds. */
export function parseExact(text: string): Exact | undefined {
  if (SMALL_INTEGER.test(text)) return Number(text);
  const [, sign, whole = "", fraction = "", exponent = "0"] = (text.length <= MAX_LENGTH && NUMBER.exec(text)) || [];
  if (whole + fraction === "" || Math.abs(Number(exponent)) > MAX_EXPONENT) return undefined;
  const written = { digits: BigInt(sign + whole + fraction), scale: fraction.length - Number(exponent) };
  const scale = Math.max(0, written.scale);
  return fromScaled({ digits: digitsAt(written, scale), scale });
}

export function addExact(a: Exact, b: Exact, sign: 1 | -1): Exact {
  if (typeof a === "number" && typeof b === "number" && Number.isSafeInteger(a + sign * b)) return a + sign * b;
  const [x, y] = [toScaled(a), toScaled(b)];
  const scale = Math.max(x.scale, y.scale);
  return fromScaled({ digits: digitsAt(x, scale) + BigInt(sign) * digitsAt(y, scale), scale });
}

export function compareExact(a: Exact, b: Exact): number {
  // Rounding to doubles keeps order, so only numbers that round alike need their digits compared.
  const rough = a === b ? 0 : Number(a) - Number(b);
  if (rough || a === b) return Math.sign(rough);
  const difference = String(addExact(a, b, -1));
  return difference === "0" ? 0 : difference.startsWith("-") ? -1 : 1;
}

function toScaled(value: Exact): Scaled {
  const point = typeof value === "number" ? -1 : value.indexOf(".");
  if (typeof value === "number" || point < 0) return { digits: BigInt(value), scale: 0 };
  return { digits: BigInt(value.slice(0, point) + value.slice(point + 1)), scale: value.length - point - 1 };
}

function digitsAt({ digits, scale }: Scaled, wanted: number): bigint {
  return wanted === scale ? digits : digits * 10n ** BigInt(wanted - scale);
}

function fromScaled({ digits, scale }: Scaled): Exact {
  const all = String(digits < 0n ? -digits : digits).padStart(scale + 1, "0");
  const point = all.length - scale;
  let end = all.length;
  while (end > point && all[end - 1] === "0") end--;
  const whole = (digits < 0n ? "-" : "") + all.slice(0, point);
  if (end > point) return `${whole}.${all.slice(point, end)}`;
  return Number.isSafeInteger(Number(whole)) ? Number(whole) : whole;
}
