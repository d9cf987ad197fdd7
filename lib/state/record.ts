import { ByteWriter } from "../base/bytes/byte-writer.ts";
import { dataOf } from "../base/bytes/data-view.ts";
import { MIN_WATERMARK } from "../base/event-time.ts";

/*
 * A routed record has one layout in frames, blocks and indexes, so that moving it is one copy. Little-endian:
 *
 *   u32 size   f64 effective time   f64 delay   f64 offset   u16 partition   u16 source
 *   u16 key group and flags   u16 key size   u16 dedupe size   [u32 ordinal]   [u16 size, id]
 *   key   dedupe fields   JSON (may be empty)
 *
 * The ordinal is there only where it is not 0, and the id where the source has one. A flag tells of each.
 * A table join has no `dedupe`, and keeps its `id` fields in that place.
 */
const EFFECTIVE_TIME = 4;
const DELAY = 12;
const OFFSET = 20;
const SOURCE_PARTITION = 28;
const GROUP = 32;
const KEY_SIZE = 34;
const DEDUPE_SIZE = 36;
/** Without an ordinal. */
export const HEADER_BYTES = 38;
export const ORDINAL_BYTES = 4;
export const ID_SIZE_BYTES = 2;

const GROUP_MASK = 0x3ff;
const HAS_ORDINAL = 0x1000;
const HAS_ID = 0x2000;
/** A delete that was a Kafka record with no value. Its time is from another clock than those of its topic's records. */
export const TOMBSTONE = 0x4000;
/** It is an element of a list, whose index is the low half of its ordinal. */
export const UNNESTED = 0x8000;
/** A field of its key is missing, and stands as empty text. It matches nothing. */
export const KEYLESS = 0x400;
/** It sums up records of one partition, the last of which gave it its offset. For dedupe fields it has their u32 count. */
export const PARTIAL = 0x800;

/** A place in the one total order of records: by effective time, then source, id, partition, offset and ordinal. */
export interface Ordered {
  /** The event time at which the record takes effect. It is its own time unless it came behind its watermark. */
  readonly effectiveTime: number;
  /** Source and partition in one number. */
  readonly sourcePartition: number;
  readonly offset: number;
  /** Tells apart, from 0, the records that were made from one. */
  readonly ordinal: number;
  /** Its source's `id` fields, in the form of a key and with a character for each byte. Empty or absent without them. */
  readonly idKey?: string;
}

/** Remembers where a record stood. At first it is before them all. */
export class SortKey implements Ordered {
  effectiveTime = MIN_WATERMARK;
  sourcePartition = 0;
  offset = 0.5;
  ordinal = 0;
  idKey = "";

  moveTo({ effectiveTime, sourcePartition, offset, ordinal, idKey = "" }: Ordered): this {
    this.effectiveTime = effectiveTime;
    this.sourcePartition = sourcePartition;
    this.offset = offset;
    this.ordinal = ordinal;
    this.idKey = idKey;
    return this;
  }
}

export function compareOrder(a: Ordered, b: Ordered): number {
  return a.effectiveTime - b.effectiveTime || compareTies(a, b);
}

/** By the records' own times, whenever they took effect, and then by id and position. */
export function compareTimes(a: RecordHeader, b: RecordHeader): number {
  return a.time - b.time || compareTies(a, b);
}

function compareTies(a: Ordered, b: Ordered): number {
  return (
    compareIds(a.sourcePartition, a.idKey ?? "", b.sourcePartition, b.idKey ?? "") ||
    a.sourcePartition - b.sourcePartition ||
    a.offset - b.offset ||
    a.ordinal - b.ordinal
  );
}

/** 0 unless they are two ids of one source. Each field starts with its size, so whole numbers order by value. */
export function compareIds(ourPartition: number, ours: string, theirPartition: number, theirs: string): number {
  if (ours === theirs || sourceOf(ourPartition) !== sourceOf(theirPartition)) return 0;
  return ours < theirs ? -1 : 1;
}

export function sourcePartitionOf(source: number, partition: number): number {
  return source * 0x10000 + partition;
}

export function sourceOf(sourcePartition: number): number {
  return sourcePartition >>> 16;
}

export interface RecordHeader extends Ordered {
  readonly time: number;
  readonly group: number;
  readonly flags: number;
  readonly keyBytes: number;
  readonly dedupeBytes: number;
}

/** The caller goes on to write the key, the dedupe fields and `jsonBytes` of JSON. */
export function writeHeader(out: ByteWriter, header: RecordHeader, jsonBytes: number): void {
  const { ordinal, idKey } = header;
  const idAt = ordinal === 0 ? HEADER_BYTES : HEADER_BYTES + ORDINAL_BYTES;
  const headerBytes = idKey ? idAt + ID_SIZE_BYTES + idKey.length : idAt;
  const parts = (ordinal === 0 ? 0 : HAS_ORDINAL) | (idKey ? HAS_ID : 0);
  const at = out.skip(headerBytes);
  const { data } = out;
  data.setUint32(at, headerBytes + header.keyBytes + header.dedupeBytes + jsonBytes, true);
  data.setFloat64(at + EFFECTIVE_TIME, header.effectiveTime, true);
  data.setFloat64(at + DELAY, header.effectiveTime - header.time, true);
  data.setFloat64(at + OFFSET, header.offset, true);
  data.setUint32(at + SOURCE_PARTITION, header.sourcePartition, true);
  data.setUint16(at + GROUP, header.group | header.flags | parts, true);
  data.setUint16(at + KEY_SIZE, header.keyBytes, true);
  data.setUint16(at + DEDUPE_SIZE, header.dedupeBytes, true);
  if (ordinal !== 0) data.setUint32(at + HEADER_BYTES, ordinal, true);
  if (!idKey) return;
  data.setUint16(at + idAt, idKey.length, true);
  out.bytes.write(idKey, at + idAt + ID_SIZE_BYTES, "latin1");
}

/** A movable window on records that lie end to end in a buffer. Whoever keeps a record copies its bytes. */
export class RecordView implements RecordHeader {
  readonly bytes: Buffer;
  readonly data: DataView;
  start = 0;
  end = 0;
  effectiveTime = 0.5;
  sourcePartition = 0;
  offset = 0.5;
  private groupAndFlags = 0;

  /** It stands before the first record. */
  constructor(bytes: Buffer) {
    this.bytes = bytes;
    this.data = dataOf(bytes);
  }

  next(): boolean {
    if (this.end >= this.bytes.length) return false;
    this.moveTo(this.end);
    return true;
  }

  moveTo(start: number): this {
    const { data } = this;
    this.start = start;
    this.end = start + data.getUint32(start, true);
    this.effectiveTime = data.getFloat64(start + EFFECTIVE_TIME, true);
    this.offset = data.getFloat64(start + OFFSET, true);
    this.sourcePartition = data.getUint32(start + SOURCE_PARTITION, true);
    this.groupAndFlags = data.getUint16(start + GROUP, true);
    return this;
  }

  get time(): number {
    return this.effectiveTime - this.data.getFloat64(this.start + DELAY, true);
  }

  /** Only for a copy that its caller owns. */
  setTime(time: number): void {
    this.data.setFloat64(this.start + DELAY, this.effectiveTime - time, true);
  }

  get source(): number {
    return sourceOf(this.sourcePartition);
  }

  get partition(): number {
    return this.sourcePartition & 0xffff;
  }

  get ordinal(): number {
    return this.hasOrdinal ? this.data.getUint32(this.start + HEADER_BYTES, true) : 0;
  }

  get group(): number {
    return this.groupAndFlags & GROUP_MASK;
  }

  get flags(): number {
    return this.groupAndFlags & ~(GROUP_MASK | HAS_ORDINAL | HAS_ID);
  }

  /** How many of a source's records it stands for. */
  get count(): number {
    return this.flags & PARTIAL ? this.data.getUint32(this.keyEnd, true) : 1;
  }

  get keyBytes(): number {
    return this.data.getUint16(this.start + KEY_SIZE, true);
  }

  get dedupeBytes(): number {
    return this.data.getUint16(this.start + DEDUPE_SIZE, true);
  }

  get keyStart(): number {
    const parts = this.groupAndFlags & (HAS_ORDINAL | HAS_ID);
    if (parts === 0) return this.start + HEADER_BYTES;
    const { idAt } = this;
    return parts & HAS_ID ? idAt + ID_SIZE_BYTES + this.data.getUint16(idAt, true) : idAt;
  }

  get idKey(): string {
    if ((this.groupAndFlags & HAS_ID) === 0) return "";
    return this.bytes.toString("latin1", this.idStart, this.keyStart);
  }

  /** Its id lies from here to its key. */
  get idStart(): number {
    return this.groupAndFlags & HAS_ID ? this.idAt + ID_SIZE_BYTES : this.idAt;
  }

  get keyEnd(): number {
    return this.keyStart + this.keyBytes;
  }

  get jsonStart(): number {
    return this.keyEnd + this.dedupeBytes;
  }

  private get idAt(): number {
    return this.start + (this.hasOrdinal ? HEADER_BYTES + ORDINAL_BYTES : HEADER_BYTES);
  }

  private get hasOrdinal(): boolean {
    return (this.groupAndFlags & HAS_ORDINAL) !== 0;
  }
}

const bytes = new ByteWriter();
let view = new RecordView(bytes.bytes);

/** A copy of the record that takes effect at another time, to be appended to a timeline. It is valid until the next call. */
export function timerOf(record: RecordView, effectiveTime: number, keeps: "key" | "json"): RecordView {
  const { time, sourcePartition, offset, ordinal, group, keyBytes, idKey } = record;
  const jsonBytes = keeps === "json" ? record.end - record.jsonStart : 0;
  const flags = record.flags & ~PARTIAL;
  bytes.length = 0;
  writeHeader(
    bytes,
    { effectiveTime, time, sourcePartition, offset, ordinal, group, flags, keyBytes, dedupeBytes: 0, idKey },
    jsonBytes,
  );
  bytes.append(record.data, record.keyStart, record.keyEnd);
  bytes.append(record.data, record.end - jsonBytes, record.end);
  if (view.bytes !== bytes.bytes) view = new RecordView(bytes.bytes);
  return view.moveTo(0);
}
