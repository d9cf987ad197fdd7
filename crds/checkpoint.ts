import { z } from "zod";
import { duration } from "./duration.ts";
import { secretRef } from "./secret.ts";

const STEPS = "(/[A-Za-z0-9_=-][A-Za-z0-9._=-]*)*/?";
const BUCKET = "s3://[a-z0-9][a-z0-9.-]{1,61}[a-z0-9]";
const CLAIM = "pvc://[a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?";

export const storeUrl = z
  .string()
  .max(1024)
  .regex(new RegExp(`^(file:///.*|(${BUCKET}|${CLAIM})${STEPS})$`), {
    error: "must be s3://bucket/path, pvc://claim/path, or a folder such as file:///var/checkpoints",
  });

const s3Schema = z.strictObject({
  endpoint: z
    .string()
    .max(512)
    .regex(/^https?:\/\/([A-Za-z0-9._-]+|\[[0-9A-Fa-f:]+\])(:[0-9]{1,5})?\/?$/, {
      error: "must be a server's URL with no path, such as http://minio:9000",
    })
    .optional()
    .describe("The URL of an S3-compatible server. By default Amazon S3."),
  region: z
    .string()
    .max(64)
    .regex(/^[A-Za-z0-9-]+$/, { error: "must be a region, such as eu-west-1" })
    .optional()
    .describe("The bucket's region. By default AWS_REGION, or us-east-1."),
  pathStyle: z
    .boolean()
    .optional()
    .describe("Whether the bucket goes in the path and not in the host name. By default true with an `endpoint`."),
  credentials: z
    .strictObject({
      accessKeyId: secretRef.describe("The access key's id."),
      secretAccessKey: secretRef.describe("The access key's secret."),
    })
    .optional()
    .describe("An access key. By default the AWS SDK finds the worker's own, such as its service account's role."),
});

export const checkpointSchema = z.strictObject({
  url: storeUrl
    .optional()
    .describe(
      "Where checkpoints are kept: s3://bucket/path, pvc://claim/path in a cluster, or file:///folder outside one. " +
        "By default a volume claim that the operator makes, or the state folder of `streamjoin run`.",
    ),
  s3: s3Schema.optional().describe("How to reach the store of an s3:// `url` or `restoreFrom`."),
  interval: duration.default("30s").describe("The time between checkpoints. It bounds the replay after a crash."),
  retain: z.int().min(2).max(10).default(2).describe("How many checkpoints are kept."),
});

export type CheckpointSpec = z.output<typeof checkpointSchema>;
export type S3Spec = z.output<typeof s3Schema>;

/** The volume claim that a store's URL names, if it names one. */
export function claimOf(url: string | undefined): string | undefined {
  return /^pvc:\/\/([^/]+)/.exec(url ?? "")?.[1];
}

/** Where a worker's pod mounts a claim. */
export function claimFolder(claim: string): string {
  return `/mnt/claims/${claim}`;
}
