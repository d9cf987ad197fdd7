import type { ByteWriter } from "../../bytes/byte-writer.ts";

/*
 * An entry of a table has one layout on disk and in the table's log. Little-endian:
 *
 *   u32 size   u16 key group   u16 key size   f64 expiry   key   value (empty for a deletion)
 */
const HEADER_BYTES = 16;

/** Empties `out` and starts an entry in it. The caller writes the value, if any, and calls `endEntry`. */
export function startEntry(out: ByteWriter, key: string, group: number, expiresAt: number): void {
  out.length = 0;
  out.skip(HEADER_BYTES + key.length);
  out.bytes.writeUInt16LE(group, 4);
  out.bytes.writeUInt16LE(key.length, 6);
  out.bytes.writeDoubleLE(expiresAt, 8);
  out.bytes.write(key, HEADER_BYTES, "latin1");
}

export function endEntry(out: ByteWriter): Buffer {
  out.bytes.writeUInt32LE(out.length, 0);
  return out.view();
}

export function groupOfEntry(entry: Buffer): number {
  return entry.readUInt16LE(4);
}

export function expiryOf(entry: Buffer): number {
  return entry.readDoubleLE(8);
}

export function keyOfEntry(entry: Buffer): string {
  return entry.toString("latin1", HEADER_BYTES, valueStart(entry));
}

export function valueStart(entry: Buffer): number {
  return HEADER_BYTES + entry.readUInt16LE(6);
}

/** The entries that lie end to end in a block of the log. */
export function* entriesIn(block: Buffer): Iterable<Buffer> {
  for (let at = 0; at < block.length; at += block.readUInt32LE(at)) {
    yield block.subarray(at, at + block.readUInt32LE(at));
  }
}
