import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { formatPath } from "../../crds/finding.ts";
import { ManifestFile } from "../../crds/manifest-file.ts";
import { refusedSpecEdits } from "../../engine/graph/edits.ts";

const RANKER = readFileSync(new URL("ranker.yaml", import.meta.url), "utf8");
const load = (text) => new ManifestFile("job.yaml", text).manifest.spec;

/** Each gives a text to replace, and its replacement. A label lands on line 29, a feature on 35, and the output's on 39. */
const label = (text) => ["      features:", `        ${text}\n      features:`];
const feature = (text) => ["      early:", `        ${text}\n      early:`];
const output = (text) => ["topic: samples", `topic: samples\n    ${text}`];
const UNNESTED = 'In source "impression", `unnest` replaces "items" by its element. Write "item.id".';

test.each([
  [...label("__proto__: {source: click}"), "29: join.label.labels.__proto__ is a reserved name. Use another."],
  [...feature("__proto__: {source: click}"), "35: join.label.features.__proto__ is a reserved name."],
  [...label("y: {source: click}"), "29: join.label.labels.y has a name that kubectl reads as true or false. Choose"],
  [...feature("On: {source: click}"), "35: join.label.features.On has a name that kubectl reads as true or false."],
  [...feature("true: {source: click}"), "35: join.label.features.true has a name that kubectl reads"],
  [/\blike\b(?=[,\]])/g, "no", "24: join.label.signals[0] has a name that kubectl reads"],
  [...label("7d: {source: click}"), "29: join.label.labels.7d has a name that must be letters, digits and underscores"],
  [...label("x: click"), "29: join.label.labels.x must be a mapping that names a source, such as {source: click}."],
  [...feature("x: {count: {}}"), "35: join.label.features.x.source is missing. The source to look at."],
  [...feature("x: {source: videos}"), '35: join.label.features.x.source is "videos", but no source has that name. Use'],
  [...feature("x: {source: click, count: itemId}"), "35: join.label.features.x.count must be {}, as in `count: {}`."],
  [...feature("x: {source: click, mean: v}"), 'x.mean is not a known field. Did you mean "avg"?'],
  [...feature("x: {source: click, window: 1h}"), 'x.window is not a known field. Did you mean "over"?'],
  [...label("x: {source: click, over: 1h}"), 'x.over is not a known field. Did you mean "after"?'],
  [...label("x: {source: click, sum: v, max: v}"), '29: join.label.labels.x has "sum", "max", and takes one function'],
  [...feature("x: {source: click, limit: 5}"), "35: join.label.features.x.limit is only for `first` and `last`."],
  [...feature("x: {source: click, over: 0s}"), "35: join.label.features.x.over is zero, so no record is in it. Use"],
  [...feature("x: {source: click, key: [a, a]}"), "35: join.label.features.x.key names a field twice. Remove one."],
  [
    ...feature("x: {source: click, key: [authorId]}"),
    'x.sourceKey is missing, and the sources\' keys do not tell it. List the fields of "click" that match "authorId".',
  ],
  [
    ...feature("x: {source: profile}"),
    'x.key matches "userId", "item.id" of the event with "id" of "profile". Keys match by position',
  ],
  [
    ...feature("x: {source: profile, key: [userId], sourceKey: [email]}"),
    'x.sourceKey is not "id", by which the changelog\'s versions replace each other.',
  ],
  [
    ...feature("x: {source: profile, key: [userId], last: tier}"),
    "x.last cannot go with a changelog, which gives the version that holds. Remove",
  ],
  [
    ...label("x: {source: profile, key: [userId]}"),
    "18: sources[5].changelog is only for a table join, the right side of `asOf`, or features.",
  ],
  [...feature("x: {source: video, key: [items.id]}"), `35: join.label.features.x.key[0] is in no record. ${UNNESTED}`],
  [
    ...feature("x: {source: impression, last: items.id}"),
    `35: join.label.features.x.last is in no record. ${UNNESTED}`,
  ],
  ["key: [userId, item.id]", "key: [userId, items.id]", `11: sources[0].key[1] is in no record. ${UNNESTED}`],
  [/unnest: .*/, "unnest: items", "9: sources[0].unnest must be a mapping that names the list, such as {field: items"],
  ["as: item,", "as: position,", "9: sources[0].unnest.index is also the name of the element. Choose another."],
  [
    "changelog: debezium,",
    "changelog: debezium, unnest: {field: a},",
    "18: sources[5].unnest cannot go with a changelog",
  ],
  [
    / {6}key: \[userId, item.id]|dedupe: .*/g,
    "",
    'labels.click.key is missing, and source "impression" has no `key` either.',
  ],
  [
    '"like", key: [userId, itemId]',
    '"like", key: [userId]',
    '24: join.label.signals[0] needs a key as long as that of "impression".',
  ],
  ["name: beat", "name: weight", '16: sources[3].name cannot be "weight", which is a field of every row.'],
  ["source: beat", "source: click", "16: sources[3] is not part of the join. Name it in a label or a feature"],
  ["signals: [like]", "signals: [like, click]", '24: join.label.signals[1] repeats the label "click". Remove one'],
  ["signals: [like]", "signals: [like, impression]", "24: join.label.signals[1] is the events' own source. Give"],
  ["      after: 10m\n", "", '21: join.label.after is missing. Say how long after an event "like" still counts'],
  [/ {6}signals:.*early/s, "      early", "21: join.label has no label and no feature. Give it `signals`, `labels` or"],
  [
    / {6}signals:.*features/s,
    "      features",
    "join.label.early is only for a join with labels. Add one, or remove it.",
  ],
  ["early: [10m]", "early: [1m, 60s]", "35: join.label.early[1] repeats an earlier time. Remove it."],
  ["early: [10m]", "early: [24h]", "35: join.label.early[0] is not before the final row, which comes after 1d. Make"],
  ["rate: 0.1", "rate: 0", "36: join.label.negatives.rate must be at least 1e-9."],
  [
    "of: [click,",
    "of: [purchase,",
    '36: join.label.negatives.of[0] is "purchase", but no label has that name. Use one',
  ],
  ["  output:", "  sample: 0\n  output:", "37: sample must be above 0."],
  [...output("where: labels.clik == 1"), '39: output.where is not a valid expression. There is no label "clik", only'],
  [...output("where: labels.click"), "It gives a number, not true or false: compare it, as in labels.click > 0."],
  [...output("select: {a: features.nope}"), 'There is no feature "nope", only "clicks1h"'],
  [...output("select: {a: impression.items.id}"), UNNESTED],
  [...output("key: [labels.nope]"), '39: output.key[0] is not in the row. There is no label "nope"'],
  [
    /key: \[id] }(\n {2}join.*)/s,
    "key: [id], keep: [a] }$1    select: {b: features.video.b}",
    'Source "video" does not `keep` "b". Add it there.',
  ],
])("%s written as %j is refused with its line and a remedy", (right, wrong, message) => {
  expect(() => load(RANKER.replace(right, wrong))).toThrow(message);
});

test.each([
  label("constructor: {source: click}"),
  feature("toString: {source: impression, last: item, limit: 10000}"),
  ["as: item, ", ""],
  output("where: final && labels.spend > 0 || hash(id) < 0.5"),
  output("key: [features.profile.tier]"),
])("%j written as %j is valid", (right, other) => {
  expect(load(RANKER.replace(right, other)).join.label.events).toBe("impression");
});

test.each(["features", "weight", "negativeRate", "final", "revision", "changed", "y"])(
  "a join with only signals still takes a source called %s",
  (name) => {
    const sources = ["view", name].map((one) => ({ name: one, topic: one, key: ["k"] }));
    const join = { label: { events: "view", signals: [name], after: "1m" } };
    const spec = { sources, join, output: { key: ["labels.other"], select: { x: `${name}.x` } } };
    const manifest = { apiVersion: "streamjoin.dev/v1alpha1", kind: "StreamJoin", metadata: { name: "j" }, spec };
    expect(load(JSON.stringify(manifest)).sources[1].name).toBe(name);
  },
);

test.each([
  ["field: items", "field: ads", ["sources[0].unnest"]],
  ["id: [requestId, position]", "id: [requestId, item.id]", ["sources[0].id"]],
  ["limit: 50", "limit: 60", ["join"]],
  ["after: 24h", "after: 1d", []],
])("a started job in which %j becomes %j has these fields refused: %j", (before, after, refused) => {
  const findings = refusedSpecEdits(load(RANKER), load(RANKER.replace(before, after)));
  expect(findings.map(({ path }) => formatPath(path))).toEqual(refused);
});
