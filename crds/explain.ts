import { closest, distance } from "fastest-levenshtein";
import { z } from "zod";
import { type Finding, type ManifestPath, quoteAll } from "./finding.ts";

const KINDS: Record<string, string> = {
  string: "text",
  array: "a list, such as [a, b]",
  object: "a mapping of names to values",
  record: "a mapping of names to values",
  number: "a number",
  int: "a whole number",
  boolean: "true or false",
};

/** What other tools call a field, and ours that may be meant. The nearest spelling would mislead: "mean" is not "min". */
const SYNONYMS = new Map([
  ["mean", ["avg"]],
  ["average", ["avg"]],
  ["unique", ["distinct"]],
  ["latest", ["last"]],
  ["explode", ["unnest"]],
  ["ttl", ["over"]],
  ...["window", "within", "over", "after"].map((name): [string, string[]] => [name, ["over", "after"]]),
]);

/** Rewords what zod found wrong with `input` so that each finding names a remedy. */
export function explainIssues(error: z.ZodError, schema: z.ZodType, input: unknown): Finding[] {
  return error.issues.flatMap((issue) => {
    const path = issue.path as ManifestPath;
    const field = schemaAt(schema, path);
    if (issue.code === "unrecognized_keys") return issue.keys.map((key) => unknownField([...path, key], field));
    const missing = valueAt(input, path) === undefined;
    return [{ path, message: missing ? `is missing. ${field?.description ?? "Add it."}` : `${complaint(issue)}.` }];
  });
}

function complaint(issue: z.core.$ZodIssue): string {
  if (issue.message.startsWith("must ")) return issue.message;
  switch (issue.code) {
    case "invalid_type":
      return `must be ${KINDS[issue.expected] ?? issue.expected}`;
    case "invalid_value":
      return `must be ${issue.values.length > 1 ? "one of " : ""}${quoteAll(issue.values.map(String))}`;
    case "invalid_key":
      return `has a name that ${issue.issues.map(complaint).join(" and ")}`;
    case "too_small":
      return issue.origin === "number"
        ? `must be ${issue.inclusive ? "at least" : "above"} ${issue.minimum}`
        : "must not be empty";
    case "too_big":
      return `must be at most ${issue.maximum}${{ string: " characters", array: " items" }[issue.origin as string] ?? ""}`;
    default:
      return `is not valid: ${issue.message}`;
  }
}

function unknownField(path: ManifestPath, owner: z.ZodType | undefined): Finding {
  const object = owner && unwrap(owner);
  const known = object instanceof z.ZodObject ? Object.keys(object.shape) : [];
  const name = String(path.at(-1));
  const nearest = known.length > 0 ? closest(name, known) : "";
  const isTypo = nearest !== "" && distance(name.toLowerCase(), nearest.toLowerCase()) <= 2;
  const meant = SYNONYMS.get(name)?.find((one) => known.includes(one)) ?? (isTypo ? nearest : undefined);
  const remedy = meant ? `Did you mean "${meant}"?` : `Remove it, or use one of ${quoteAll(known)}.`;
  return { path, message: `is not a known field. ${remedy}` };
}

function unwrap(schema: z.ZodType): z.ZodType {
  const isWrapper =
    schema instanceof z.ZodOptional || schema instanceof z.ZodDefault || schema instanceof z.ZodPrefault;
  return isWrapper ? unwrap(schema.unwrap() as z.ZodType) : schema;
}

function schemaAt(root: z.ZodType, path: ManifestPath): z.ZodType | undefined {
  return path.reduce<z.ZodType | undefined>((owner, step) => {
    const schema = owner && unwrap(owner);
    if (schema instanceof z.ZodObject) return schema.shape[step] as z.ZodType | undefined;
    if (schema instanceof z.ZodRecord) return schema.valueType as z.ZodType;
    return schema instanceof z.ZodArray ? (schema.element as z.ZodType) : undefined;
  }, root);
}

export function valueAt(root: unknown, path: ManifestPath): unknown {
  return path.reduce<unknown>(
    (owner, step) => (owner && Object.hasOwn(owner, step) ? (owner as Record<string, unknown>)[step] : undefined),
    root,
  );
}
