import { readFileSync } from "node:fs";
import { createRequire } from "node:module";

// Runs join.sql on one thread. DuckDB is installed in a folder of its own, since nothing else needs it.

const [installed, views, engagements, samples, afterMs] = process.argv.slice(2);
const { DuckDBInstance } = createRequire(`${installed}/`)("@duckdb/node-api");
const settings = { threads: "1", preserve_insertion_order: "false", autoinstall_known_extensions: "false" };
const connection = await (await DuckDBInstance.create(":memory:", settings)).connect();
const sql = readFileSync(new URL("join.sql", import.meta.url), "utf8");
await connection.run(sql, { views, engagements, samples, after: Number(afterMs) });
