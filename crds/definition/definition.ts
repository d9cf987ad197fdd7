import { API_GROUP, API_VERSION, KIND, specSchema } from "../manifest.ts";
import { statusSchema } from "../status.ts";
import { fieldsOf, isSecretRef, type OpenApi, toOpenApi } from "./open-api.ts";
import { FIELD_RULES, rootRules, SECRET_RULES } from "./rules.ts";

export const PLURAL = "streamjoins";

const COLUMNS = [
  { name: "Phase", type: "string", jsonPath: ".status.phase" },
  { name: "Workers", type: "string", jsonPath: ".status.workers" },
  { name: "Lag", type: "integer", jsonPath: ".status.lagRecords" },
  { name: "Delay", type: "string", jsonPath: ".status.watermarkDelay" },
  { name: "Checkpoint", type: "date", jsonPath: ".status.lastCheckpoint.time" },
  { name: "Problem", type: "string", jsonPath: ".status.problems[0].reason" },
  { name: "Rows", type: "integer", jsonPath: ".status.rows", priority: 1 },
  { name: "Image", type: "string", jsonPath: ".status.image", priority: 1 },
  { name: "Age", type: "date", jsonPath: ".metadata.creationTimestamp" },
];

/** The schema of a whole StreamJoin resource, with its rules. */
export function resourceSchema(): OpenApi {
  const root: OpenApi = {
    type: "object",
    description: "A job that joins Kafka streams by key and event time, exactly once.",
    required: ["spec"],
    properties: {
      spec: toOpenApi(specSchema.describe("What the job reads, computes and writes.")),
      status: toOpenApi(statusSchema.describe("What the operator has seen of the job.")),
    },
    "x-kubernetes-validations": rootRules(),
  };
  const fields = new Map([...fieldsOf(root)].map(({ path, field }) => [path, field]));
  for (const field of fields.values()) if (isSecretRef(field)) field["x-kubernetes-validations"] = SECRET_RULES;
  for (const [path, rules] of Object.entries(FIELD_RULES)) {
    const field = path.endsWith(".*") ? fields.get(path.slice(0, -2))?.additionalProperties : fields.get(path);
    if (!field) throw new Error(`There are rules for ${path}, which is not a field.`);
    field["x-kubernetes-validations"] = rules;
  }
  return root;
}

export function customResourceDefinition(): object {
  const scale = {
    specReplicasPath: ".spec.workers.replicas",
    statusReplicasPath: ".status.replicas",
    labelSelectorPath: ".status.selector",
  };
  return {
    apiVersion: "apiextensions.k8s.io/v1",
    kind: "CustomResourceDefinition",
    // Deleting a CRD deletes every job, so `helm uninstall` must leave it.
    metadata: { name: `${PLURAL}.${API_GROUP}`, annotations: { "helm.sh/resource-policy": "keep" } },
    spec: {
      group: API_GROUP,
      scope: "Namespaced",
      names: { kind: KIND, listKind: `${KIND}List`, plural: PLURAL, singular: "streamjoin", shortNames: ["sj"] },
      versions: [
        {
          name: API_VERSION,
          served: true,
          storage: true,
          subresources: { status: {}, scale },
          additionalPrinterColumns: COLUMNS,
          schema: { openAPIV3Schema: resourceSchema() },
        },
      ],
    },
  };
}
