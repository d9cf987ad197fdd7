import { Random } from "../random.ts";

const START_MS = Date.UTC(2026, 0, 1);
const SPAN_MS = 14 * 86_400_000;

/** Two weeks in the columns of the DEBS 2016 data. Some friendships are reported again from the other side. */
export function generateNetwork(count = 6000): Record<"friendships" | "posts" | "comments", object[]> {
  const random = new Random(1);
  const [friendships, posts, comments]: [object[], object[], object[]] = [[], [], []];
  for (let number = 1; number <= count; number++) {
    const [ts, userId] = [START_MS + Math.floor((number * SPAN_MS) / count), random.skewed(200)];
    const written = { ts, userId, text: `Message ${number}`, user: `User ${userId}` };
    if (posts.length === 0 || random.chance(0.1)) {
      posts.push({ ...written, postId: posts.length + 1 });
    } else if (random.chance(0.3)) {
      friendships.push({ ts, userId1: userId, userId2: random.skewed(200) });
    } else {
      const [isReply, postId] = [random.chance(0.2), posts.length + 1 - random.skewed(Math.min(posts.length, 30))];
      comments.push({
        ...written,
        commentId: number,
        repliesTo: isReply ? number - 1 : null,
        postId: isReply ? null : postId,
      });
    }
  }
  return { friendships, posts, comments };
}
