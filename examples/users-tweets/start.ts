import { Example } from "../example.ts";
import { generateTweets } from "./feed.ts";

const example = new Example("users-tweets");
example.write(generateTweets());
await example.run(example.manifest("job"), 5);
