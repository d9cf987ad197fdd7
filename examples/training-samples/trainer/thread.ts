import { type MessagePort, parentPort, workerData } from "node:worker_threads";
import { Consumer, type Position } from "./consumer.ts";
import { Model } from "./model.ts";
import type { Origin } from "./partitions.ts";
import { shapeOf, type Task } from "./task.ts";

export interface Assignment {
  readonly task: Task;
  readonly origin: Origin;
  readonly memory: Float32Array;
  readonly positions: readonly Position[];
}

const { task, origin, memory, positions } = workerData as Assignment;
const model = new Model(shapeOf(task), memory);
const consumers = positions.map((position) => new Consumer(task, origin, model, position));
const port = parentPort as MessagePort;

port.on("message", async ({ turnMs, untilEnd }) => {
  port.postMessage(await Promise.all(consumers.map((consumer) => consumer.takeTurn(turnMs, untilEnd))));
});
