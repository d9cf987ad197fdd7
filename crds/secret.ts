import { z } from "zod";

export const secretRef = z.strictObject({
  secretName: z.string().min(1).max(253).optional().describe("A Secret in the job's namespace. Needs `key`."),
  key: z.string().min(1).max(253).optional().describe("The entry of the Secret that holds the value."),
  file: z.string().min(1).max(4096).optional().describe("Outside a cluster: a file that holds the value."),
  env: z.string().min(1).max(253).optional().describe("Outside a cluster: an environment variable that holds it."),
});

/** Where a secret value is kept. A manifest never holds the value itself. */
export type SecretRef = z.output<typeof secretRef>;

export const tlsSchema = z.strictObject({
  ca: secretRef.optional().describe("PEM certificates to trust. By default the well-known authorities."),
  cert: secretRef.optional().describe("The client's PEM certificate, for mutual TLS."),
  key: secretRef.optional().describe("The client's PEM private key, for mutual TLS."),
});

export type TlsSpec = z.output<typeof tlsSchema>;
