import type { Selector } from "../../crds/expression.ts";
import type { ByteWriter } from "../../lib/base/bytes/byte-writer.ts";
import { Field, type JsonScanner } from "../../lib/formats/json/scanner.ts";
import { BoundExpression, EvaluationFailure, toJson } from "../expressions/bound-expression.ts";
import type { Refusal } from "../records/reject.ts";

const NULL = Buffer.from("null");
/** A failure may quote a value of any length. */
export const MAX_SUMMARY_LENGTH = 500;

interface Column {
  readonly name: string;
  readonly prefix: Buffer;
  readonly from: Field | BoundExpression;
}

/** Makes a flat row from a scanned one. A path's value is copied as it was written, so no digit is lost. */
export class Select {
  private readonly columns: Column[];

  constructor(selectors: ReadonlyMap<string, Selector>, scanner: JsonScanner) {
    const kept = ["id", "time"].map((name): [string, Selector] => [name, { path: [name] }]);
    this.columns = [...kept, ...selectors].map(([name, selector], index) => ({
      name,
      prefix: Buffer.from(`${index === 0 ? "{" : ","}${JSON.stringify(name)}:`),
      from: "path" in selector ? scanner.field(selector.path) : new BoundExpression(selector, scanner, (path) => path),
    }));
  }

  write(row: Buffer, out: ByteWriter): Refusal | undefined {
    for (const { name, prefix, from } of this.columns) {
      out.copy(prefix);
      if (from instanceof Field) {
        if (from.start < 0) out.copy(NULL);
        else out.copy(row, from.start, from.end);
        continue;
      }
      const value = from.evaluate(row);
      if (value instanceof EvaluationFailure) {
        return {
          reason: "expression",
          detail: `output.select.${name} failed: ${value.summary.slice(0, MAX_SUMMARY_LENGTH)}.`,
        };
      }
      out.text(toJson(value));
    }
    out.byte(0x7d);
    return undefined;
  }
}
