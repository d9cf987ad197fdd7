import { Example } from "../example.ts";
import { generateAds } from "./feed.ts";
import { startOrderService } from "./order-service.ts";

const example = new Example("ad-events");
example.write(generateAds());
await example.run(example.manifest("events"));
await example.run(example.manifest("counts"));

const { server, url } = await startOrderService();
await example.run(example.variant("orders", ({ spec }) => Object.assign(spec.sources[0]?.lookup ?? {}, { url })));
server.close();
