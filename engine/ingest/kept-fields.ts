import { splitPath } from "../../crds/names.ts";
import { ByteWriter } from "../../lib/base/bytes/byte-writer.ts";
import type { Field, JsonScanner } from "../../lib/formats/json/scanner.ts";

const [OPEN_OBJECT, CLOSE_OBJECT, COMMA, COLON] = [0x7b, 0x7d, 0x2c, 0x3a];

interface Kept {
  readonly field: Field;
  /** Undefined if all of it is kept. */
  readonly inside: readonly Kept[] | undefined;
}

/** A source's `keep`: copies those fields of a scanned record, as they are written, in the order of the list. */
export class KeptFields {
  readonly paths: string[][];
  private readonly scanner: JsonScanner;
  private readonly kept: readonly Kept[];
  private readonly out = new ByteWriter();

  constructor(keep: readonly string[], scanner: JsonScanner) {
    this.paths = keep.map(splitPath);
    this.scanner = scanner;
    this.kept = this.keptIn([], this.paths);
  }

  /** Valid until the next call. */
  copy(): ByteWriter {
    this.out.length = 0;
    this.write(this.kept);
    return this.out;
  }

  private keptIn(parent: readonly string[], paths: readonly string[][]): Kept[] {
    return [...new Set(paths.map(([name]) => name as string))].map((name) => {
      const rests = paths.filter(([first]) => first === name).map((path) => path.slice(1));
      const inside = rests.some((rest) => rest.length === 0) ? undefined : this.keptIn([...parent, name], rests);
      return { field: this.scanner.field([...parent, name]), inside };
    });
  }

  /** Where an object was expected, a null stays and any other value goes. */
  private write(kept: readonly Kept[]): void {
    const { out } = this;
    const { bytes, data } = this.scanner;
    const first = out.length + 1;
    out.byte(OPEN_OBJECT);
    for (const { field, inside } of kept) {
      const isObject = bytes[field.start] === OPEN_OBJECT;
      if (field.start < 0 || (inside && !isObject && !field.isNullOrMissing(bytes))) continue;
      if (out.length > first) out.byte(COMMA);
      out.copy(field.spelling);
      out.byte(COLON);
      if (inside && isObject) this.write(inside);
      else out.append(data, field.start, field.end);
    }
    out.byte(CLOSE_OBJECT);
  }
}
