import { ByteWriter } from "../../../lib/base/bytes/byte-writer.ts";
import { mixHash } from "../../../lib/base/bytes/hash.ts";
import { KEY_GROUPS } from "../../../lib/state/key-groups.ts";
import { type RecordHeader, RecordView, writeHeader } from "../../../lib/state/record.ts";
import type { ListOwner } from "../../../lib/state/tables/sorted-lists.ts";
import type { ColumnStep } from "../../graph/steps.ts";
import { groupOf, MAX_KEY_BYTES } from "../../records/key.ts";
import { keyPartsOf, ordinalOf, type SampleLayout } from "./layout.ts";
import type { Parts } from "./parts.ts";

/** An event whose row is due. */
export interface Query {
  readonly event: RecordView;
  /** Which of its rows, from 0. */
  readonly row: number;
  readonly isFinal: boolean;
  /** A column adds its value to these. */
  readonly parts: Parts;
}

/** Puts some of an event's fields together as a key. */
export class QueryKey {
  private readonly parts: readonly number[];
  private readonly key = new ByteWriter(64);

  constructor(layout: SampleLayout, fields: readonly string[]) {
    this.parts = keyPartsOf(layout, fields);
  }

  /** Undefined if it can match nothing. Valid until the next call. */
  of(parts: Parts, group: number): ListOwner | undefined {
    const { key } = this;
    key.length = 0;
    for (const part of this.parts) {
      if (parts.isEmpty(part)) return undefined;
      parts.appendTo(key, part);
    }
    return key.length > MAX_KEY_BYTES ? undefined : { bytes: key.bytes, keyStart: 0, keyBytes: key.length, group };
  }
}

/** Tells the key group of a query in one step. */
export class QueryPartitioner {
  private readonly key: QueryKey;
  private readonly positions: readonly number[];

  constructor(layout: SampleLayout, { shuffleBy }: ColumnStep) {
    this.key = new QueryKey(layout, shuffleBy);
    this.positions = [...shuffleBy.keys()];
  }

  /** Events that can match nothing there are spread evenly, since they may be many. */
  groupOf(parts: Parts, { offset }: RecordHeader): number {
    const key = this.key.of(parts, 0);
    return key ? groupOf(key.bytes, this.positions) : mixHash(offset) % KEY_GROUPS;
  }
}

/** Makes a record of an event's header and key, with other parts. It is valid until the next call. */
export class QueryWriter {
  private readonly out = new ByteWriter();
  private view = new RecordView(this.out.bytes);

  write(event: RecordView, row: number, group: number, { data }: Parts): RecordView {
    const { out } = this;
    const { effectiveTime, sourcePartition, offset, flags, keyBytes, idKey } = event;
    const ordinal = ordinalOf(row, event.ordinal);
    out.length = 0;
    writeHeader(
      out,
      {
        effectiveTime,
        time: effectiveTime,
        sourcePartition,
        offset,
        ordinal,
        group,
        flags,
        keyBytes,
        dedupeBytes: 0,
        idKey,
      },
      data.length,
    );
    out.append(event.data, event.keyStart, event.keyEnd);
    out.appendAll(data);
    if (this.view.bytes !== out.bytes) this.view = new RecordView(out.bytes);
    return this.view.moveTo(0);
  }
}
