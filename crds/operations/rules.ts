import { type Finding, type ManifestPath, quoteAll } from "../finding.ts";
import type { SourceSpec } from "../source.ts";

/** What the checks of a manifest must know about its operation. */
export interface OperationRules {
  /** The fields that a row has beside `id`, `time` and its sources' records. */
  readonly rowFields: readonly string[];
  /** What `output.select` can read beside those. */
  readonly records: readonly string[];
  /** The sources whose fields `output.key` can name. */
  readonly keyedBy: readonly string[];
  /** The names inside a field of the row, where the manifest gives them. */
  readonly members?: readonly { readonly of: string; readonly noun: string; readonly names: readonly string[] }[];
  /** What is wrong with the operation's own settings. Paths start inside `spec`. */
  readonly findings: readonly Finding[];
}

/** A place where an operation names a source. */
export interface Role {
  readonly path: ManifestPath;
  readonly name: string;
}

export function unknownSource(sources: readonly SourceSpec[], { path, name }: Role): Finding[] {
  const names = sources.map((source) => source.name);
  const message = `is "${name}", but no source has that name. Use one of ${quoteAll(names)}.`;
  return names.includes(name) ? [] : [{ path, message }];
}

/** A join gives each source one role, and needs a key from each. */
export function* checkRoles(
  sources: readonly SourceSpec[],
  roles: readonly Role[],
  remedyIfUnused = "It takes two sources: remove this one.",
): Iterable<Finding> {
  const unknown = roles.flatMap((role) => unknownSource(sources, role));
  yield* unknown;
  for (const [index, { path, name }] of roles.entries()) {
    if (roles.findIndex((role) => role.name === name) === index) continue;
    yield { path, message: `names "${name}" a second time. To use a topic twice, give it a second source.` };
  }
  for (const [index, { name, key, dedupe }] of sources.entries()) {
    if (unknown.length === 0 && !roles.some((role) => role.name === name)) {
      yield { path: ["sources", index], message: `is not part of the join. ${remedyIfUnused}` };
    }
    if (key.length === 0 && !dedupe) {
      yield { path: ["sources", index, "key"], message: "is missing. List the fields to join on, as in [userId]." };
    }
  }
}

/** The roles that the named fields of `join.<operation>` give. */
export function rolesOf<Field extends string>(
  operation: string,
  settings: Record<Field, string>,
  fields: readonly Field[],
): Role[] {
  return fields.map((field) => ({ path: ["join", operation, field], name: settings[field] }));
}
