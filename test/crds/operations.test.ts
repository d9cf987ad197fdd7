import { expect, test } from "vitest";
import { ManifestFile } from "../../crds/manifest-file.ts";
import { refusedSpecEdits } from "../../engine/graph/edits.ts";
import { checkEncodings } from "../../engine/job/check-formats.ts";

const sources = (a = "") => `sources: [{name: a, topic: a, key: [k], ${a}}, {name: b, topic: b, key: [k]}]`;
const join = (text, a) => `${sources(a)}, join: {${text}}`;
const aggregate = (window, more = "", values = "n: {count: {}}") =>
  `${sources()}, aggregate: {window: {${window}}, values: {${values}}, ${more}}`;
const lookup = (url) => sources(`lookup: {url: "${url}", as: x}`);
const TABLE = "table: {many: a, one: b, id: [n]}";

async function load(spec) {
  const text = `{apiVersion: streamjoin.dev/v1alpha1, kind: StreamJoin, metadata: {name: j}, spec: {${spec}}}`;
  const file = new ManifestFile("job.yaml", text);
  file.refuse(await checkEncodings(file.manifest.spec));
  return file.manifest.spec;
}

test.each([
  [join(""), "join must have exactly one of"],
  [`${aggregate("tumbling: 1m")}, join: {${TABLE}}`, "aggregate cannot go with `join`"],
  [join("interval: {left: a, right: b, lower: 1s, upper: -1s}"), "join.interval.lower is above `upper`"],
  [join("asOf: {left: a, right: c}"), 'join.asOf.right is "c", but no source has that name'],
  [join("asOf: {left: a, right: b}").replace("key: [k]}", "}"), "sources[1].key is missing"],
  [join(TABLE, "dedupe: {by: [n]}"), "sources[0].dedupe has no use in a table join"],
  [`${join(TABLE)}, output: {key: [a.k]}`, "output.key cannot be set in a table join"],
  [sources("deleteWhen: 'true'"), "sources[0].deleteWhen is only for a table join"],
  [sources("fields: {x: 'recrod.y'}"), "sources[0].fields.x is not a valid expression"],
  [sources("fields: {__proto__: '1'}"), "sources[0].fields.__proto__ is a reserved name"],
  [aggregate("tumbling: 1m, session: 1m"), "aggregate.window must have exactly one of"],
  [aggregate("tumbling: 0s"), "aggregate.window.tumbling is zero"],
  [aggregate("sliding: 1m"), "aggregate.window.every is missing"],
  [aggregate("sliding: 1m, every: 2m"), "aggregate.window.every is longer than the window"],
  [aggregate("tumbling: 5h, timezone: UTC"), "cannot align windows that start every 5h"],
  [aggregate("tumbling: 1d, timezone: Mars/Base"), "is not a time zone"],
  [aggregate("session: 1m", "top: {by: n}"), "aggregate.top cannot rank sessions"],
  [aggregate("session: 1m", "allowedLateness: 1s"), "allowedLateness is only for tumbling and sliding"],
  [aggregate("tumbling: 1m", "top: {by: m}"), 'aggregate.top.by is "m", but no value has that name'],
  [aggregate("tumbling: 1m", "", "n: {sum: x, min: x}"), "aggregate.values.n must have exactly one of"],
  [aggregate("tumbling: 1m", "top: {by: n}", "n: {last: x}"), "aggregate.top.by names a `last`, which may be any JSON"],
  [aggregate("tumbling: 1m", "", "n: {max: x, limit: 2}"), "aggregate.values.n.limit is only for `first` and `last`"],
  [aggregate("tumbling: 1m", "", "n: {sum: x, source: c}"), 'aggregate.values.n.source is "c"'],
  [`${aggregate("tumbling: 1m")}, output: {select: {x: values.m}}`, 'There is no value "m"'],
  [`${aggregate("tumbling: 1m")}, output: {key: [a.other]}`, "Name one such as a.k"],
  [lookup("http://{host}/x"), "with placeholders only after the host"],
  [lookup("http://ads{suffix}/x"), "with placeholders only after the host"],
  [lookup("http://user:secret@ads/x"), "with no password"],
  [lookup("http://ads/{x"), "has a brace that encloses no field"],
])("{%s} is refused", async (spec, message) => {
  await expect(load(spec)).rejects.toThrow(message);
});

test("a started job may spell a window another way, but not change it or its kind of time", async () => {
  const running = await load(aggregate("tumbling: 1m"));
  const refused = async (spec) => refusedSpecEdits(running, await load(spec)).map(({ path }) => path.join("."));
  expect(await refused(aggregate("tumbling: 60s"))).toEqual([]);
  expect(await refused(`${aggregate("tumbling: 2m")}, time: {mode: processing}`)).toEqual(["time.mode", "aggregate"]);
});
