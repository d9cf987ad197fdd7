import { splitPath } from "../../crds/names.ts";
import { ByteWriter } from "../../lib/base/bytes/byte-writer.ts";
import { formatCount } from "../../lib/base/text.ts";
import { JsonCursor } from "../../lib/formats/json/cursor.ts";
import type { Field, JsonScanner } from "../../lib/formats/json/scanner.ts";
import type { Source } from "../graph/graph.ts";
import type { Refusal } from "../records/reject.ts";

export const MAX_LIST_ELEMENTS = 10_000;
/** Each element takes the rest of its record along, and all of them go into one transaction. */
export const MAX_UNNESTED_BYTES = 32_000_000;

/** A source's `unnest`: makes one record for each element of a scanned record's list. */
export class Unnester {
  readonly list: Field;
  /** The top-level names that it reads, and those that it adds. */
  readonly names: { readonly read: string; readonly added: string[] };
  private readonly settings: NonNullable<Source["unnest"]>;
  private readonly scanner: JsonScanner;
  private readonly path: string[];
  private readonly cursor = new JsonCursor();
  /** The record without its list, and with a comma after each top-level field. The element goes at `elementAt`. */
  private readonly rest = new ByteWriter();
  private elementAt = 0;
  /** Each element's start and end. */
  private readonly bounds: number[] = [];
  private readonly out = new ByteWriter();

  constructor(settings: Unnester["settings"], scanner: JsonScanner) {
    this.settings = settings;
    this.scanner = scanner;
    this.path = splitPath(settings.field);
    this.list = scanner.field(this.path);
    this.names = { read: this.path[0] as string, added: [settings.as, ...(settings.index ? [settings.index] : [])] };
  }

  /** The number of elements in the record that was scanned last. */
  open(): number | Refusal {
    const { list, cursor, bounds } = this;
    const { bytes, root } = this.scanner;
    const name = `unnest field ${JSON.stringify(this.settings.field)}`;
    if (list.isNullOrMissing(bytes)) return 0;
    if (cursor.reset(bytes, list.start, list.end).kind() !== "array")
      return { reason: "malformed", detail: `${name} is not a list. Name one, or filter such records with \`where\`.` };
    bounds.length = 0;
    for (cursor.enter(); !cursor.leave(); bounds.push(cursor.at)) {
      bounds.push(cursor.at);
      cursor.skip();
    }
    const count = bounds.length / 2;
    const sizeBytes = count * (root.end - root.start - (list.end - list.start));
    if (count > MAX_LIST_ELEMENTS) {
      const fault = `has ${formatCount(count)} elements, over the limit of ${formatCount(MAX_LIST_ELEMENTS)}`;
      return { reason: "oversized", detail: `${name} ${fault}. Send a longer list as several records.` };
    }
    if (sizeBytes > MAX_UNNESTED_BYTES) {
      const fault = `would make ${sizeBytes} bytes of records, over the limit of ${MAX_UNNESTED_BYTES}`;
      return { reason: "oversized", detail: `${name} ${fault}. Send fewer elements in each, or less beside them.` };
    }
    [this.rest.length, this.elementAt] = [0, -1];
    cursor.reset(bytes, root.start, root.end);
    this.copyWithoutList(0);
    return count;
  }

  /** The record for one of them. It is valid until the next call. */
  element(index: number): ByteWriter {
    const { out, rest, bounds, elementAt, settings } = this;
    out.length = 0;
    out.append(rest.data, 0, elementAt);
    out.text(`${JSON.stringify(settings.as)}:`);
    out.append(this.scanner.data, bounds[2 * index] as number, bounds[2 * index + 1] as number);
    out.text(settings.index ? `,"${settings.index}":${index},` : ",");
    out.append(rest.data, elementAt, rest.length);
    out.bytes[out.length - 1] = 0x7d;
    return out;
  }

  /** Copies the object at the cursor, which is so far along the list's path. The top level is left open. */
  private copyWithoutList(depth: number): void {
    const { cursor, rest, path } = this;
    const { data } = this.scanner;
    rest.byte(0x7b);
    cursor.peek();
    for (cursor.enter(); !cursor.leave(); ) {
      const start = cursor.at;
      const name = cursor.string();
      const isOnPath = name === path[depth];
      if (isOnPath && depth === 0) this.elementAt = rest.length;
      if ((isOnPath && depth === path.length - 1) || (depth === 0 && this.names.added.includes(name))) {
        cursor.skip();
        continue;
      }
      if (isOnPath && cursor.kind() === "object") {
        rest.append(data, start, cursor.at);
        this.copyWithoutList(depth + 1);
      } else {
        cursor.skip();
        rest.append(data, start, cursor.at);
      }
      rest.byte(0x2c);
    }
    if (depth === 0) return;
    if (rest.bytes[rest.length - 1] === 0x2c) rest.length--;
    rest.byte(0x7d);
  }
}
