import { MEASURES } from "../operations/functions.ts";
import { BOOLEAN_NAMES } from "../operations/label-rules.ts";
import type { Rule } from "./open-api.ts";

/* What the API server refuses of a label join. Which keys pair up is left to the operator. */

const JOIN = "self.join.label";
const NO_JOIN = "!self.?join.?label.hasValue()";

const hasAny = (field: string): string => `has(${field}) && size(${field}) > 0`;
const inEach = (field: string, name: string, condition: string): string =>
  `(!has(${field}) || ${field}.all(${name}, ${condition}))`;
const isSource = (name: string): string => `self.sources.exists(s, s.name == ${name})`;
/** The API server takes seconds over the 16,000 comparisons of the largest job, so that is left to the operator. */
const hasTooManyPairs = (field: string): string => `has(${field}) && size(${field}) * size(self.sources) > 4096`;

/** On `spec`: whether the job is a label join with more than `signals`, in which keys may differ in length. */
export const HAS_OWN_KEYS = `self.?join.?label.hasValue() && (${[
  hasAny(`${JOIN}.labels`),
  hasAny(`${JOIN}.features`),
  `has(${JOIN}.early)`,
  `has(${JOIN}.negatives)`,
].join(" || ")})`;

const HAS_LABELS = `(${hasAny("self.signals")} || ${hasAny("self.labels")})`;

/** Those on `spec`, which sees the sources too. */
export const LABEL_SPEC_RULES: Rule[] = [
  {
    rule: `${NO_JOIN} || ${isSource(`${JOIN}.events`)} && ${inEach(`${JOIN}.signals`, "n", isSource("n"))}`,
    fieldPath: ".join.label",
    message: "events and signals must be names of sources",
  },
  ...["labels", "features"].map((field) => ({
    rule: `${NO_JOIN} || ${hasTooManyPairs(`${JOIN}.${field}`)} || ${inEach(`${JOIN}.${field}`, "n", isSource(`${JOIN}.${field}[n].source`))}`,
    fieldPath: `.join.label.${field}`,
    message: "each one's source must be the name of a source",
  })),
];

export const LIMIT_RULE: Rule = {
  rule: "!has(self.limit) || has(self.first) || has(self.last)",
  fieldPath: ".limit",
  message: "limit is only for first and last. Remove it",
};

const COLUMN_RULES: Rule[] = [
  {
    rule: `${MEASURES.map((kind) => `(has(self.${kind}) ? 1 : 0)`).join(" + ")} <= 1`,
    message: `give at most one of ${MEASURES.join(", ")}`,
  },
  LIMIT_RULE,
  {
    rule: "!has(self.key) || !has(self.sourceKey) || size(self.key) == size(self.sourceKey)",
    fieldPath: ".sourceKey",
    message: "keys match by position, so key and sourceKey need the same number of fields",
  },
];

const NAME_RULES: Rule[] = [
  {
    rule: `self.all(n, !n.matches('(?i)${BOOLEAN_NAMES.source}'))`,
    message: "kubectl reads the names y, n, yes, no, on and off as true or false. Choose another",
  },
  {
    rule: "self.all(n, n.matches('^[A-Za-z_][A-Za-z0-9_]{0,62}$') && n != '__proto__')",
    message: "a name must be at most 63 letters, digits and underscores, not start with a digit, and not be __proto__",
  },
];

/** CEL's durations have no days, and its versions differ on whether `getMilliseconds` holds the seconds too. */
function msOf(text: string): string {
  const days = `(${text}.contains('d') ? int(${text}.substring(0, ${text}.indexOf('d'))) : 0)`;
  const rest = `duration('0s' + ${text}.substring(${text}.indexOf('d') + 1))`;
  return `${days} * 86400000 + ${rest}.getSeconds() * 1000 + ${rest}.getMilliseconds() % 1000`;
}

const endsLater = (owner: string): string => `has(${owner}.after) && ${msOf("e")} < ${msOf(`${owner}.after`)}`;
const SOME_LABEL_HAS_NO_AFTER = `(${hasAny("self.signals")} || !${inEach("self.labels", "n", "has(self.labels[n].after)")})`;

/** By the path of the field that is `self`. */
export const LABEL_FIELD_RULES: Record<string, Rule[]> = {
  "spec.join.label": [
    {
      rule: `${HAS_LABELS} || ${hasAny("self.features")}`,
      message: "a join needs a label or a feature. Give it signals, labels or features",
    },
    {
      rule: `has(self.after) || !${SOME_LABEL_HAS_NO_AFTER}`,
      fieldPath: ".after",
      message: "say how long after an event a label still counts, here or in each label",
    },
    {
      rule: `!has(self.labels) || ${inEach("self.signals", "n", "!(n in self.labels)")}`,
      fieldPath: ".signals",
      message: "a signal is a label, and one of labels has its name too. Remove one of them",
    },
    {
      rule: `${HAS_LABELS} || !has(self.early) && !has(self.negatives)`,
      message: "early and negatives are only for a join with labels. Add one, or remove them",
    },
    {
      rule: `!has(self.negatives) || ${inEach("self.negatives.of", "n", "has(self.signals) && n in self.signals || has(self.labels) && n in self.labels")}`,
      fieldPath: ".negatives.of",
      message: "these must be names of labels",
    },
    {
      rule: inEach(
        "self.early",
        "e",
        `${SOME_LABEL_HAS_NO_AFTER} && ${endsLater("self")} || has(self.labels) && self.labels.exists(n, ${endsLater("self.labels[n]")})`,
      ),
      fieldPath: ".early",
      message: "each must be shorter than the longest after, which is when the final row comes",
    },
  ],
  "spec.join.label.labels": NAME_RULES,
  "spec.join.label.labels.*": COLUMN_RULES,
  "spec.join.label.features": NAME_RULES,
  "spec.join.label.features.*": COLUMN_RULES,
};
