import { ByteWriter } from "../../../lib/base/bytes/byte-writer.ts";
import { PARTIAL, type RecordHeader, writeHeader } from "../../../lib/state/record.ts";
import type { Refusal } from "../../records/reject.ts";
import type { PreAggregator, Route } from "../operator.ts";
import { type Accumulators, packAccumulators } from "./accumulators.ts";
import type { MeasureReader } from "./measure-reader.ts";
import { packText } from "./packing.ts";
import { nextTick, type Windows } from "./windows.ts";

/** A partial waits in its joiner until time has passed all of it, so it spans no more than this. */
const MAX_SPAN_MS = 10_000;
/** A router's memory for one source's partials. */
const MAX_KEYS = 10_000;
const MAX_HELD_BYTES = 1 << 20;
/** A joiner adds a partial in one step, so this keeps that step short. */
const MAX_PARTIAL_BYTES = 32 * 1024;

/** Sends each record as the accumulators of itself alone. */
export class OneByOne implements PreAggregator {
  readonly paths: readonly string[][];
  private readonly reader: MeasureReader;

  constructor(reader: MeasureReader) {
    this.reader = reader;
    this.paths = reader.paths;
  }

  add(json: Buffer, header: RecordHeader, key: Buffer, route: Route): Refusal | undefined {
    const refusal = this.reader.read(json, header);
    if (refusal) return refusal;
    const accumulators = this.reader.newAccumulators();
    this.reader.addTo(accumulators);
    body.length = 0;
    body.copy(key, 0, header.keyBytes + header.dedupeBytes);
    send(header, accumulators, route);
    return undefined;
  }

  flush(): void {}
}

interface PartialAggregate {
  /** With a character for each byte. */
  readonly key: string;
  readonly group: number;
  /** The latest of its records' times, and the position of the last. */
  time: number;
  offset: number;
  ordinal: number;
  readonly accumulators: Accumulators;
  addedBytes: number;
}

/** Records of one partition that count in the same windows and the same early rows. */
interface Slice {
  readonly sourcePartition: number;
  /** The last instant before anything happens that could tell them apart. */
  readonly effectiveTime: number;
  readonly firstWindow: number;
  readonly lastWindow: number;
  /** Null for a key whose records so far have all been sent. */
  readonly partials: Map<string, PartialAggregate | null>;
}

/**
 * Sums up each key's records in the router, so that a hot key costs its joiner little. A key's first record goes at
 * once: most keys have no second, and holding their accumulators would cost more in garbage than summing saves.
 */
export class Combiner implements PreAggregator {
  readonly paths: readonly string[][];
  private readonly reader: MeasureReader;
  private readonly windows: Windows;
  private readonly emitEveryMs: number;
  private readonly slices = new Map<string, Slice>();
  private current: Slice | undefined;
  private keys = 0;
  private heldBytes = 0;

  constructor(reader: MeasureReader, windows: Windows, emitEveryMs: number) {
    this.reader = reader;
    this.paths = reader.paths;
    this.windows = windows;
    this.emitEveryMs = emitEveryMs;
  }

  add(json: Buffer, header: RecordHeader, key: Buffer, route: Route): Refusal | undefined {
    const { reader } = this;
    const refusal = reader.read(json, header);
    if (refusal) return refusal;
    const slice = this.sliceOf(header);
    const keyText = key.toString("latin1", 0, header.keyBytes);
    const held = slice.partials.get(keyText);
    const partial = held ?? this.newPartial(keyText, header);
    reader.addTo(partial.accumulators);
    partial.offset = header.offset;
    partial.ordinal = header.ordinal;
    partial.time = Math.max(partial.time, header.time);
    partial.addedBytes += reader.addedBytes;
    if (held === undefined) this.keys++;
    this.heldBytes += held === undefined ? keyText.length : reader.addedBytes;
    if (held === undefined || partial.addedBytes >= MAX_PARTIAL_BYTES) {
      sendPartial(reader, slice, partial, route);
      slice.partials.set(keyText, null);
    } else if (held === null) {
      slice.partials.set(keyText, partial);
    }
    if (this.keys >= MAX_KEYS || this.heldBytes >= MAX_HELD_BYTES) this.flush(route);
    return undefined;
  }

  flush(route: Route): void {
    for (const slice of this.slices.values()) {
      for (const partial of slice.partials.values()) if (partial) sendPartial(this.reader, slice, partial, route);
    }
    this.slices.clear();
    [this.current, this.keys, this.heldBytes] = [undefined, 0, 0];
  }

  private sliceOf({ sourcePartition, time, effectiveTime: own }: RecordHeader): Slice {
    const { windows, current } = this;
    const close = windows.close(windows.firstOpenAt(own));
    const effectiveTime = Math.min(close, nextTick(own, this.emitEveryMs), nextTick(own, MAX_SPAN_MS)) - 1;
    const firstWindow = windows.firstHolding(time);
    const lastWindow = windows.lastHolding(time);
    const isCurrent = current?.sourcePartition === sourcePartition && current.effectiveTime === effectiveTime;
    if (isCurrent && current.firstWindow === firstWindow && current.lastWindow === lastWindow) return current;
    const name = `${sourcePartition} ${effectiveTime} ${firstWindow} ${lastWindow}`;
    this.current = this.slices.get(name) ?? {
      sourcePartition,
      effectiveTime,
      firstWindow,
      lastWindow,
      partials: new Map(),
    };
    this.slices.set(name, this.current);
    return this.current;
  }

  private newPartial(key: string, { group, time, offset, ordinal }: RecordHeader): PartialAggregate {
    return { key, group, time, offset, ordinal, accumulators: this.reader.newAccumulators(), addedBytes: 0 };
  }
}

const body = new ByteWriter();

function sendPartial(
  reader: MeasureReader,
  { sourcePartition, effectiveTime }: Slice,
  { key, group, time, offset, ordinal, accumulators }: PartialAggregate,
  route: Route,
): void {
  if (accumulators.records > 1) reader.trim(accumulators);
  body.length = 0;
  packText(body, key);
  const countAt = body.skip(4);
  body.bytes.writeUInt32LE(accumulators.records, countAt);
  send(
    {
      effectiveTime,
      time,
      sourcePartition,
      offset,
      ordinal,
      group,
      flags: PARTIAL,
      keyBytes: key.length,
      dedupeBytes: 4,
    },
    accumulators,
    route,
  );
}

/** `body` holds the key and the dedupe fields. The accumulators stand where other records have their JSON. */
function send(header: RecordHeader, accumulators: Accumulators, route: Route): void {
  packAccumulators(body, accumulators);
  const out = route(header.group);
  writeHeader(out, header, body.length - header.keyBytes - header.dedupeBytes);
  out.appendAll(body);
}
