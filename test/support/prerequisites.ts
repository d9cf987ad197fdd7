import { accessSync, constants, existsSync, readdirSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { hasKafkaJars } from "./kafka-jars.ts";
import { whyNoReleases } from "./releases.ts";

/** Where Postgres's server is. Debian keeps it off the path. */
export const postgresFolder = findPostgres();

/** What some tests need, and why each is missing here, if it is. */
export const missing = {
  java: whyNoJava(),
  kcat: isOnPath("kcat") ? undefined : "kcat is not installed",
  openssl: isOnPath("openssl") ? undefined : "openssl is not installed",
  redis: isOnPath("redis-server") ? undefined : "redis-server is not installed",
  postgres: postgresFolder ? undefined : "Postgres is not installed",
  prometheus: isOnPath("prometheus") && isOnPath("promtool") ? undefined : "Prometheus is not installed",
  chromium: isOnPath("chromium") ? undefined : "chromium is not installed",
  pip: isOnPath("python3") && isOnPath("pip3") ? undefined : "Python 3 with pip is not installed",
  data: existsSync(process.env.STREAMJOIN_TEST_DATA ?? "") ? undefined : "STREAMJOIN_TEST_DATA names no folder",
  releases: whyNoReleases(),
};

export const hasJava = !missing.java;
export const hasKcat = !missing.kcat;
export const hasOpenssl = !missing.openssl;
export const hasRedis = !missing.redis;
export const hasPostgres = !missing.postgres && hasJava;
export const hasPrometheus = !missing.prometheus;
export const hasChromium = !missing.chromium;
export const hasPip = !missing.pip;
export const hasTestData = !missing.data;
export const hasReleases = !missing.releases;
export const hasBroker = hasJava || Boolean(process.env.STREAMJOIN_TEST_BROKER);

/** One line for the top of a run, or nothing if every test can run. */
export function skipNotice(): string | undefined {
  const skipped = [
    missing.java && `tests that ${hasBroker ? "start a JVM" : "need Kafka"} (${missing.java})`,
    missing.kcat && `tests that use kcat (${missing.kcat})`,
    missing.openssl && `tests of TLS and SASL (${missing.openssl})`,
    missing.redis && `the test of the Redis example (${missing.redis})`,
    missing.postgres && `the test of Debezium (${missing.postgres})`,
    missing.prometheus && `tests of alerts and the dashboard (${missing.prometheus})`,
    missing.chromium && `tests of the status page (${missing.chromium})`,
    missing.pip && `tests against DuckDB (${missing.pip})`,
    missing.data && `tests on public data sets (${missing.data})`,
    missing.releases && `tests against earlier releases (${missing.releases})`,
  ].filter(Boolean);
  return skipped.length > 0 ? `Skipping ${skipped.join(", ")}.` : undefined;
}

function whyNoJava(): string | undefined {
  if (!isOnPath("java") || !isOnPath("javac")) return "no JDK is installed; 17 or later will do";
  return hasKafkaJars() || isOnPath("mvn") ? undefined : "Maven is not installed";
}

function findPostgres(): string | undefined {
  const debian = "/usr/lib/postgresql";
  const installed = existsSync(debian) ? readdirSync(debian).map((version) => join(debian, version, "bin/initdb")) : [];
  const initdb = installed.find(existsSync) ?? findOnPath("initdb");
  return initdb && dirname(initdb);
}

function isOnPath(command: string): boolean {
  return findOnPath(command) !== undefined;
}

export function findOnPath(command: string): string | undefined {
  const candidates = (process.env.PATH ?? "").split(delimiter).map((folder) => join(folder, command));
  return candidates.find((path) => {
    try {
      accessSync(path, constants.X_OK);
      return true;
    } catch {
      return false;
    }
  });
}
