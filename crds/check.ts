import { checkAutoscale } from "./autoscale.ts";
import { checkRegistry } from "./check-registry.ts";
import { checkExpression, checkSources } from "./check-sources.ts";
import { toMs } from "./duration.ts";
import { compileExpression, compileSelector, ExpressionError, pathsOf } from "./expression.ts";
import { type Finding, type ManifestPath, quoteAll } from "./finding.ts";
import type { Spec } from "./manifest.ts";
import { joinSchema } from "./manifest.ts";
import { splitPath } from "./names.ts";
import { functionOf } from "./operations/functions.ts";
import { isPlainLabelJoin, labelSpecsOf } from "./operations/label.ts";
import { keyOf, rowFieldsOf, rowVariables, rulesOf } from "./operations.ts";
import { rejectsTopic } from "./output.ts";
import type { SecretRef, TlsSpec } from "./secret.ts";
import { isKept, whyUnnested } from "./source.ts";

/** The rules that span several fields, for a spec that the schema has accepted. Paths start inside `spec`. */
export function checkSpec(spec: Spec): Finding[] {
  const unclear = [...checkChoice(spec)];
  if (unclear.length > 0) return unclear;
  return [
    ...checkSources(spec),
    ...rulesOf(spec).findings,
    ...checkSample(spec),
    ...checkOutput(spec),
    ...checkOutputKey(spec),
    ...checkSelect(spec),
    ...checkRowCondition(spec),
    ...checkAccess(spec),
    ...checkRegistry(spec),
    ...checkDurations(spec),
    ...checkAutoscale(spec.workers.autoscale),
  ];
}

/** What a job needs on Kafka and not on files. */
export function checkForKafka(spec: Spec): Finding[] {
  const findings: Finding[] = [];
  if (!spec.kafka)
    findings.push({
      path: ["kafka"],
      message: "is missing. Add `kafka: {brokers: [host:9092]}`, or give files with --input.",
    });
  if (!spec.output.topic) findings.push({ path: ["output", "topic"], message: "is missing. Name the topic for rows." });
  return findings;
}

function* checkChoice({ join, aggregate }: Spec): Iterable<Finding> {
  if (join && Object.values(join).filter(Boolean).length !== 1) {
    yield { path: ["join"], message: `must have exactly one of ${quoteAll(Object.keys(joinSchema.shape))}.` };
  }
  if (join && aggregate) {
    yield { path: ["aggregate"], message: "cannot go with `join`. Make it a second job that reads this one's output." };
  }
}

function* checkSample(spec: Spec): Iterable<Finding> {
  const sampled = spec.sources.filter(({ name }) => name === (spec.join?.label?.events ?? name));
  if (spec.sample === undefined || sampled.every((source) => keyOf(spec, source).length > 0)) return;
  yield { path: ["sample"], message: "takes a fraction of the keys, and the sources have none. Give each a `key`." };
}

function* checkOutput({ sources, output }: Spec): Iterable<Finding> {
  const inputs = sources.map(({ topic }) => topic);
  const rejects = output.topic && rejectsTopic(output);
  for (const [field, topic] of Object.entries({ topic: output.topic, rejects })) {
    if (!topic || !inputs.includes(topic)) continue;
    yield { path: ["output", field], message: `is "${topic}", which the job also reads. Choose another topic.` };
  }
  if (rejects && rejects === output.topic) {
    yield { path: ["output", "rejects"], message: "is the output topic itself. Give rejects a topic of their own." };
  }
}

function* checkOutputKey(spec: Spec): Iterable<Finding> {
  const { keyedBy, records } = rulesOf(spec);
  const keyed = spec.sources.filter(({ name }) => keyedBy.includes(name));
  const keyFields = keyed.flatMap((source) => keyOf(spec, source).map((path) => `${source.name}.${path}`));
  for (const [index, path] of (spec.output.key ?? []).entries()) {
    const [root = "", field] = splitPath(path);
    const isOfRecord = keyedBy.includes(root) && records.includes(root) && field !== undefined;
    const isOfRow = rowFieldsOf(spec).includes(root);
    // Released manifests of other jobs may name any member.
    if (keyFields.includes(path) || (isOfRow && isPlainLabelJoin(spec.join?.label ?? {}))) continue;
    if (isOfRecord || isOfRow) {
      const dropped = whyNotInRow(spec, splitPath(path));
      if (dropped) yield { path: ["output", "key", index], message: `is not in the row. ${dropped}.` };
      continue;
    }
    const message = `is not a field of the row. Name one such as ${keyFields[0] ?? "id"}.`;
    yield { path: ["output", "key", index], message };
  }
}

function* checkSelect(spec: Spec): Iterable<Finding> {
  const variables = rowVariables(spec);
  for (const [name, text] of Object.entries(spec.output.select ?? {})) {
    const path = ["output", "select", name];
    if (name === "id" || name === "time") yield { path, message: "is kept in every row already. Use another name." };
    if (name === "deleted" && spec.join?.table) yield { path, message: "marks a retracted row. Use another name." };
    yield* checkExpression(path, `Write a path or CEL expression over ${quoteAll(variables)}.`, () =>
      checkRowPaths(spec, pathsOf(compileSelector(text, variables))),
    );
  }
}

function* checkRowCondition(spec: Spec): Iterable<Finding> {
  const { where, select } = spec.output;
  if (where === undefined) return;
  const { keyedBy, records } = rulesOf(spec);
  // A signal's record is in a row only for `select` to read.
  const inRow = rowVariables(spec).filter((name) => select || !records.includes(name) || keyedBy.includes(name));
  const variables = [...new Set([...inRow, ...Object.keys(select ?? {})])];
  yield* checkExpression(["output", "where"], `Write a CEL condition over ${quoteAll(variables)}.`, () => {
    const { type, paths } = compileExpression(where, variables);
    if (type !== "bool" && type !== "dyn") throw new ExpressionError(`It gives a ${type}, not true or false`);
    checkRowPaths(spec, paths);
    if (isNumberLabel(spec, where.trim()))
      throw new ExpressionError(`It gives a number, not true or false: compare it, as in ${where.trim()} > 0`);
  });
}

function isNumberLabel({ join }: Spec, text: string): boolean {
  const [, label] = (join?.label && labelSpecsOf(join.label).find(([name]) => text === `labels.${name}`)) ?? [];
  return label !== undefined && label.first === undefined && label.last === undefined;
}

function checkRowPaths(spec: Spec, paths: readonly string[][]): void {
  for (const path of paths) {
    const why = whyNotInRow(spec, path);
    if (why) throw new ExpressionError(why);
  }
}

function whyNotInRow(spec: Spec, [root, ...path]: readonly string[]): string | undefined {
  const [member, ...inside] = path;
  const owner = rulesOf(spec).members?.find(({ of }) => of === root);
  if (!owner) return whyNotInRecord(spec, root, path);
  if (member === undefined) return undefined;
  if (!owner.names.includes(member))
    return `There is no ${owner.noun} ${JSON.stringify(member)}, only ${quoteAll(owner.names)}`;
  const feature = root === "features" ? spec.join?.label?.features?.[member] : undefined;
  return feature && !functionOf(feature) ? whyNotInRecord(spec, feature.source, inside) : undefined;
}

function whyNotInRecord({ sources }: Spec, name: string | undefined, path: readonly string[]): string | undefined {
  const source = sources.find((one) => one.name === name);
  if (!source) return undefined;
  const isDropped = !isKept(source, path);
  return (
    whyUnnested(source, path) ??
    (isDropped ? `Source "${name}" does not \`keep\` ${JSON.stringify(path.join("."))}. Add it there` : undefined)
  );
}

function* checkAccess({ kafka }: Spec): Iterable<Finding> {
  const [registry, path] = [kafka?.schemaRegistry, ["kafka", "schemaRegistry"]];
  yield* checkTls(["kafka", "tls"], kafka?.tls);
  yield* checkSecret(["kafka", "sasl", "password"], kafka?.sasl?.password);
  yield* checkTls([...path, "tls"], registry?.tls);
  yield* checkSecret([...path, "basic", "password"], registry?.basic?.password);
  yield* checkSecret([...path, "bearer", "token"], registry?.bearer?.token);
}

function* checkTls(path: ManifestPath, { ca, cert, key }: TlsSpec = {}): Iterable<Finding> {
  if (Boolean(cert) !== Boolean(key))
    yield { path, message: "has only one of `cert` and `key`. Mutual TLS needs both." };
  for (const [field, ref] of Object.entries({ ca, cert, key })) yield* checkSecret([...path, field], ref);
}

export function* checkSecret(path: ManifestPath, ref: SecretRef | undefined): Iterable<Finding> {
  if (!ref || ["key,secretName", "file", "env"].includes(Object.keys(ref).sort().join())) return;
  yield { path, message: "must say where the value is in one way: {secretName, key}, {file} or {env}." };
}

function* checkDurations({ time, output, checkpoint }: Spec): Iterable<Finding> {
  if (toMs(time.idleAfter) === 0) {
    yield { path: ["time", "idleAfter"], message: "is zero, so every pause would count as idle. Use 1s or more." };
  }
  if (toMs(output.commitInterval) < 10 || toMs(output.commitInterval) > 10_000) {
    yield { path: ["output", "commitInterval"], message: "must be from 10ms to 10s. The default is 100ms." };
  }
  if (toMs(checkpoint.interval) === 0) {
    yield { path: ["checkpoint", "interval"], message: "is zero. Use a time such as 30s." };
  }
}
