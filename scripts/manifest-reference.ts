import { resourceSchema } from "../crds/definition/definition.ts";
import { fieldsOf, isSecretRef, type OpenApi, toOpenApi } from "../crds/definition/open-api.ts";
import { FIXED_FIELDS } from "../crds/definition/rules.ts";
import { DURATION_PATTERN } from "../crds/duration.ts";

import { secretRef } from "../crds/secret.ts";

const INTRODUCTION = `<!-- Generated from the schema in crds/ by \`npm run generate\`. -->
# Manifest reference

A manifest describes one job. The same file serves \`streamjoin run\` and \`kubectl apply\`. Unknown fields are errors.
\`streamjoin validate job.yaml\` checks one, and \`kubectl explain streamjoin.spec\` shows these fields in a cluster.

\`\`\`yaml
apiVersion: streamjoin.dev/v1alpha1
kind: StreamJoin
metadata:
  name: training-samples   # at most 45 lower-case letters, digits and dashes
spec:                      # the fields below
\`\`\`

A **duration** is a whole number and a unit, or several from the largest down: \`500ms\`, \`15s\`, \`1h30m\`, \`7d\`. A **secret** is a
[reference](#secrets). A field marked **fixed** cannot change once the job has started, because its state depends on it.
[Operations](operations.md) says what an edit of the others does.`;

type Field = { path: string; field: OpenApi; isRequired: boolean };

export function manifestReference(): string {
  const { spec = {}, status = {} } = resourceSchema().properties ?? {};
  const all = [...fieldsOf(spec)];
  const secrets = all.filter(({ field }) => isSecretRef(field));
  const fields = all.filter(({ path }) => !secrets.some((secret) => path.startsWith(`${secret.path}.`)));
  const tops = fields.filter(({ path }) => !path.includes("."));
  const below = (top: Field): Field[] => fields.filter(({ path }) => path !== top.path && rootOf(path) === top.path);
  const sections = [
    section("spec", "", tops),
    ...tops.filter((top) => below(top).length > 0).map((top) => section(top.path, describe(top), below(top))),
    section("Secrets", "A manifest says where a secret is, and never holds it.", [...fieldsOf(toOpenApi(secretRef))]),
    `## status\n\nThe operator writes these.\n\n${table(["Field", "Type", "Meaning"], [...fieldsOf(status)].map(statusRow))}`,
  ];
  return `${[INTRODUCTION, ...sections].join("\n\n")}\n`;
}

function rootOf(path: string): string {
  return path.replace(/[.[].*/, "");
}

function section(title: string, lead: string, fields: readonly Field[]): string {
  const rows = fields.map((each) => [`\`${each.path}\``, typeOf(each.field), defaultOf(each), describe(each)]);
  return [`## ${title}`, lead, table(["Field", "Type", "Default", "Meaning"], rows)].filter(Boolean).join("\n\n");
}

function statusRow({ path, field }: Field): string[] {
  return [`\`${path}\``, typeOf({ ...field, minimum: undefined }), field.description ?? ""];
}

function table(head: readonly string[], rows: readonly string[][]): string {
  const line = (cells: readonly string[]): string =>
    `| ${cells.map((cell) => cell.replaceAll("|", "\\|")).join(" | ")} |`;
  return [head, head.map(() => "---"), ...rows].map(line).join("\n");
}

function describe({ path, field }: Field): string {
  return `${field.description}${FIXED_FIELDS.includes(path) ? " **Fixed.**" : ""}`;
}

function defaultOf({ field, isRequired }: Field): string {
  if (isRequired) return "required";
  return field.default === undefined || typeof field.default === "object" ? "" : `\`${field.default}\``;
}

function typeOf(field: OpenApi): string {
  const { type, items, additionalProperties, pattern, minimum, maximum } = field;
  if (isSecretRef(field)) return "secret";
  if (field.enum) return field.enum.map((value) => `\`${value}\``).join(", ");
  if (field["x-kubernetes-int-or-string"]) return "integer or text";
  if (items) return items.properties ? "list" : `list of ${typeOf(items)}`;
  if (additionalProperties) return additionalProperties.properties ? "map" : `map of ${typeOf(additionalProperties)}`;
  if (pattern?.includes(DURATION_PATTERN)) return pattern.includes("never") ? "duration or `never`" : "duration";
  if (minimum !== undefined) return `${type}, ${minimum} ${maximum === undefined ? "or more" : `to ${maximum}`}`;
  if (field.format === "date-time") return "time";
  return type === "string" ? "text" : (type ?? "");
}
