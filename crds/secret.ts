import { z } from "zod";

export const secretRef = z.strictObject({
  secretName: z.string().min(1).max(253).optional().describe("A Secret in the job's namespace. Needs `key`."),
  key: z.string().min(1).max(253).optional().describe("The entry of the Secret that holds the value."),
  file: z.string().min(1).max(4096).optional().describe("Outside a cluster: a file that holds the value."),
  env: z.string().min(1).max(253).optional().describe("Outside a cluster: an environment variable that holds it."),
});

/** Where a secret value is kept. A manifest never holds the value itself. */
export type SecretRef = z.output<typeof secretRef>;
