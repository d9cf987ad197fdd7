import { crc32 } from "@node-rs/crc32";
import { compressLz4, decompressLz4 } from "../bytes/lz4.ts";
import { type Barrier, barrierSchema } from "../checkpoint/checkpoint.ts";
import { checkVersion, storedFormat, unreadable } from "../control/stored.ts";
import type { Progress } from "../engine/watermarks.ts";
import { HEADER_BYTES as RECORD_HEADER_BYTES, RecordView } from "../state/record.ts";

/*
 * One Kafka record of the shuffle topic: u8 version, u8 kind, u16 router, u32 CRC-32 of all the rest,
 * and then, little-endian,
 *   records:  u32 size, and one LZ4 block of routed records
 *   progress: f64 watermark, f64 active watermark, f64 highest time, f64 idle ms
 *   barrier:  JSON
 * A joiner trusts what a frame holds, and a batch's checksum says only that the broker has what its last writer sent.
 */
const VERSION = 1;
const KINDS = ["records", "progress", "barrier"] as const;
const PROGRESS_FIELDS = ["watermark", "activeWatermark", "highestTime", "idleMs"] as const;
const CHECKSUM_AT = 4;
const HEADER_BYTES = 8;
/** Far above any frame that a router cuts. It keeps a damaged size from taking all memory. */
const MAX_RECORDS_BYTES = 16 << 20;

const barrierFormat = storedFormat("barrier", 1, barrierSchema);

export type Frame = { readonly router: number } & (
  | { readonly kind: "records"; readonly records: Buffer; readonly compressed: Buffer }
  | { readonly kind: "progress"; readonly progress: Progress }
  | { readonly kind: "barrier"; readonly barrier: Barrier }
);

export function recordsFrame(router: number, records: Buffer): Frame {
  return { kind: "records", router, records, compressed: compressLz4(records) };
}

export function encodeFrame(frame: Frame): Buffer {
  const header = Buffer.of(VERSION, KINDS.indexOf(frame.kind), frame.router & 0xff, frame.router >>> 8, 0, 0, 0, 0);
  const bytes = Buffer.concat([header, encodeBody(frame)]);
  bytes.writeUInt32LE(checksumOf(bytes), CHECKSUM_AT);
  return bytes;
}

export function decodeFrame(bytes: Buffer): Frame {
  if (bytes.length < HEADER_BYTES + 4) throw unreadable("frame", "it is cut short");
  checkVersion("frame", bytes[0], VERSION);
  if (bytes.readUInt32LE(CHECKSUM_AT) !== checksumOf(bytes)) throw unreadable("frame", "it fails its checksum");
  const [router, body] = [bytes.readUInt16LE(2), bytes.subarray(HEADER_BYTES)];
  const kind = KINDS[bytes[1] as number];
  if (kind === "barrier") return { kind, router, barrier: barrierFormat.decode(body) };
  if (kind === "records") return { kind, router, records: checkBounds(decompress(body)), compressed: body };
  if (kind !== "progress" || body.length !== 8 * PROGRESS_FIELDS.length)
    throw unreadable("frame", "it is of no known kind");
  const entries = PROGRESS_FIELDS.map((field, index) => [field, body.readDoubleLE(8 * index)]);
  return { kind, router, progress: Object.fromEntries(entries) };
}

function checksumOf(frame: Buffer): number {
  return crc32(frame.subarray(HEADER_BYTES), crc32(frame.subarray(0, CHECKSUM_AT)));
}

/** Whoever walks the records goes by their sizes, and would never get past a size of zero. */
function checkBounds(records: Buffer): Buffer {
  for (const record = new RecordView(records); record.end < records.length; ) {
    const fits = record.end + RECORD_HEADER_BYTES <= records.length && record.next();
    if (!fits || record.jsonStart > record.end || record.end > records.length)
      throw unreadable("frame", "a record in it overruns its size");
  }
  return records;
}

function encodeBody(frame: Frame): Buffer {
  if (frame.kind === "records") return frame.compressed;
  if (frame.kind === "barrier") return barrierFormat.encode(frame.barrier);
  const body = Buffer.allocUnsafe(8 * PROGRESS_FIELDS.length);
  for (const [index, field] of PROGRESS_FIELDS.entries()) body.writeDoubleLE(frame.progress[field], 8 * index);
  return body;
}

function decompress(body: Buffer): Buffer {
  if (body.readUInt32LE(0) > MAX_RECORDS_BYTES) throw unreadable("frame", "it claims an impossible size");
  try {
    return decompressLz4(body);
  } catch {
    throw unreadable("frame", "it does not decompress");
  }
}
