const NAMES = ["short-video", "training-samples", "ad-events", "users-tweets", "social-network", "daily-visitors"];
const name = NAMES.find((one) => one === process.argv[2]);

if (name) {
  await import(`./${name}/start.ts`);
} else {
  console.error(`Name an example: npm run example -- ${NAMES.join(" | ")}`);
  process.exitCode = 2;
}

export {};
