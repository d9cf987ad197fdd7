import { ByteWriter } from "../base/bytes/byte-writer.ts";
import { compressLz4, decompressLz4 } from "../base/compression/lz4.ts";
import type { Disk } from "./disk.ts";
import type { Ordered, RecordView } from "./record.ts";

/** The stretch of time that a block covers, from the position of its least record. */
export interface BlockSpan extends Omit<Ordered, "ordinal"> {
  readonly lastEffectiveTime: number;
  /** Like `idKey`, it is known only where the block was cut, and is not stored. */
  readonly ordinal?: number;
}

/** Records compressed together, in order unless they are a whole frame. It never changes, so it is uploaded once. */
export interface Block extends BlockSpan {
  readonly ordinal: number;
  readonly id: number;
  readonly sizeBytes: number;
  dropped: boolean;
}

/** What is read from a block lies in native buffers, which are freed only on a turn of the event loop. */
export const READ_BYTES_PER_TURN = 4 << 20;

/** The blocks on disk. */
export class BlockStore {
  sizeBytes = 0;
  /** A running total. */
  readBytes = 0;
  private readonly disk: Disk;
  private nextId = 0;
  private holds = 0;
  private doomed: Block[] = [];

  constructor(disk: Disk) {
    this.disk = disk;
  }

  add(span: BlockSpan, compressed: Buffer): Block {
    // A block need only stand no later than its least record, to be opened in time.
    const { effectiveTime, sourcePartition, offset, ordinal = 0, idKey = "", lastEffectiveTime } = span;
    const block = {
      effectiveTime,
      sourcePartition,
      offset,
      ordinal,
      idKey,
      lastEffectiveTime,
      id: this.nextId++,
      sizeBytes: compressed.length,
      dropped: false,
    };
    this.disk.put(keyOf(block), compressed);
    this.sizeBytes += block.sizeBytes;
    return block;
  }

  readCompressed(block: Block): Buffer {
    const compressed = this.disk.get(keyOf(block));
    if (!compressed) throw new Error(`state block ${block.id} is missing from the local disk`);
    this.readBytes += compressed.length;
    return compressed;
  }

  read(block: Block): Buffer {
    return decompressLz4(this.readCompressed(block));
  }

  drop(block: Block): void {
    if (block.dropped) return;
    block.dropped = true;
    this.sizeBytes -= block.sizeBytes;
    if (this.holds > 0) this.doomed.push(block);
    else this.disk.delete(keyOf(block));
  }

  /** Keeps dropped blocks readable until the returned function is called, for an upload in the background. */
  hold(): () => void {
    this.holds++;
    return () => {
      if (--this.holds > 0) return;
      for (const block of this.doomed.splice(0)) this.disk.delete(keyOf(block));
    };
  }
}

function keyOf({ id }: Block): Buffer {
  const key = Buffer.allocUnsafe(6);
  key.writeUIntBE(id, 0, 6);
  return key;
}

/** Cuts records that come in order into blocks. */
export class BlockCutter {
  private readonly bytes = new ByteWriter();
  private readonly blockBytes: number;
  private readonly onBlock: (span: BlockSpan, compressed: Buffer) => void;
  private span = { effectiveTime: 0, sourcePartition: 0, offset: 0, ordinal: 0, idKey: "", lastEffectiveTime: 0 };

  constructor(blockBytes: number, onBlock: (span: BlockSpan, compressed: Buffer) => void) {
    this.blockBytes = blockBytes;
    this.onBlock = onBlock;
  }

  add(record: RecordView): void {
    const { effectiveTime } = record;
    if (this.bytes.length === 0) {
      // With less than its exact place, all the blocks of one instant would have to be open at once.
      const { sourcePartition, offset, ordinal, idKey } = record;
      this.span = { effectiveTime, sourcePartition, offset, ordinal, idKey, lastEffectiveTime: effectiveTime };
    }
    this.span.lastEffectiveTime = effectiveTime;
    this.bytes.append(record.data, record.start, record.end);
    if (this.bytes.length >= this.blockBytes) this.cut();
  }

  cut(): void {
    if (this.bytes.length > 0) this.onBlock(this.span, compressLz4(this.bytes.view()));
    this.bytes.length = 0;
  }
}
