import { z } from "zod";

/* The settings of a worker's pod. `streamjoin run` has no use for them. */

const UNIT_BYTES = { M: 1e6, G: 1e9, T: 1e12, Mi: 2 ** 20, Gi: 2 ** 30, Ti: 2 ** 40 } as const;
const SIZE = "must be a size such as 512Mi or 4Gi";
const CORES = 'must be a number of cores such as 2, "0.5" or 500m';

const size = z
  .string({ error: SIZE })
  .max(12)
  .regex(/^[0-9]{1,6}(\.[0-9]{1,3})?[MGT]i?$/, { error: SIZE });

const coresText = z.string().regex(/^[0-9]{1,6}(m|\.[0-9]{1,3})?$/, { error: CORES });
const cores = z.union([z.int().min(0), coresText], { error: CORES });

/** The bytes of a size that the schema accepted. */
export function toBytes(text: string): number {
  return Math.floor(Number.parseFloat(text) * UNIT_BYTES[text.replace(/^[\d.]+/, "") as keyof typeof UNIT_BYTES]);
}

export function toCores(amount: string | number): number {
  return Number.parseFloat(String(amount)) / (String(amount).endsWith("m") ? 1000 : 1);
}

const objectName = z
  .string()
  .max(253)
  .regex(/^[a-z0-9]([a-z0-9.-]*[a-z0-9])?$/, { error: "must be lower-case letters, digits, dots and dashes" });

const texts = z.record(z.string(), z.string());

export const resourcesSchema = z.strictObject({
  requests: z
    .strictObject({
      cpu: cores.optional().describe("By default 500m, or the limit if that is less."),
      memory: size.optional().describe("By default the limit."),
    })
    .optional()
    .describe("What the scheduler sets aside."),
  limits: z
    .strictObject({
      cpu: cores.optional().describe("By default none."),
      memory: size
        .optional()
        .describe("At least 256Mi. The heap and the state's budget follow it. By default the request, or 1Gi."),
    })
    .optional()
    .describe("The most that a worker may use."),
});

export const storageSchema = z.strictObject({
  size: size.describe("The room on disk."),
  storageClassName: objectName
    .optional()
    .describe("Gives each pod a volume of this class, which goes with the pod. By default the node's disk is used."),
});

const tolerationSchema = z.strictObject({
  key: z.string().max(317).optional().describe("The taint's key. With none, every taint matches."),
  operator: z.enum(["Equal", "Exists"]).optional().describe("Whether the value must match. By default Equal."),
  value: z.string().max(63).optional().describe("The taint's value."),
  effect: z.enum(["NoSchedule", "PreferNoSchedule", "NoExecute"]).optional().describe("By default any effect."),
  tolerationSeconds: z.int().min(0).optional().describe("How long a NoExecute taint is borne. By default for ever."),
});

export const podTemplateSchema = z.strictObject({
  labels: texts.optional().describe("More labels for the pods."),
  annotations: texts.optional().describe("More annotations for the pods. A change of one restarts the workers."),
  serviceAccountName: objectName
    .optional()
    .describe("The pods' service account, for a cloud role that can reach the store. Its API token is not mounted."),
  imagePullSecrets: z
    .array(z.strictObject({ name: objectName.describe("A Secret in the job's namespace.") }))
    .max(16)
    .optional()
    .describe("Logins for the image's registry."),
  priorityClassName: objectName.optional().describe("The pods' priority class."),
  nodeSelector: texts.optional().describe("Labels that a worker's node must have."),
  tolerations: z.array(tolerationSchema).max(32).optional().describe("Taints that a worker's node may have."),
});
