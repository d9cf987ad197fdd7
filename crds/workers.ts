import { z } from "zod";

/** Keys map to this many groups, and a worker owns a contiguous range of them. */
export const KEY_GROUPS = 720;

export const workersSchema = z.strictObject({
  replicas: z.int().min(1).max(KEY_GROUPS).default(1).describe("How many workers share the job."),
});
