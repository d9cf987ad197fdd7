import { Random } from "../random.ts";

const START_MS = Date.UTC(2026, 0, 15, 18);
const EVENTS = 6000;

/** Ten minutes of two regions. Some events reach both or come twice, some are broken, and some are hours old. */
export function generateAds(): Record<"ad-events-east" | "ad-events-west" | "orders", object[]> {
  const random = new Random(1);
  const [east, west, orders]: [object[], object[], object[]] = [[], [], []];
  for (let number = 0; number < EVENTS; number++) {
    const [receivedAt, userId] = [START_MS + 100 * number, random.skewed(800)];
    const event = {
      eventId: `e${number}`,
      type: random.chance(0.01) ? "test" : random.chance(0.15) ? "click" : "impression",
      adId: random.chance(0.01) ? "" : `ad${random.skewed(12)}`,
      userId,
      ts: receivedAt - (random.chance(0.01) ? 7_200_000 : random.int(0, 3000)),
      receivedAt,
    };
    for (let copies = random.chance(0.1) ? 2 : 1; copies > 0; copies--) random.pick([east, west]).push(event);
    if (random.chance(0.05)) orders.push({ orderId: number, userId, ts: receivedAt });
  }
  return { "ad-events-east": east, "ad-events-west": west, orders };
}
