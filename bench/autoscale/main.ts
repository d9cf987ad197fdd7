import { simulateDay } from "./day.ts";

const { withinTarget, worstLagSeconds, overIdeal, decisions } = simulateDay();
for (const { second, message } of decisions)
  console.log(`${new Date(1000 * second).toISOString().slice(11, 16)}  ${message}`);
console.log(
  `\nLag within its target: ${(100 * withinTarget).toFixed(2)}% of the day, and ${worstLagSeconds} s at worst.`,
);
console.log(`Worker-hours: ${overIdeal.toFixed(2)} times the ideal, with ${decisions.length} rescales.`);
