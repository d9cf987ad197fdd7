import { Example } from "../example.ts";
import { generateVisits } from "./feed.ts";

const example = new Example("daily-visitors");
example.write(generateVisits());
for (const job of ["total", "by-channel", "sessions"]) await example.run(example.manifest(job));
