import { describe, expect, test } from "vitest";
import { FLAT, NESTED, RowCheck } from "../../bench/rig/row-check.ts";
import { Workload } from "../../bench/rig/workload.ts";

const VIEWS = 15_000;
const AFTER_MS = 2000;

/** The rows that the generated records call for, by a plain join of their JSON. */
function joined(options = {}) {
  const workload = new Workload("test", options);
  const records = { views: [], engagements: [] };
  workload.generate(VIEWS, (stream, json) => records[stream].push(JSON.parse(json.view())));
  const samples = records.views.map((view) => {
    const near = records.engagements.filter(
      ({ userId, postId, ts }) =>
        userId === view.userId && postId === view.postId && ts >= view.ts && ts <= view.ts + AFTER_MS,
    );
    const has = (type) => Number(near.some((engagement) => engagement.type === type));
    return { view, labels: { like: has("LIKE"), share: has("SHARE"), comment: has("COMMENT") } };
  });
  return { workload, samples };
}

const nested = ({ view, labels }) => JSON.stringify({ id: `0-${view.viewId}`, time: view.ts, view, labels });
const flat = ({ view, labels }) => JSON.stringify({ ...view, ...labels });
const { workload, samples } = joined();
const liked = samples.findIndex(({ labels }) => labels.like === 1);

function verify(rows, shape, dueViews = VIEWS, source = workload) {
  const check = new RowCheck(source, AFTER_MS, shape);
  for (const row of rows) check.checkLine(row);
  check.verify(dueViews);
}

describe.each([
  ["the product's", NESTED, nested],
  ["the peers'", FLAT, flat],
])("the check of %s rows", (_, shape, write) => {
  const rows = samples.map(write);

  test("passes the right ones", () => {
    expect(liked).toBeGreaterThan(0);
    expect(() => verify(rows, shape)).not.toThrow();
  });

  test.each([
    ["a lost row", rows.toSpliced(7, 1), "1 lost."],
    ["a repeated row", [...rows, rows[7]], "1 repeated."],
    ["a row repeated in place of another", rows.with(8, rows[7]), "1 lost, 1 repeated."],
    ["a missed label", rows.with(liked, rows[liked].replace('"like":1', '"like":0')), "1 mislabelled."],
    ["an invented label", rows.with(liked, rows[liked].replace('"share":0', '"share":1')), "1 mislabelled."],
    ["a changed field", rows.with(7, rows[7].replace("ranker", "rankes")), "1 garbled."],
    ["a cut row", rows.with(7, rows[7].slice(0, -1)), "1 garbled."],
    ["a row of no view", [...rows, rows[7].replace('"viewId":7', `"viewId":${VIEWS}`)], "1 garbled."],
  ])("fails on %s", (_, wrong, fault) => {
    expect(() => verify(wrong, shape)).toThrow(`The rows are wrong: ${fault}`);
  });

  test("fails on a row whose window is still open", () => {
    expect(() => verify(rows, shape, VIEWS - 1)).toThrow("1 early.");
  });
});

test("the truth holds when one key takes half of the views", () => {
  const hot = joined({ hotShare: 0.5 });
  const share = hot.samples.filter(({ view }) => view.userId === 1 && view.postId === 1).length / VIEWS;
  expect(share).toBeCloseTo(0.5, 1);
  expect(() => verify(hot.samples.map(nested), NESTED, VIEWS, hot.workload)).not.toThrow();
});

describe("a user's rows on a topic", () => {
  const own = samples.filter(({ view }) => view.userId === 1);
  const [first, last] = [nested(own[0]), nested(own.at(-1))];
  const home = { partition: 0, key: "1" };
  const fetched = (row) => ({ bytes: Buffer.from(`--${row}--`), valueStart: 2, valueEnd: 2 + row.length });
  const verifyPair = (one, other, place) => () => {
    const check = new RowCheck(workload, AFTER_MS, NESTED);
    check.check(fetched(one), home);
    check.check(fetched(other), place);
    check.verify();
  };

  test("must have the user's key, share a partition and be in time order", () => {
    expect(verifyPair(first, last, home)).not.toThrow();
    expect(verifyPair(first, last, { ...home, key: "2" })).toThrow("1 misplaced.");
    expect(verifyPair(first, last, { ...home, partition: 1 })).toThrow("1 misplaced.");
    expect(verifyPair(last, first, home)).toThrow("1 misplaced.");
  });
});
