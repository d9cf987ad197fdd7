import { compressSync } from "lz4-napi";
import { ByteWriter } from "../../bytes/byte-writer.ts";
import type { Block, BlockStore } from "../blocks.ts";

export interface LogSnapshot {
  /** The numbers of its blocks, from `first` up to but not including `end`. */
  readonly first: number;
  readonly end: number;
  readonly blocks: Block[];
}

/**
 * A table's changes in order, as numbered blocks: a block's `due` is its number. Blocks never change, so a
 * checkpoint saves them just as it saves a timeline's, and never has to read the table itself.
 */
export class TableLog {
  private readonly store: BlockStore;
  private readonly blockBytes: number;
  private readonly open = new ByteWriter();
  private readonly blocks: Block[] = [];
  private first = 0;

  constructor(store: BlockStore, blockBytes: number) {
    this.store = store;
    this.blockBytes = blockBytes;
  }

  append(entry: Buffer): void {
    this.open.copy(entry);
    if (this.open.length >= this.blockBytes) this.cut();
  }

  /** Ends the open block, and returns the number of the next. */
  cut(): number {
    if (this.open.length > 0) {
      const number = this.first + this.blocks.length;
      const span = { due: number, lastDue: number, origin: 0, offset: 0 };
      this.blocks.push(this.store.add(span, compressSync(this.open.view())));
      this.open.length = 0;
    }
    return this.first + this.blocks.length;
  }

  dropBefore(number: number): void {
    for (const block of this.blocks.splice(0, number - this.first)) this.store.drop(block);
    this.first = number;
  }

  snapshot(): LogSnapshot {
    return { end: this.cut(), first: this.first, blocks: [...this.blocks] };
  }
}
