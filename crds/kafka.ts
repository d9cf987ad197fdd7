import { z } from "zod";
import { schemaRegistrySchema } from "./schema-registry.ts";
import { secretRef, tlsSchema } from "./secret.ts";

export const brokerAddress = z
  .string()
  .max(260)
  .regex(/^([A-Za-z0-9._-]+|\[[0-9A-Fa-f:]+\]):[0-9]{1,5}$/, { error: "must be host:port, such as kafka:9092" });

export const kafkaSchema = z.strictObject({
  brokers: z.array(brokerAddress).min(1).max(32).describe("Bootstrap brokers, each as host:port."),
  replicationFactor: z
    .int()
    .min(1)
    .max(32)
    .optional()
    .describe("Copies of each topic that the job creates. By default 3, or the number of brokers if that is less."),
  tls: tlsSchema.optional().describe("Connect with TLS. `{}` is enough for a broker with a public certificate."),
  sasl: z
    .strictObject({
      mechanism: z.enum(["plain", "scram-sha-256", "scram-sha-512"]).describe("The SASL mechanism."),
      username: z.string().min(1).max(256).describe("The user's name."),
      password: secretRef.describe("The user's password."),
    })
    .optional()
    .describe("Log in with SASL."),
  schemaRegistry: schemaRegistrySchema.optional().describe("A Confluent-compatible registry, for Avro topics."),
});

export type KafkaSpec = z.output<typeof kafkaSchema>;
