import type { Expression } from "../../crds/expression.ts";
import { asCondition } from "../../crds/expression-operands.ts";
import { JsonScanner } from "../../lib/formats/json/scanner.ts";
import { BoundExpression, EvaluationFailure, MISSING } from "../expressions/bound-expression.ts";
import type { Refusal } from "../records/reject.ts";
import { MAX_SUMMARY_LENGTH } from "./select.ts";

/** `output.where`. It reads the row as the operation wrote it, and also the other names that `select` gives. */
export class RowCondition {
  private readonly scanner = new JsonScanner(Number.POSITIVE_INFINITY);
  private readonly expression: BoundExpression;
  private readonly isAfterSelect: boolean;

  constructor(where: Expression, isAfterSelect: boolean) {
    this.expression = new BoundExpression(where, this.scanner, (path) => path);
    this.isAfterSelect = isAfterSelect;
  }

  /** `draft` is what `select` made the row from. A condition that reads a missing field does not hold. */
  test(row: Buffer, draft: Buffer): boolean | Refusal {
    // Of two equal names the last wins.
    const json = this.isAfterSelect ? Buffer.concat([row.subarray(0, -1), Buffer.from(","), draft.subarray(1)]) : row;
    this.scanner.scan(json, 0, json.length);
    const result = asCondition(this.expression.evaluate(json));
    if (typeof result === "boolean") return result;
    if (result === null || result === MISSING) return false;
    const cause = result instanceof EvaluationFailure ? result.summary : "it gave neither true nor false";
    return { reason: "expression", detail: `output.where failed: ${cause.slice(0, MAX_SUMMARY_LENGTH)}.` };
  }
}
