import type { Task } from "./trainer/task.ts";

const LIKES = { label: "like", windowMs: 600_000, dimensions: 32 };

/** For the samples of job.yaml. */
export const FEED: Task = { ...LIKES, user: "userId", features: ["postId", "topic", "position", "device"] };

/** For the samples of deskdrop.yaml. */
export const DESKDROP: Task = {
  ...LIKES,
  user: "personId",
  features: ["contentId", "userAgent", "userRegion", "userCountry"],
};
