import type { SchemaRegistrySpec } from "../../crds/schema-registry.ts";
import { resolveRegistryAccess } from "../kafka/access.ts";
import { readLocalSecret } from "../kafka/local-secret.ts";
import { Registry } from "./registry.ts";

/** The registry as a command reaches it, with its secrets read from files and variables. */
export async function openRegistry(spec: SchemaRegistrySpec | undefined): Promise<Registry | undefined> {
  return spec && new Registry(await resolveRegistryAccess(spec, readLocalSecret));
}
