import { expect, test } from "vitest";
import { compileExpression } from "../../crds/expression.ts";
import { CostError } from "../../crds/expression-cost.ts";

const numbers = (count) => Array.from({ length: count }, (_, n) => BigInt(n));
const RECORD = new Map(
  Object.entries({
    few: numbers(400),
    list: numbers(5000),
    long: numbers(100_000),
    names: numbers(5000).map(String),
    map: new Map(numbers(5000).map((n) => [String(n), n])),
    text: "a".repeat(500_000),
    url: `https://example.com/${"a".repeat(2000)}?id=42`,
    digits: "1".repeat(5000),
  }),
);

const evaluate = (text) => compileExpression(text, ["record"]).evaluate({ record: RECORD });

/** `last` sees v40, which is `step` applied forty times over. */
function doubling(first, step, last) {
  const binds = Array.from({ length: 40 }, (_, n) => `cel.bind(v${n + 1}, ${step.replaceAll("#", `v${n}`)}, `);
  return `cel.bind(v0, ${first}, ${binds.join("")}${last}${")".repeat(41)}`;
}

test.each([
  ["record.long.exists(n, n == 99999)", true],
  ["record.few.all(a, record.few.exists_one(b, a == b))", true],
  ["record.names.all(name, name in record.map && record.map[name] < size(record.list))", true],
  ["size(record.list.filter(n, n % 2 == 0).map(n, string(n)).join(','))", 11_944n],
  ["record.text.contains('some twenty letters') || record.text.upperAscii().endsWith('A')", true],
  [String.raw`record.url.matches('^https?://[a-z.]+/\\w+\\?id=[0-9]+$')`, true],
  ["record.url.matches('(?i)EXAMPLE') && !record.url.matches('^example')", true],
  ["record.url.split('?')[1]", "id=42"],
  ["record.?nothing.orValue(duration('1h30m')).getMinutes()", 90n],
  ["record.nothing == 1 || timestamp(0).getHours('Asia/Tokyo') == 9", true],
])("heavy but real use stays within the limit: %s", (text, value) => {
  expect(evaluate(text)).toBe(value);
});

test.each([
  ["nested loops", "record.list.all(a, record.list.all(b, record.list.all(c, true)))"],
  ["a search of a list in a loop", "record.list.exists(n, -1 in record.list)"],
  ["a loop over a map that ends at once", "record.list.all(n, record.map.exists(key, true))"],
  ["a loop that hides errors", "record.long.exists(n, n.field)"],
  ["a loop whose failure `||` would hide", "record.list.all(a, record.list.all(b, true)) || true"],
  ["a long key in a loop", "record.list.exists(n, record.map[?record.text].hasValue())"],
  ["the size of a long text in a loop", "record.list.all(n, size(record.text) > 0)"],
  ["time zones in a loop", "record.list.all(n, timestamp(n).getHours('Asia/Tokyo') > 0)"],
  ["text that doubles", doubling("'ab'", "# + #", "size(v40)")],
  ["bytes that double", doubling("b'ab'", "# + #", "size(v40)")],
  ["a list that doubles", doubling("[1]", "# + #", "size(v40)")],
  ["a result that holds one list very often", doubling("[1]", "[#, #]", "v40")],
  ["the same in an optional", doubling("[1]", "[#, #]", "optional.of(v40)")],
  ["the same in a map", doubling("{}", "{'a': #, 'b': #}", "v40")],
  ["the same as a map's key", doubling("[1]", "[#, #]", "size({dyn(v40): 1})")],
  ["a result that holds one text very often", "record.list.map(n, record.text)"],
  ["a join with a long separator", "size(record.names.join(record.text))"],
  ["a search for a long text", "record.text.lastIndexOf(record.text.substring(250000) + 'b')"],
  ["a large pattern on a long text", "record.text.matches('(a?){500}b')"],
  ["a duration of many digits", "duration(record.digits)"],
])("%s is refused for its cost", (_, text) => {
  expect(() => evaluate(text)).toThrow(/^it takes more than the limit of 1000000 steps\. Loop over less/);
});

test("a pattern that would backtrack for ever is answered", () => {
  expect(evaluate("record.url.matches('(a+)+$')")).toBe(false);
});

test("JSON in a text cannot make a value that is too deep for the stack", () => {
  const { evaluate } = compileExpression("size(bytes(record).json())", ["record"]);
  const record = `${"[".repeat(200_000)}${"]".repeat(200_000)}`;
  expect(() => evaluate({ record })).toThrow("nests deeper than the limit of 250 levels");
});

test("the limit falls at the same element every time, whatever was evaluated before", () => {
  const { evaluate } = compileExpression("record.all(n, true)", ["record"]);
  const fits = (count) => {
    try {
      return evaluate({ record: Array(count).fill(0n) });
    } catch (error) {
      if (error instanceof CostError) return false;
      throw error;
    }
  };
  // The list and the first value take a step each, and each element takes three.
  expect([333_332, 333_333, 333_332, 1, 333_333].map(fits)).toEqual([true, false, true, true, false]);
});

test.each([
  ["record.url.matches('a(?=b)')", "Patterns are RE2's, with no look-around or back-reference"],
  ["record.url.matches(record.text)", "takes a pattern that is written in the expression"],
  [`1${"+1".repeat(2000)}`, "nests deeper than the limit of 250 levels"],
  [`record${".a".repeat(2000)}`, "nests deeper than the limit of 250 levels"],
  [`${"(".repeat(2000)}1${")".repeat(2000)}`, "nests deeper than the limit of 250 levels"],
  [`${"!".repeat(4000)}true`, "nests deeper than the limit of 250 levels"],
])("an expression that could not be bounded is refused when it is compiled (%#)", (text, message) => {
  expect(() => compileExpression(text, ["record"])).toThrow(message);
});
