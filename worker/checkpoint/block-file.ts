import { checkVersion, unreadable } from "../control/stored.ts";
import type { BlockSpan } from "../state/blocks.ts";

/*
 * "SJB", u8 version, and then for each block, little-endian:
 *   f64 due   f64 offset   u32 origin   f64 last due   u32 size   the block as it lies in RocksDB
 */
const MAGIC = "SJB";
const VERSION = 1;
const ENTRY_BYTES = 32;

export interface StoredBlock {
  readonly span: BlockSpan;
  readonly compressed: Buffer;
}

export function encodeBlockFile(blocks: readonly StoredBlock[]): Buffer {
  const entries = blocks.flatMap(({ span, compressed }) => {
    const entry = Buffer.alloc(ENTRY_BYTES);
    entry.writeDoubleLE(span.due, 0);
    entry.writeDoubleLE(span.offset, 8);
    entry.writeUInt32LE(span.origin, 16);
    entry.writeDoubleLE(span.lastDue, 20);
    entry.writeUInt32LE(compressed.length, 28);
    return [entry, compressed];
  });
  return Buffer.concat([Buffer.from(MAGIC), Buffer.of(VERSION), ...entries]);
}

export function* decodeBlockFile(file: Buffer): Iterable<StoredBlock> {
  checkVersion("block file", file.toString("latin1", 0, MAGIC.length) === MAGIC && file[MAGIC.length], VERSION);
  for (let at = MAGIC.length + 1; at < file.length; ) {
    const start = at + ENTRY_BYTES;
    const end = start <= file.length ? start + file.readUInt32LE(at + 28) : start;
    if (end > file.length) throw unreadable("block file", "it is cut short");
    const span = {
      due: file.readDoubleLE(at),
      offset: file.readDoubleLE(at + 8),
      origin: file.readUInt32LE(at + 16),
      lastDue: file.readDoubleLE(at + 20),
    };
    yield { span, compressed: file.subarray(start, end) };
    at = end;
  }
}
