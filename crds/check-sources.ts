import { toMs } from "./duration.ts";
import { compileExpression, compileSelector, ExpressionError } from "./expression.ts";
import type { Finding, ManifestPath } from "./finding.ts";
import { quoteAll } from "./finding.ts";
import { checkLookup } from "./lookup.ts";
import type { Spec } from "./manifest.ts";
import { splitPath } from "./names.ts";
import type { LabelSpec } from "./operations/label.ts";
import { isPlainLabelJoin, labelSpecsOf } from "./operations/label.ts";
import { keyOf, rowFieldsOf } from "./operations.ts";
import {
  checkFieldPath,
  elementNameOf,
  firstSourceOf,
  isKept,
  KAFKA_VARIABLES,
  kafkaPathsIn,
  SOURCE_VARIABLES,
  type SourceSpec,
} from "./source.ts";

/** Paths start inside `spec`. */
export function checkSources(spec: Spec): Finding[] {
  return spec.sources.flatMap((source, index) =>
    [
      ...checkIdentity(spec, source),
      ...checkReading(spec, source),
      ...checkExpressions(source),
      ...checkChanges(spec, source),
      ...checkReshaping(spec, source),
    ].map(({ path, message }) => ({ path: ["sources", index, ...path], message })),
  );
}

export function* checkExpression(path: ManifestPath, remedy: string, compile: () => void): Iterable<Finding> {
  try {
    compile();
  } catch (error) {
    if (!(error instanceof ExpressionError)) throw error;
    yield { path, message: `is not a valid expression. ${error.message}. ${remedy}` };
  }
}

function* checkIdentity(spec: Spec, source: SourceSpec): Iterable<Finding> {
  const { name } = source;
  if (spec.sources.find((other) => other.name === name) !== source) {
    yield { path: ["name"], message: `repeats "${name}". Give each source its own name.` };
  }
  if (rowFieldsOf(spec).includes(name)) {
    yield { path: ["name"], message: `cannot be "${name}", which is a field of every row. Choose another name.` };
  }
  const first = spec.sources[0] as SourceSpec;
  const [own, wanted] = [keyOf(spec, source).length, keyOf(spec, first).length];
  // A join reports a missing key itself, and labels and features each have their own.
  if (own === wanted || (spec.join && own * wanted === 0)) return;
  if (spec.join?.label && !isPlainLabelJoin(spec.join.label)) return;
  const remedy = own < wanted ? "add the missing field" : "remove the extra field";
  const has = `has ${own} field${own === 1 ? "" : "s"}`;
  yield {
    path: ["key"],
    message: `${has}, but source "${first.name}" has ${wanted}. Keys match by position: ${remedy}.`,
  };
}

function* checkReading({ sources }: Spec, source: SourceSpec): Iterable<Finding> {
  if (/^\d/.test(source.startFrom) && Number.isNaN(Date.parse(source.startFrom))) {
    yield { path: ["startFrom"], message: "is not a date of the calendar. Write it as 2026-01-31T00:00:00Z." };
  }
  const { field, unit, timezone, dateOrder, idleAfter } = source.time ?? {};
  if (field === undefined && (unit || timezone || dateOrder)) {
    yield { path: ["time", "field"], message: "is missing. Name the field that the other settings of `time` are for." };
  }
  if (toMs(idleAfter) === 0)
    yield { path: ["time", "idleAfter"], message: "is zero. Use a time such as 1m, or never." };
  const first = firstSourceOf(sources, source.topic);
  for (const setting of ["startFrom", "onDataLoss"] as const) {
    if (source[setting] === first[setting]) continue;
    const message = `differs from that of source "${first.name}". Their topic is read once: set both to the same.`;
    yield { path: [setting], message };
  }
}

function* checkChanges({ join, sources }: Spec, source: SourceSpec): Iterable<Finding> {
  const { name, topic, changelog } = source;
  const isRight = join?.asOf?.right === name || (changelog !== undefined && isOnlyInFeatures(join?.label, name));
  if (!join?.table && !isRight) {
    const places = "is only for a table join, the right side of `asOf`, or";
    if (changelog) {
      yield { path: ["changelog"], message: `${places} features. Remove it, to read each change as an event.` };
    } else if (source.deleteWhen) {
      yield { path: ["deleteWhen"], message: `${places} a changelog in a feature. To drop records, use \`where\`.` };
    }
  }
  if (isRight && source.dedupe && (changelog || source.deleteWhen)) {
    yield { path: ["dedupe"], message: "would drop a key's later versions and deletes. Remove it." };
  }
  if (source.backdate && !(changelog && isRight)) {
    yield {
      path: ["backdate"],
      message: "is only for a changelog on the right side of `asOf`, or in a feature. Remove it.",
    };
  }
  if (!changelog) return;
  if (source.id) {
    yield { path: ["id"], message: "has no use in a changelog, whose versions are ordered by offset. Remove it." };
  }
  if (source.where && sources.some((other) => other !== source && other.topic === topic)) {
    const message =
      "cannot split a topic among changelogs, since a record that fails it deletes its key. Give each table its own topic.";
    yield { path: ["where"], message };
  }
}

function isOnlyInFeatures(join: LabelSpec | undefined, name: string): boolean {
  return join !== undefined && join.events !== name && labelSpecsOf(join).every(([, { source }]) => source !== name);
}

function* checkReshaping({ join }: Spec, source: SourceSpec): Iterable<Finding> {
  const { name, unnest, changelog, key, id, keep, dedupe } = source;
  if (unnest && (changelog || join?.table)) {
    const message =
      "cannot go with a changelog or a table join, since no later record could delete an element. Remove it.";
    yield { path: ["unnest"], message };
  }
  if (unnest && unnest.index === elementNameOf(unnest)) {
    yield { path: ["unnest", "index"], message: "is also the name of the element. Choose another." };
  }
  for (const [setting, fields = []] of Object.entries({ key, id, keep, "dedupe.by": dedupe?.by })) {
    for (const [index, field] of fields.entries()) yield* checkFieldPath(source, [...setting.split("."), index], field);
  }
  // Such a record's key is read again from what was stored.
  const lost = changelog && join?.table?.many === name && key.find((path) => !isKept(source, splitPath(path)));
  if (lost) yield { path: ["keep"], message: `lacks "${lost}", by which a changed record finds its row. Add it.` };
}

function checkKafkaPaths(text: string, { lookup }: SourceSpec): void {
  for (const [, name] of kafkaPathsIn(text)) {
    if (lookup) throw new ExpressionError("A source with a `lookup` cannot read `kafka`");
    if (name === undefined || KAFKA_VARIABLES.includes(name)) continue;
    throw new ExpressionError(`\`kafka\` has no ${JSON.stringify(name)}, only ${quoteAll(KAFKA_VARIABLES)}`);
  }
}

function* checkExpressions(source: SourceSpec): Iterable<Finding> {
  const { fields = {}, lookup } = source;
  for (const field of ["where", "deleteWhen"] as const) {
    const text = source[field];
    if (text === undefined) continue;
    yield* checkExpression([field], 'Write a CEL condition on `record`, such as record.type == "LIKE".', () => {
      const { type } = compileExpression(text, field === "where" ? SOURCE_VARIABLES : ["record"]);
      checkKafkaPaths(text, source);
      if (type !== "bool" && type !== "dyn") throw new ExpressionError(`It gives a ${type}, not true or false`);
    });
  }
  for (const [name, text] of Object.entries(fields)) {
    const remedy = "Write a CEL expression on `record`, such as record.price * 100.";
    yield* checkExpression(["fields", name], remedy, () => {
      compileSelector(text, SOURCE_VARIABLES);
      checkKafkaPaths(text, source);
    });
  }
  if (!lookup) return;
  for (const { path, message } of checkLookup(lookup)) yield { path: ["lookup", ...path], message };
  if (Object.hasOwn(fields, lookup.as)) {
    yield { path: ["lookup", "as"], message: "is also the name of a computed field. Choose another." };
  }
}
