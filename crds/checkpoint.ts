import { z } from "zod";
import { duration } from "./duration.ts";

export const storeUrl = z
  .string()
  .max(1024)
  .regex(/^file:\/\/\/.*$/, { error: "must be a folder, such as file:///var/checkpoints" });

export const checkpointSchema = z.strictObject({
  url: storeUrl.optional().describe("Where checkpoints are kept. `streamjoin run` defaults to its state folder."),
  interval: duration.default("30s").describe("The time between checkpoints. It bounds the replay after a crash."),
  retain: z.int().min(2).max(10).default(2).describe("How many checkpoints are kept."),
});

export type CheckpointSpec = z.output<typeof checkpointSchema>;
