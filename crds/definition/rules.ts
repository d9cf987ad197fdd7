import { joinSchema, MAX_NAME_LENGTH } from "../manifest.ts";
import { MEASURES } from "../operations/functions.ts";
import { WINDOW_KINDS } from "../operations/window.ts";
import type { Rule } from "./open-api.ts";
import { HAS_OWN_KEYS, LABEL_FIELD_RULES, LABEL_SPEC_RULES, LIMIT_RULE } from "./sample-rules.ts";

/*
 * What the API server refuses by itself, in CEL. The operator checks all of this again, and what CEL cannot see:
 * expressions, Avro schemas, Secrets and topics. Rules reach fields with `.?`, so they hold for optional ones too.
 */

export const SECRET_RULES: Rule[] = [
  {
    rule: "has(self.secretName) && has(self.key) && !has(self.file) && !has(self.env)",
    message: "give secretName and key. file and env work only outside a cluster",
  },
];

const NOT_A_FOLDER: Rule = {
  rule: "!self.startsWith('file:')",
  message: "a pod's own folder is lost with the pod. Use s3://bucket/path or pvc://claim/path",
};

const NOT_ZERO: Rule = { rule: "!self.matches('^(0+[a-z]+)+$')", message: "must be more than zero" };

function exactlyOneOf(fields: readonly string[]): Rule {
  return {
    rule: `[${fields.map((field) => `has(self.${field})`).join(", ")}].exists_one(given, given)`,
    message: `give exactly one of ${fields.join(", ")}`,
  };
}

/** For a join of two sources. */
function namesSources(join: string, first: string, second: string): Rule {
  const names = `[self.join.${join}.${first}, self.join.${join}.${second}]`;
  return {
    rule: `!self.?join.?${join}.hasValue() || ${names}.all(n, self.sources.exists(s, s.name == n))`,
    fieldPath: `.join.${join}`,
    message: `${first} and ${second} must be names of sources`,
  };
}

/** By the path of the field that is `self`. */
export const FIELD_RULES: Record<string, Rule[]> = {
  spec: [
    { rule: "has(self.kafka)", fieldPath: ".kafka", message: "a job in a cluster needs kafka.brokers" },
    { rule: "has(self.output.topic)", fieldPath: ".output.topic", message: "name the topic for rows" },
    {
      rule: "self.sources.all(s, !has(self.output.topic) || s.topic != self.output.topic)",
      fieldPath: ".output.topic",
      message: "the job also reads this topic. Choose another",
    },
    ...LABEL_SPEC_RULES,
    {
      rule: `${HAS_OWN_KEYS} || self.sources.all(s, size(s.?key.orValue([])) == size(self.sources[0].?key.orValue([])))`,
      fieldPath: ".sources",
      message: "keys match by position, so every source's key needs the same number of fields",
    },
    namesSources("interval", "left", "right"),
    namesSources("asOf", "left", "right"),
    namesSources("table", "many", "one"),
    {
      rule: "!has(self.join) || !has(self.aggregate)",
      fieldPath: ".aggregate",
      message: "a job has a join or an aggregate, not both. Chain two jobs through a topic",
    },
  ],
  "spec.join": [exactlyOneOf(Object.keys(joinSchema.shape))],
  ...LABEL_FIELD_RULES,
  "spec.join.label.features.*.over": [NOT_ZERO],
  "spec.aggregate.window": [
    exactlyOneOf(WINDOW_KINDS),
    { rule: "has(self.sliding) == has(self.every)", message: "sliding and every go together" },
  ],
  "spec.aggregate.values.*": [exactlyOneOf(MEASURES), LIMIT_RULE],
  "spec.aggregate": [
    {
      rule: "!has(self.top) || self.values.all(n, n != self.top.by || !has(self.values[n].first) && !has(self.values[n].last))",
      fieldPath: ".top.by",
      message: "first and last may give any JSON, which has no order. Rank by another value",
    },
  ],
  "spec.aggregate.emitEvery": [NOT_ZERO],
  "spec.sources": [
    { rule: "self.all(a, self.exists_one(b, a.name == b.name))", message: "give each source its own name" },
  ],
  "spec.kafka.tls": [{ rule: "has(self.cert) == has(self.key)", message: "mutual TLS needs both cert and key" }],
  "spec.workers.autoscale": [{ rule: "self.min <= self.max", message: "min must not be above max" }],
  "spec.time.idleAfter": [NOT_ZERO],
  "spec.sources[].time.idleAfter": [NOT_ZERO],
  "spec.checkpoint.interval": [NOT_ZERO],
  "spec.checkpoint.url": [NOT_A_FOLDER],
  "spec.restoreFrom": [NOT_A_FOLDER],
};

/** The fields that stored state or written rows depend on, as paths inside `spec`. The coordinator holds them fixed too. */
export const FIXED_FIELDS = [
  ...["sources[].name", "time.mode", "join", "aggregate", "sample", "output.key"],
  ...[
    "sources[].topic",
    "sources[].key",
    "sources[].dedupe",
    "sources[].changelog",
    "output.topic",
    "output.partitions",
    "sources[].id",
    "sources[].unnest.field",
  ],
];

/** Until a job has started it has no state, so a mistake in any field can still be mended. */
const NOT_STARTED = "!oldSelf.?status.?startTime.hasValue()";

/** Lists are compared, because the API server cannot bound the cost of comparing two optional values. */
function fixedRule(field: string): Rule {
  const [outer = "", inner] = field.split("[].");
  const reach = (from: string, path: string): string => [from, ...path.split(".")].join(".?");
  const read = (job: string): string =>
    inner ? `${job}.spec.${outer}.map(s, ${reach("s", inner)})` : `[${reach(`${job}.spec`, outer)}]`;
  return {
    rule: `${NOT_STARTED} || ${read("self")} == ${read("oldSelf")}`,
    fieldPath: `.spec.${outer}`,
    message: `${field} cannot change once the job has started. Undo the edit, or start a job under another name`,
  };
}

export function rootRules(): Rule[] {
  return [
    {
      rule: `self.metadata.name.matches('^[a-z][a-z0-9-]{0,${MAX_NAME_LENGTH - 1}}$')`,
      message: `the name must start with a letter, and have at most ${MAX_NAME_LENGTH} letters, digits and dashes`,
    },
    ...FIXED_FIELDS.map(fixedRule),
    {
      rule: `${NOT_STARTED} || !has(self.spec.restoreFrom) || [self.spec.?restoreFrom] == [oldSelf.spec.?restoreFrom]`,
      fieldPath: ".spec.restoreFrom",
      message: "only a new job starts from a checkpoint. Give the job another name, or delete it first",
    },
  ];
}
