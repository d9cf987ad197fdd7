import { once } from "node:events";
import { createServer, type Server } from "node:http";
import type { AddressInfo } from "node:net";

const RESTAURANTS = ["Noodle Bar", "Taqueria", "Green Bowl"];

/** One order in ten is unknown. */
export function detailsOf(orderId: number): { restaurant?: string; amount: number } | undefined {
  return orderId % 10 === 0 ? undefined : { restaurant: RESTAURANTS[orderId % 3], amount: 8 + (orderId % 40) / 2 };
}

/** Stands for the service that knows each order, on a free port of this machine. */
export async function startOrderService(): Promise<{ server: Server; url: string }> {
  const server = createServer((request, response) => {
    const details = detailsOf(Number(request.url?.split("/").at(-1)));
    response.writeHead(details ? 200 : 404).end(JSON.stringify(details));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return { server, url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/v1/orders/{orderId}` };
}
