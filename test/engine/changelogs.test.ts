import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { kafkaRecordOf } from "../../engine/ingest/kafka-variables.ts";
import { describeData, testData } from "../support/test-data.ts";
import { viewOf } from "./cases/verify.ts";
import { parseSpec, Rig, runRecords } from "./rig.ts";

const int = (value) => Buffer.from(value.toString(16).padStart(8, "0"), "hex");
const long = (value) => Buffer.concat([int(0), int(value)]);
const timed = (name, more) => ({ name, topic: name, key: ["k"], time: { field: "t" }, ...more });

/** Reads a record, or with none a tombstone, that has a Kafka key. */
function readKeyed(rig, topic, key, record, headers = []) {
  const input = rig.inputs.find((one) => one.topic === topic);
  input.timestampMs = 1000;
  const bytes = key === null ? undefined : Buffer.from(key);
  input.kafka = { ...kafkaRecordOf(bytes, input), headers: () => headers };
  rig.read(topic, 0, record ?? { $tombstone: key ?? "", at: 1000 });
}

describe("a tombstone", () => {
  async function deleteCustomer(key, settings = {}, { id = 7, liveKey = key } = {}) {
    const customer = { name: "customer", topic: "customer", key: ["after.userId"], ...settings };
    const spec = {
      sources: [timed("order"), customer],
      join: { table: { many: "order", one: "customer", id: ["t"] } },
    };
    const rig = await Rig.start(spec, { order: 1, customer: 1 });
    rig.read("order", 0, { k: id, t: 1 });
    readKeyed(rig, "customer", liveKey, { after: { userId: id }, no: id });
    readKeyed(rig, "customer", key);
    const { rows, rejects } = await rig.finish();
    return { written: rows.length, left: viewOf(rows).length, rejects };
  }

  test.each([
    ["bare text", "7"],
    ["Debezium's object", '{"userId":7}'],
    ["a column's name", '{"USER_ID":7}'],
    ["Connect's envelope", '{"schema":{"type":"struct"},"payload":{"userId":7}}'],
    ["Connect's envelope of a number", '{"schema":{"type":"int32"},"payload":7}'],
    ["Connect's StringConverter", "Struct{userId=7}"],
    ["a JSON string", '"7"'],
    ["Java's int", int(7)],
    ["Java's long", long(7)],
    ["an int that reads as text", "ABCD", { keyFormat: "int" }, { id: 0x41424344 }],
    ["text that reads as JSON", '"7"', { keyFormat: "text" }, { id: '"7"' }],
    ["the field that `fields` renames", '{"no":7}', { key: ["u"], fields: { u: "record.no" } }],
    ["what `fields` computes from", '{"no":7}', { key: ["u"], fields: { u: "record.no * 1" } }],
    ["what `fields` takes from it", "user-7", { key: ["u"], fields: { u: "kafka.key.substring(5)" } }],
  ])("deletes by a key that is %s", async (_, key, settings, options) => {
    expect(await deleteCustomer(key, settings, options)).toEqual({ written: 2, left: 0, rejects: [] });
  });

  test.each([
    ["another field", '{"email":"a@b"}', '"{\\"email\\":\\"a@b\\"}" does not hold after.userId'],
    ["unknown bytes", Buffer.from([0, 255, 1]), "0x00ff01 does not hold"],
    ["null", null, "is null"],
    ["not the key of its record", "user-7", '"user-7" cannot stand for after.userId'],
  ])("is a reject that shows its key if that is %s", async (_, key, shown) => {
    const rejects = [{ reason: "no-key", detail: expect.stringContaining(shown) }];
    expect(await deleteCustomer(key)).toMatchObject({ left: 1, rejects });
  });
});

test("`fields` and `where` read a record's Kafka key, timestamp, headers and position", async () => {
  const fields = { user: "kafka.key", at: "kafka.timestamp", place: "[kafka.partition, kafka.offset + record.n]" };
  const where = 'kafka.headers.type == "pay" && record.user != "u2"';
  const rig = await Rig.start({ sources: [{ name: "a", topic: "a", fields, where }] }, { a: 1 });
  const pay = [["type", Buffer.from("pay")]];
  readKeyed(rig, "a", "u1", { n: 1 }, [["type", Buffer.from("refund")]]);
  readKeyed(rig, "a", "u2", { n: 2 }, pay);
  readKeyed(rig, "a", long(9), { n: 3 }, pay);
  readKeyed(rig, "a", "u1", { n: 4 });
  readKeyed(rig, "a", Buffer.from([255]), { n: 5 }, pay);
  const { rows, rejects, counts } = await rig.finish();
  expect(rows.map(({ value }) => value.a)).toEqual([{ n: 3, user: 9, at: 1000, place: [0, 5] }]);
  expect(counts.sources[0]).toMatchObject({ filtered: 3, lacksField: 1 });
  expect(rejects).toMatchObject([{ reason: "no-key", detail: expect.stringMatching(/0xff.*keyFormat/) }]);
});

/** The situations of Flink's TemporalRowTimeJoinOperatorTest: an update, a delete at an order's very time, a return. */
describe.each([undefined, "upsert"])("asOf on a compacted topic, with changelog %s", (changelog) => {
  const run = async (settings, records) => {
    const join = { asOf: { left: "order", right: "rate", ...settings } };
    const { rows } = await runRecords({ sources: [timed("order"), timed("rate", { changelog })], join }, records);
    return rows.map(({ value }) => [value.time, value.rate?.v ?? null]);
  };
  const order = [1, 3, 6, 9, 11].map((t) => ({ k: t < 5 ? "eur" : "yen", t }));
  const yen = (t, v) => ({ k: "yen", t, v });
  const rate = [{ k: "eur", t: 2, v: "a" }, yen(4, "b"), yen(7, "c"), { $tombstone: "yen", at: 9 }, yen(10, "d")];

  test("an inner join skips the orders before a rate and after its delete", async () => {
    expect((await run({}, { order, rate })).join(" ")).toBe("3,a 6,b 11,d");
  });

  test("a left join keeps them, with null", async () => {
    expect((await run({ type: "left" }, { order, rate })).join(" ")).toBe("1, 3,a 6,b 9, 11,d");
  });

  test("a rate that is corrected for the same time replaces the first, and expires", async () => {
    const records = { order: [9, 15].map((t) => yen(t)), rate: [yen(3, "a"), yen(3, "b")] };
    expect((await run({ type: "left", within: "6ms" }, records)).join(" ")).toBe("9,b 15,");
  });
});

describe("Debezium", () => {
  const spec = {
    sources: [timed("probe"), { name: "row", topic: "row", key: ["id"], changelog: "debezium" }],
    join: { asOf: { left: "probe", right: "row" } },
  };
  const probe = (k) => ({ k, t: 1.7e12 });

  test("logical types are decoded by the envelope's schema, with every digit", async () => {
    const decimal = (scale) => ({ name: "org.apache.kafka.connect.data.Decimal", parameters: { scale } });
    const columns = [
      ["price", decimal("2"), "BOI=", "12.50"],
      ["debt", decimal("2"), "+x4=", "-12.50"],
      ["huge", decimal("0"), "AQAAAAAAAAAB", "18446744073709551617"],
      ["none", decimal("2"), null, "null"],
      ["list", { items: decimal("1") }, ["Cw=="], "[1.1]"],
      ["any", { name: "io.debezium.data.VariableScaleDecimal" }, { scale: 3, value: "B88=" }, "1.999"],
      ["day", { name: "io.debezium.time.Date" }, 19439, '"2023-03-23"'],
      ["at", { name: "io.debezium.time.MicroTimestamp" }, 1679581805123456, '"2023-03-23T14:30:05.123456"'],
      ["clock", { name: "io.debezium.time.MicroTime" }, 36803000000, '"10:13:23.000000"'],
    ];
    const schema = { fields: [{ field: "after", fields: columns.map(([field, type]) => ({ field, ...type })) }] };
    const after = { id: 1, ...Object.fromEntries(columns.map(([name, , value]) => [name, value])) };
    const row = [after, { id: 1, price: "12,50" }].map((one) => ({ schema, payload: { op: "c", after: one } }));
    const { rows, rejects } = await runRecords(spec, { probe: [probe(1)], row });
    expect(rows[0].text).toContain(`{"id":1,${columns.map(([name, , , text]) => `"${name}":${text}`).join()}}`);
    expect(rejects).toMatchObject([{ detail: expect.stringContaining("decimal.handling.mode") }]);
  });

  test("a key that is not the table's primary key is warned of", async () => {
    const rig = await Rig.start(spec, { probe: 1, row: 1 });
    readKeyed(rig, "row", '{"serial":5}', { op: "c", after: { serial: 5, id: 1 } });
    expect((await rig.finish()).warnings).toEqual([expect.stringContaining("Use the table's primary key")]);
  });

  describeData("real events of MySQL", () => {
    test("end as the table did", async () => {
      const row = readFileSync(testData("debezium/mysql-products.jsonl"), "utf8").split("\n");
      const { rows, rejects } = await runRecords(spec, { probe: [101, 106, 110, 111].map(probe), row });
      expect(rejects).toEqual([]);
      expect(rows.map(({ value }) => [value.row.id, value.row.description])).toEqual([
        [101, "Small 2-wheel scooter"],
        [106, "18oz carpenter hammer"],
        [110, "new water resistent white wind breaker"],
      ]);
    });
  });
});

test.each([
  ["changelog", { changelog: "upsert" }, {}, "is only for a table join, the right side of `asOf`, or features"],
  ["backdate", {}, { backdate: true }, "is only for a changelog"],
  ["dedupe", {}, { changelog: "upsert", dedupe: { by: ["k"] } }, "would drop a key's later versions"],
  ["id", {}, { changelog: "upsert", id: ["k"] }, "has no use in a changelog"],
  ["where", {}, { changelog: "upsert", topic: "a", where: "record.b" }, "cannot split a topic"],
  ["kafka.value", { where: "kafka.value == 1" }, {}, '`kafka` has no "value"'],
  ["kafka with a lookup", { where: "kafka.key == 1", lookup: { url: "http://localhost/", as: "x" } }, {}, "lookup"],
])("%s is refused where it would mean nothing", (_, left, right, message) => {
  const spec = { sources: [timed("a", left), timed("b", right)], join: { asOf: { left: "a", right: "b" } } };
  expect(() => parseSpec(spec)).toThrow(message);
});

test("a computed field that loses a cent to int() is warned of by its name", async () => {
  const sources = [timed("a", { fields: { cents: "int(record.price * 100)" } })];
  const { warnings } = await runRecords({ sources }, { a: [{ k: 1, t: 1.7e12, price: 19.99 }] });
  expect(warnings).toEqual([expect.stringContaining('source "a", `fields.cents`: ')]);
});
