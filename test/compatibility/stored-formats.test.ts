import { readdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { parseAllDocuments } from "yaml";
import { specSchema } from "../../crds/manifest.ts";
import { compileGraph } from "../../engine/graph/compile.ts";
import { stateLayoutOf } from "../../engine/graph/edits.ts";
import { zeroCounts } from "../../engine/records/counts.ts";
import { Random } from "../../examples/random.ts";
import { routerPositionFormat } from "../../protocol/positions.ts";
import { oldestVersionOf } from "../../protocol/versions/format-version.ts";
import { graphOfV1Spec, v1SpecOf, v1StateShapeOf } from "../../protocol/versions/v1-spec.ts";
import { CASES } from "../engine/cases/cases.ts";
import { hasReleases } from "../support/prerequisites.ts";
import { buildRelease, RELEASES } from "../support/releases.ts";

/* What the present code writes in version 1, read by the code that defined that version. */

const EXAMPLES = join(import.meta.dirname, "../../examples");
const source = (name, rest) => ({ name, topic: name, key: ["k"], ...rest });

/** Settings that the random cases and the examples lack. */
const UNUSUAL = [
  {
    sources: [
      source("a", {
        key: ["24h"],
        dedupe: { by: ["60s"], within: "9999999ms" },
        startFrom: "latest",
        onDataLoss: "skip",
      }),
      source("b", { key: [], dedupe: { by: ["n"] }, format: "csv", csv: { columns: ["n"], decimal: "comma" } }),
    ],
    time: { idleAfter: "never", maxFuture: "never", outOfOrder: "0ms" },
    sample: 0.25,
    join: { interval: { left: "b", right: "a", lower: "-120s", upper: "-0s" } },
    output: { key: ["a.24h"], commitInterval: "1000ms", delivery: "atLeastOnce", compression: "zstd", rejects: "bad" },
  },
  {
    kafka: { brokers: ["kafka:9092"], schemaRegistry: { url: "http://registry" } },
    sources: [
      source("a", { format: "avro", subject: "s", subjectVersion: 2, lookup: { url: "http://x/{k}", as: "x" } }),
    ],
    time: { mode: "processing" },
    aggregate: {
      window: { sliding: "48h", every: "1440m", timezone: "Europe/Rome" },
      values: { z: { sum: "7d", source: "a" }, a: { count: {} } },
      top: { by: "a" },
      emitEvery: "90s",
    },
    output: { format: "avro", autoRegister: false },
  },
];

const { changelog: _, firstAndLast: __, samples: ___, ...V1_CASES } = CASES;

const specs = [
  ...UNUSUAL,
  ...Object.values(V1_CASES).flatMap((makeCase) =>
    Array.from({ length: 30 }, (_, seed) => makeCase(new Random(seed), 1).spec),
  ),
  ...readdirSync(EXAMPLES, { recursive: true })
    .filter((name) => /^[^/]+\/[^/]+\.yaml$/.test(name))
    .flatMap((name) =>
      parseAllDocuments(readFileSync(join(EXAMPLES, name), "utf8")).map((document) => document.toJS().spec),
    ),
];

describe.skipIf(!hasReleases)("the first release", () => {
  const released = {};

  beforeAll(async () => {
    const folder = await buildRelease(RELEASES[0]);
    const modules = [
      "crds/manifest",
      "crds/changes",
      "crds/check",
      "operator/coordinator/desired",
      "worker/control/positions",
    ];
    for (const name of modules) Object.assign(released, createRequire(folder)(join(folder, "dist", `${name}.js`)));
  }, 600_000);

  /** So that 60s equals 1m, as it does to a worker. */
  const inMs = (spec) =>
    JSON.parse(
      JSON.stringify(spec, (_, value) => {
        const [, amount, unit] = /^(-?\d+)(ms|s|m|h|d)$/.exec(typeof value === "string" ? value : "") ?? [];
        return unit ? amount * { ms: 1, s: 1e3, m: 6e4, h: 36e5, d: 864e5 }[unit] : value;
      }),
    );

  test.each([
    ["fields", { fields: { n: "round(record.price)" } }],
    ["where", { where: "hash(record.user) < 0.5" }],
    ["kafka variables", { fields: { at: "kafka.offset" } }],
  ])("is not offered a job with expressions that it cannot compile, in %s", (_, fields) => {
    const input = { sources: [{ name: "a", topic: "a", ...fields }] };
    expect(released.checkSpec(released.specSchema.parse(input))).not.toEqual([]);
    expect(oldestVersionOf(compileGraph(specSchema.parse(input)))).toBe(2);
  });

  test("is sent just the spec that its own coordinator would send, and takes our fingerprint for its own", () => {
    const newer = specs.filter(({ sources }) => sources.some(({ changelog, id }) => changelog || id));
    expect(new Set(newer.map((input) => oldestVersionOf(compileGraph(specSchema.parse(input)))))).toEqual(new Set([2]));
    for (const input of specs.filter((one) => !newer.includes(one))) {
      const theirs = released.rowSpec(released.specSchema.parse(input));
      const graph = compileGraph(specSchema.parse(input));
      const sent = released.specSchema.parse(JSON.parse(JSON.stringify(v1SpecOf(graph))));
      expect(oldestVersionOf(graph)).toBe(1);
      expect(inMs({ sample: 1, ...sent })).toEqual(inMs({ sample: 1, ...theirs }));
      expect(graphOfV1Spec(theirs)).toStrictEqual(graph);
      expect(v1StateShapeOf(stateLayoutOf(graph))).toEqual(released.stateShapeOf(theirs));
    }
  });

  test("reads a position although the present code has counters that it does not know", () => {
    const counts = zeroCounts(1);
    Object.assign(counts.sources[0], { read: 3, sideways: 2 });
    counts.reasons.haunted = 1;
    const position = { commitId: "c", barrier: 0, sealed: false, awaitsRestore: false, inputs: [], counts };
    const read = released.routerPositionFormat.decode(routerPositionFormat.encode(position, 1));
    expect(read.counts.sources).toMatchObject([{ read: 3 }]);
  });
});
