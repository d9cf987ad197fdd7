import type { Model } from "./model.ts";
import { type Origin, openPartition, type Partition } from "./partitions.ts";
import { Repeats, type SavedRepeats } from "./repeats.ts";
import { isForTraining, labelOf, type Sample, slotsOf, type Task } from "./task.ts";

/** Where a consumer stands. It means something only beside the weights of the same moment. */
export interface Position {
  readonly partition: number;
  readonly offset?: number;
  readonly repeats?: SavedRepeats;
  readonly trained: number;
  readonly positives: number;
  readonly skipped: number;
}

export interface Turn {
  readonly position: Position;
  readonly trainedIds: string[];
  readonly isAtEnd: boolean;
}

/** Trains the model on one partition. It joins no consumer group and commits no offset to Kafka. */
export class Consumer {
  private readonly task: Task;
  private readonly model: Model;
  private readonly partitions: number;
  private readonly source: Partition;
  private readonly repeats: Repeats;
  private readonly position: { -readonly [Name in keyof Position]: Position[Name] };

  constructor(task: Task, origin: Origin, model: Model, from: Position) {
    this.task = task;
    this.model = model;
    this.partitions = origin.partitions;
    this.source = openPartition(origin, from.partition, task.user);
    this.repeats = new Repeats(from.repeats);
    this.position = { ...from };
  }

  /** Trains for about so long, and stops between two samples. */
  async takeTurn(turnMs: number, untilEnd: boolean): Promise<Turn> {
    const deadline = performance.now() + turnMs;
    const trainedIds: string[] = [];
    for (;;) {
      const { samples, nextOffset, isAtEnd } = await this.source.read(this.position.offset);
      for (const sample of samples) if (this.consume(sample)) trainedIds.push(sample.id);
      this.position.offset = nextOffset;
      if ((isAtEnd && untilEnd) || performance.now() >= deadline)
        return { position: { ...this.position, repeats: this.repeats.save() }, trainedIds, isAtEnd };
    }
  }

  private consume(sample: Sample): boolean {
    const { task, position } = this;
    if (!this.repeats.isNew(sample)) {
      position.skipped++;
      return false;
    }
    if (!isForTraining(task, sample)) return false;
    const label = labelOf(task, sample);
    this.model.learn(slotsOf(task, sample, position.partition, this.partitions), label);
    position.trained++;
    position.positives += label;
    return true;
  }
}
