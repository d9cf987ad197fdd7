import { aggregateTwin } from "../twins/aggregate.ts";
import { randomDedupe } from "./streams.ts";
import { randomMs, twoSources } from "./two-sources.ts";

const VALUES = {
  n: { count: {} },
  bs: { count: {}, source: "b" },
  total: { sum: "price" },
  mean: { avg: "price", source: "a" },
  least: { min: "price" },
  most: { max: "price", source: "b" },
  visitors: { distinct: "visitor" },
  ns: { distinct: "n", source: "a" },
};

/** Released workers have none of these, so they are in cases of their own. */
const END_VALUES = {
  opening: { first: "price" },
  closing: { last: "price", source: "b" },
  earliest: { first: "visitor", limit: 3, source: "a" },
  latest: { last: "visitor", limit: 2 },
  all: { last: "n", limit: 500 },
};

export const windowCase = (random, size, values = VALUES) => {
  const stepMs = random.pick([10, 70, 200, 1000]);
  const sliding = { sliding: `${stepMs * random.int(1, 5) + random.pick([0, 30])}ms`, every: `${stepMs}ms` };
  const window = random.pick([{ tumbling: `${3 * stepMs}ms` }, sliding, sliding, { unbounded: true }]);
  return aggregateCase(random, size, {
    window,
    values,
    allowedLateness: window.unbounded ? undefined : random.pick([undefined, randomMs(random, 10, 400)]),
    top: random.chance(0.35) ? { by: random.pick(Object.keys(VALUES)), limit: random.int(1, 4) } : undefined,
  });
};

export const sessionCase = (random, size, values = VALUES) =>
  aggregateCase(random, size, { window: { session: randomMs(random, 10, 300) }, values });

export const firstAndLastCase = (random, size) =>
  random.pick([windowCase, windowCase, windowCase, sessionCase])(random, size, { ...END_VALUES, ...VALUES });

function aggregateCase(random, size, settings) {
  const price = () => random.pick([null, random.int(-5, 50), random.int(1, 999) / 100, String(random.int(1, 99) / 10)]);
  const visitor = () =>
    random.pick([
      null,
      random.int(0, 30),
      `${random.int(0, 30)}`,
      `é${random.int(0, 30)}`,
      70_000 * random.int(0, 3),
      2 ** 32,
    ]);
  const { topics, sources, time } = twoSources(random, size, () => ({ price: price(), visitor: visitor() }));
  const key = random.pick([undefined, ["user"], ["user", "post"]]);
  const spec = {
    sources: sources.map((source) => ({
      ...source,
      key,
      dedupe: random.pick([undefined, randomDedupe(random, ["n"])]),
    })),
    time,
    aggregate: { ...settings, emitEvery: random.pick([undefined, randomMs(random, 30, 300)]) },
    output: { key: key && !settings.top ? random.pick([undefined, ["b.user"]]) : undefined },
  };
  return { spec, topics, expected: aggregateTwin(spec, topics) };
}
