import { on } from "node:events";
import { Worker } from "node:worker_threads";
import type { Position, Turn } from "./consumer.ts";
import { Model } from "./model.ts";
import { load, save } from "./model-file.ts";
import type { Origin } from "./partitions.ts";
import { shapeOf, type Task } from "./task.ts";
import type { Assignment } from "./thread.ts";

/** A thread does not inherit the loader that reads TypeScript. */
const THREAD = `import("tsx/esm/api").then(({ register }) => {
  register();
  return import(${JSON.stringify(new URL("thread.ts", import.meta.url))});
})`;

export interface Training {
  readonly task: Task;
  readonly origin: Origin;
  readonly threads: number;
  readonly roundMs: number;
  readonly untilEnd: boolean;
  /** Where the model is saved and resumed from, and the id of the topic that its offsets refer to. */
  readonly store?: { readonly path: string; readonly topicId: string };
}

export interface Round {
  readonly model: Model;
  readonly positions: readonly Position[];
  readonly trainedIds: readonly string[];
}

/**
 * Trains in rounds, and yields each once it is saved. Within a round no consumer waits for another. Between rounds all
 * stand still, so the saved weights hold just the samples before the saved positions: after a crash, what is read
 * again has also been unlearned.
 */
export async function* train({ task, origin, threads, roundMs, untilEnd, store }: Training): AsyncGenerator<Round> {
  const identity = { task, partitions: origin.partitions, topicId: store?.topicId };
  const saved = store && load(store.path, identity);
  const model = Model.create(shapeOf(task));
  if (saved) model.memory.set(saved.memory);
  let positions = saved?.positions ?? Array.from({ length: origin.partitions }, (_, index) => start(index));

  const crew = deal(positions, threads).map((own) => hire({ task, origin, memory: model.memory, positions: own }));
  try {
    for (let isOver = false; !isOver; ) {
      const turns = (await Promise.all(crew.map((thread) => thread.takeTurns(roundMs, untilEnd)))).flat();
      const hasMoved = turns.some(({ position }) => position.offset !== positions[position.partition]?.offset);
      positions = turns.map(({ position }) => position).sort((a, b) => a.partition - b.partition);
      if (store && hasMoved) save(store.path, { identity, memory: model.memory, positions });
      isOver = untilEnd && turns.every(({ isAtEnd }) => isAtEnd);
      yield { model, positions, trainedIds: turns.flatMap(({ trainedIds }) => trainedIds) };
    }
  } finally {
    await Promise.all(crew.map((thread) => thread.stop()));
  }
}

export function total(positions: readonly Position[], count: "trained" | "positives" | "skipped"): number {
  return positions.reduce((sum, position) => sum + position[count], 0);
}

function start(partition: number): Position {
  return { partition, trained: 0, positives: 0, skipped: 0 };
}

function deal(positions: readonly Position[], threads: number): Position[][] {
  const hands = Math.min(threads, positions.length);
  return Array.from({ length: hands }, (_, hand) => positions.filter(({ partition }) => partition % hands === hand));
}

interface Thread {
  takeTurns(turnMs: number, untilEnd: boolean): Promise<Turn[]>;
  stop(): Promise<unknown>;
}

function hire(workerData: Assignment): Thread {
  const worker = new Worker(THREAD, { eval: true, workerData });
  const answers = on(worker, "message");
  return {
    async takeTurns(turnMs, untilEnd) {
      worker.postMessage({ turnMs, untilEnd });
      return (await answers.next()).value[0];
    },
    stop: () => worker.terminate(),
  };
}
