import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { cacheFolder, mavenClassPath } from "./cache.ts";

const pom = fileURLToPath(new URL("pom.xml", import.meta.url));

export function hasKafkaJars(): boolean {
  return existsSync(cacheFolder("kafka", [pom]));
}

/** The class path of Kafka's broker and Java client. */
export function kafkaClassPath(): Promise<string> {
  return mavenClassPath("kafka", pom);
}
