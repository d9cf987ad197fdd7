import { stringify } from "yaml";
import { customResourceDefinition } from "../crds/definition/definition.ts";
import { dashboard } from "./dashboard.ts";
import { manifestReference } from "./manifest-reference.ts";

/** The text of each generated file, by its path in the repository. */
export function generatedFiles(): Record<string, string> {
  // Kubernetes reads YAML 1.1, in which a bare `on` or `y` is a boolean.
  const yaml = stringify(customResourceDefinition(), { lineWidth: 0, aliasDuplicateObjects: false, version: "1.1" });
  const definition = `# Generated from the schema in crds/ by \`npm run generate\`.\n${yaml}`;
  return {
    "crds/streamjoins.yaml": definition,
    "charts/streamjoin/files/streamjoins.yaml": definition,
    "charts/streamjoin/files/dashboard.json": `${JSON.stringify(dashboard(), null, 2)}\n`,
    "docs/manifest.md": manifestReference(),
  };
}
