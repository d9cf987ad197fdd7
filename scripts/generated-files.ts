import { stringify } from "yaml";
import { customResourceDefinition } from "../crds/definition/definition.ts";
import { manifestReference } from "./manifest-reference.ts";

/** The text of each file that follows from the zod schema, by its path in the repository. */
export function generatedFiles(): Record<string, string> {
  // Kubernetes reads YAML 1.1, in which a bare `on` or `y` is a boolean.
  const yaml = stringify(customResourceDefinition(), { lineWidth: 0, aliasDuplicateObjects: false, version: "1.1" });
  const definition = `# Generated from the schema in crds/ by \`npm run generate\`.\n${yaml}`;
  return {
    "crds/streamjoins.yaml": definition,
    "charts/streamjoin/files/streamjoins.yaml": definition,
    "docs/manifest.md": manifestReference(),
  };
}
