import { PARTIAL, type RecordHeader, writeHeader } from "../../state/record.ts";
import type { Route, Summariser } from "../operation.ts";
import type { Refusal } from "../reject.ts";
import type { MeasureReader } from "./measure-reader.ts";
import type { Totals } from "./totals.ts";
import { nextTick, type Windows } from "./windows.ts";

/** A partial waits in its joiner until time has passed all of it, so it spans no more than this. */
const MAX_SPAN_MS = 10_000;
/** A router's memory for one source's partials. */
const MAX_PARTIALS = 10_000;
const MAX_HELD_ID_BYTES = 1 << 20;
/** A joiner adds a partial in one step, so this keeps that step short. */
const MAX_PARTIAL_ID_BYTES = 32 * 1024;

/** Sends each record as the totals of itself alone. */
export class OneByOne implements Summariser {
  readonly paths: readonly string[][];
  private readonly reader: MeasureReader;

  constructor(reader: MeasureReader) {
    this.reader = reader;
    this.paths = reader.paths;
  }

  add(json: Buffer, header: RecordHeader, key: Buffer, route: Route): Refusal | undefined {
    const refusal = this.reader.read(json);
    if (refusal) return refusal;
    const totals = this.reader.newTotals();
    this.reader.addTo(totals);
    send(header, key.subarray(0, header.keyBytes + header.dedupeBytes), totals, route);
    return undefined;
  }

  flush(): void {}
}

interface Partial {
  readonly header: { -readonly [Field in keyof RecordHeader]: RecordHeader[Field] };
  readonly totals: Totals;
  idBytes: number;
}

/** Records of one partition that count in the same windows and the same early rows. */
interface Slice {
  readonly origin: number;
  /** The last instant before anything happens that could tell them apart. */
  readonly due: number;
  readonly firstWindow: number;
  readonly lastWindow: number;
  readonly partials: Map<string, Partial>;
}

/** Sums up each key's records in the router, so that a hot key costs its joiner little. */
export class Combiner implements Summariser {
  readonly paths: readonly string[][];
  private readonly reader: MeasureReader;
  private readonly windows: Windows;
  private readonly emitEveryMs: number;
  private readonly slices = new Map<string, Slice>();
  private current: Slice | undefined;
  private partials = 0;
  private idBytes = 0;

  constructor(reader: MeasureReader, windows: Windows, emitEveryMs: number) {
    this.reader = reader;
    this.paths = reader.paths;
    this.windows = windows;
    this.emitEveryMs = emitEveryMs;
  }

  add(json: Buffer, header: RecordHeader, key: Buffer, route: Route): Refusal | undefined {
    const { reader } = this;
    const refusal = reader.read(json);
    if (refusal) return refusal;
    const slice = this.sliceOf(header);
    const keyText = key.toString("latin1", 0, header.keyBytes);
    const partial = slice.partials.get(keyText) ?? this.open(slice, keyText, header);
    reader.addTo(partial.totals);
    partial.header.offset = header.offset;
    partial.header.time = Math.max(partial.header.time, header.time);
    partial.idBytes += reader.idBytes;
    this.idBytes += reader.idBytes;
    if (partial.idBytes >= MAX_PARTIAL_ID_BYTES) {
      sendPartial(keyText, partial, route);
      slice.partials.delete(keyText);
    }
    if (this.partials >= MAX_PARTIALS || this.idBytes >= MAX_HELD_ID_BYTES) this.flush(route);
    return undefined;
  }

  flush(route: Route): void {
    for (const { partials } of this.slices.values()) for (const [key, one] of partials) sendPartial(key, one, route);
    this.slices.clear();
    [this.current, this.partials, this.idBytes] = [undefined, 0, 0];
  }

  private sliceOf({ origin, time, due: own }: RecordHeader): Slice {
    const { windows, current } = this;
    const close = windows.close(windows.firstOpenAt(own));
    const due = Math.min(close, nextTick(own, this.emitEveryMs), nextTick(own, MAX_SPAN_MS)) - 1;
    const [firstWindow, lastWindow] = [windows.firstHolding(time), windows.lastHolding(time)];
    const isCurrent = current?.origin === origin && current.due === due;
    if (isCurrent && current.firstWindow === firstWindow && current.lastWindow === lastWindow) return current;
    const name = `${origin} ${due} ${firstWindow} ${lastWindow}`;
    this.current = this.slices.get(name) ?? { origin, due, firstWindow, lastWindow, partials: new Map() };
    this.slices.set(name, this.current);
    return this.current;
  }

  private open({ due, partials }: Slice, key: string, first: RecordHeader): Partial {
    const header = { ...first, due, flags: PARTIAL, dedupeBytes: 4 };
    const partial = { header, totals: this.reader.newTotals(), idBytes: 0 };
    partials.set(key, partial);
    this.partials++;
    this.idBytes += key.length;
    return partial;
  }
}

function sendPartial(key: string, { header, totals }: Partial, route: Route): void {
  for (const tally of totals.tallies) if (tally.ids) tally.ids = [...new Set(tally.ids)];
  const keyAndCount = Buffer.allocUnsafe(key.length + 4);
  keyAndCount.write(key, "latin1");
  keyAndCount.writeUInt32LE(totals.records, key.length);
  send(header, keyAndCount, totals, route);
}

function send(header: RecordHeader, key: Buffer, totals: Totals, route: Route): void {
  const [json, out] = [JSON.stringify(totals), route(header.group)];
  writeHeader(out, header, Buffer.byteLength(json));
  out.copy(key);
  out.text(json);
}
