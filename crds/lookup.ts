import { z } from "zod";
import { duration, toMs } from "./duration.ts";
import type { Finding } from "./finding.ts";
import { fieldPath, identifier, splitPath } from "./names.ts";

export const lookupSchema = z.strictObject({
  url: z
    .string()
    .max(2048)
    .regex(/^https?:\/\/[^/?#{}@\\\s]+([/?][^#\s]*)?$/, {
      error: "must be a URL such as https://ads/v1/{adId}, with no password and with placeholders only after the host",
    })
    .describe("What to GET. Each `{field}` in its path or query takes that field's value, percent-encoded."),
  as: identifier.describe("The field that takes the JSON answer. It is null after a 404."),
  timeout: duration.default("5s").describe("How long one attempt may take. A failed one is tried again."),
  concurrency: z.int().min(1).max(256).default(16).describe("The most requests that a worker has open at once."),
  cacheFor: duration.default("5m").describe("How long a worker reuses an answer."),
});

export type LookupSpec = z.output<typeof lookupSchema>;

/** A URL as its fixed texts, with the path of a field between each two. */
export function splitUrl(url: string): { texts: string[]; paths: string[][] } {
  const pieces = url.split(/\{([^{}]*)\}/);
  return {
    texts: pieces.filter((_, index) => index % 2 === 0),
    paths: pieces.filter((_, index) => index % 2 === 1).map(splitPath),
  };
}

/** Paths start inside `lookup`. */
export function* checkLookup({ url, timeout }: LookupSpec): Iterable<Finding> {
  const rest = url.replace(/\{([^{}]*)\}/g, (whole, path) => (fieldPath.safeParse(path).success ? "x" : whole));
  if (/[{}]/.test(rest)) {
    yield { path: ["url"], message: "has a brace that encloses no field. Write {field}, or %7B and %7D for braces." };
  } else if (!URL.canParse(rest)) {
    yield { path: ["url"], message: "is not a valid URL. Check its host and port." };
  }
  if (toMs(timeout) === 0) yield { path: ["timeout"], message: "is zero. Use a time such as 5s." };
}
