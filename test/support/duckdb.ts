import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { fillOnce, versionFolder } from "./cache.ts";

const VERSION = "2.0.1";
/** Its extensions for JSON and CSV are built in, and it must fetch no other. */
const RUN = `
import duckdb, json, sys
database = duckdb.connect(config={"autoinstall_known_extensions": False})
database.execute("SET enable_progress_bar = false")
print(json.dumps(database.execute(sys.stdin.read()).fetchall()))`;

/** Runs some statements in a new database, and returns the rows of the last. Pip fetches DuckDB on first use. */
export async function duckdb(sql: string): Promise<unknown[][]> {
  const run = promisify(execFile);
  // A wheel is built for one version of Python.
  const python = (await run("python3", ["-c", "import sys; print(sys.implementation.cache_tag)"])).stdout.trim();
  const folder = versionFolder("duckdb", `${VERSION}-${python}`);
  const install = ["-m", "pip", "install", "--no-deps", "--only-binary=:all:", `duckdb==${VERSION}`];
  await fillOnce(folder, "python3", (into) => [...install, "--target", into]);
  const running = run("python3", ["-c", RUN], { env: { ...process.env, PYTHONPATH: folder } });
  running.child.stdin?.end(sql);
  return JSON.parse((await running).stdout);
}
