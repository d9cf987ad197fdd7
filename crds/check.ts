import { toMs } from "./duration.ts";
import { compileExpression, compileSelector, ExpressionError, pathsOf } from "./expression.ts";
import { type Finding, type ManifestPath, quoteAll } from "./finding.ts";
import type { Spec } from "./manifest.ts";
import { splitPath } from "./names.ts";
import { ROW_FIELDS, rowVariables } from "./operations.ts";
import { rejectsTopic } from "./output.ts";
import type { SecretRef } from "./secret.ts";

/** The rules that span several fields, for a spec that the schema has accepted. Paths start inside `spec`. */
export function checkSpec(spec: Spec): Finding[] {
  return [
    ...checkSources(spec),
    ...checkSharedTopics(spec),
    ...checkLabel(spec),
    ...checkOutput(spec),
    ...checkSelect(spec),
    ...checkAccess(spec),
    ...checkDurations(spec),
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

function* checkSources({ sources }: Spec): Iterable<Finding> {
  const [first] = sources;
  for (const [index, { name, key, where, startFrom }] of sources.entries()) {
    const at = (field: string): ManifestPath => ["sources", index, field];
    if (sources.findIndex((other) => other.name === name) < index) {
      yield { path: at("name"), message: `repeats "${name}". Give each source its own name.` };
    }
    if (ROW_FIELDS.includes(name)) {
      yield { path: at("name"), message: `cannot be "${name}", which is a field of every row. Choose another name.` };
    }
    if (first && key.length !== first.key.length) {
      const remedy = key.length < first.key.length ? "add the missing field" : "remove the extra field";
      const has = `has ${key.length} field${key.length === 1 ? "" : "s"}`;
      const message = `${has}, but source "${first.name}" has ${first.key.length}. Keys match by position: ${remedy}.`;
      yield { path: at("key"), message };
    }
    if (/^\d/.test(startFrom) && Number.isNaN(Date.parse(startFrom))) {
      yield { path: at("startFrom"), message: "is not a date of the calendar. Write it as 2026-01-31T00:00:00Z." };
    }
    if (where === undefined) continue;
    yield* checkExpression(at("where"), 'Write a CEL condition on `record`, such as record.type == "LIKE".', () => {
      const { type } = compileExpression(where, ["record"]);
      if (type !== "bool" && type !== "dyn") throw new ExpressionError(`It gives a ${type}, not true or false`);
    });
  }
}

function* checkSharedTopics({ sources }: Spec): Iterable<Finding> {
  for (const [index, source] of sources.entries()) {
    const first = sources.find((other) => other.topic === source.topic) ?? source;
    for (const field of ["startFrom", "onDataLoss"] as const) {
      if (source[field] === first[field]) continue;
      const message = `differs from that of source "${first.name}". Their topic is read once: set both to the same.`;
      yield { path: ["sources", index, field], message };
    }
  }
}

function* checkLabel({ sources, join: { label } }: Spec): Iterable<Finding> {
  const names = sources.map(({ name }) => name);
  const uses = [label.events, ...label.signals];
  for (const [index, name] of uses.entries()) {
    const path = index === 0 ? ["join", "label", "events"] : ["join", "label", "signals", index - 1];
    if (!names.includes(name)) {
      yield { path, message: `is "${name}", but no source has that name. Use one of ${quoteAll(names)}.` };
    } else if (uses.indexOf(name) < index) {
      yield { path, message: `names "${name}" a second time. To use a topic twice, give it a second source.` };
    }
  }
  if (uses.some((name) => !names.includes(name))) return;
  for (const [index, name] of names.entries()) {
    if (uses.includes(name)) continue;
    yield { path: ["sources", index], message: "is not part of the join. Add it to join.label.signals, or remove it." };
  }
}

function* checkOutput({ sources, output, join }: Spec): Iterable<Finding> {
  const inputs = sources.map(({ topic }) => topic);
  const rejects = output.topic && rejectsTopic(output);
  for (const [field, topic] of Object.entries({ topic: output.topic, rejects })) {
    if (!topic || !inputs.includes(topic)) continue;
    yield { path: ["output", field], message: `is "${topic}", which the job also reads. Choose another topic.` };
  }
  if (rejects && rejects === output.topic) {
    yield { path: ["output", "rejects"], message: "is the output topic itself. Give rejects a topic of their own." };
  }
  const { events } = join.label;
  for (const [index, path] of (output.key ?? []).entries()) {
    const [root, field] = splitPath(path);
    if (root === events ? field !== undefined : ROW_FIELDS.includes(root as string)) continue;
    const message = `is not a field of the row. Start it with the event's source, as in ${events}.userId.`;
    yield { path: ["output", "key", index], message };
  }
}

function* checkSelect(spec: Spec): Iterable<Finding> {
  const variables = rowVariables(spec.join);
  const { signals } = spec.join.label;
  for (const [name, text] of Object.entries(spec.output.select ?? {})) {
    const path = ["output", "select", name];
    if (name === "id" || name === "time") yield { path, message: "is kept in every row already. Use another name." };
    yield* checkExpression(path, `Write a path or CEL expression over ${quoteAll(variables)}.`, () => {
      for (const [root, label] of pathsOf(compileSelector(text, variables))) {
        if (root !== "labels" || label === undefined || signals.includes(label)) continue;
        throw new ExpressionError(`There is no label ${JSON.stringify(label)}, only ${quoteAll(signals)}`);
      }
    });
  }
}

function* checkExpression(path: ManifestPath, remedy: string, compile: () => void): Iterable<Finding> {
  try {
    compile();
  } catch (error) {
    if (!(error instanceof ExpressionError)) throw error;
    yield { path, message: `is not a valid expression. ${error.message}. ${remedy}` };
  }
}

function* checkAccess({ kafka }: Spec): Iterable<Finding> {
  const { ca, cert, key } = kafka?.tls ?? {};
  if (Boolean(cert) !== Boolean(key)) {
    yield { path: ["kafka", "tls"], message: "has only one of `cert` and `key`. Mutual TLS needs both." };
  }
  for (const [field, ref] of Object.entries({ ca, cert, key })) yield* checkSecret(["kafka", "tls", field], ref);
  yield* checkSecret(["kafka", "sasl", "password"], kafka?.sasl?.password);
}

export function* checkSecret(path: ManifestPath, ref: SecretRef | undefined): Iterable<Finding> {
  if (!ref || ["key,secretName", "file", "env"].includes(Object.keys(ref).sort().join())) return;
  yield { path, message: "must say where the value is in one way: {secretName, key}, {file} or {env}." };
}

function* checkDurations({ time, checkpoint }: Spec): Iterable<Finding> {
  if (toMs(time.idleAfter) === 0) {
    yield { path: ["time", "idleAfter"], message: "is zero, so every pause would count as idle. Use 1s or more." };
  }
  if (toMs(checkpoint.interval) === 0) {
    yield { path: ["checkpoint", "interval"], message: "is zero. Use a time such as 30s." };
  }
}
