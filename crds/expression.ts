import { type ASTNode, Environment } from "@marcbachmann/cel-js";
import { messageOf } from "./errors.ts";

/** A checked CEL expression. */
export interface Expression {
  /** What it reads: each path starts with a variable, and stops where the next step is not a constant name. */
  readonly paths: readonly string[][];
  /** Its CEL type, which is `dyn` where that depends on the record. */
  readonly type: string;
  evaluate(variables: Record<string, unknown>): unknown;
}

/** A field path, whose value is copied as it is, or else an expression. */
export type Selector = { readonly path: string[] } | Expression;

export class ExpressionError extends Error {}

const DOTTED_NAMES = /^[A-Za-z_]\w*(\.\w+)*$/;

let base: Environment | undefined;

function baseEnvironment(): Environment {
  if (base) return base;
  base = new Environment({ homogeneousAggregateLiterals: false, enableOptionalTypes: true });
  // JSON writes the double 2.0 as 2, so one field can be an int in one record and a double in the next.
  const arithmetic: Record<string, (a: number, b: number) => number> = {
    "+": (a, b) => a + b,
    "-": (a, b) => a - b,
    "*": (a, b) => a * b,
    "/": (a, b) => a / b,
  };
  for (const [operator, apply] of Object.entries(arithmetic)) {
    base.registerOperator(`int ${operator} double: double`, (a: bigint, b: number) => apply(Number(a), b));
    base.registerOperator(`double ${operator} int: double`, (a: number, b: bigint) => apply(a, Number(b)));
  }
  return base;
}

/** Throws ExpressionError. */
export function compileExpression(text: string, variables: readonly string[]): Expression {
  return compile(text, variables).expression;
}

export function compileSelector(text: string, variables: readonly string[]): Selector {
  const names = text.trim().split(".");
  // Tried before CEL, which reserves words such as `return` that are good names for a source or a field.
  if (DOTTED_NAMES.test(text.trim()) && variables.includes(names[0] as string)) return { path: names };
  const { expression, ast } = compile(text, variables);
  const path = pathOf(ast);
  return path && variables.includes(path[0] as string) ? { path } : expression;
}

export function pathsOf(selector: Selector): readonly string[][] {
  return "path" in selector ? [selector.path] : selector.paths;
}

/** The first line of a CEL error; the rest repeats the expression. */
export function summaryOf(error: unknown): string {
  return messageOf(error).split("\n")[0] as string;
}

function compile(text: string, variables: readonly string[]): { expression: Expression; ast: ASTNode } {
  try {
    const paths = pathsIn(baseEnvironment().parse(text).ast).filter(([name]) => variables.includes(name as string));
    const environment = baseEnvironment().clone();
    for (const name of new Set(paths.map(([name]) => name as string))) environment.registerVariable(name, "dyn");
    const evaluate = environment.parse(text);
    const { valid, type = "dyn", error } = evaluate.check();
    if (!valid) throw error;
    return { expression: { paths, type, evaluate }, ast: evaluate.ast };
  } catch (error) {
    throw new ExpressionError(summaryOf(error), { cause: error });
  }
}

function pathOf(node: ASTNode): string[] | undefined {
  if (node.op === "id") return [node.args];
  if (node.op !== "." && node.op !== "[]") return undefined;
  const [owner, step] = node.args;
  const name = typeof step === "string" ? step : step.op === "value" ? step.args : undefined;
  const path = pathOf(owner);
  return path && typeof name === "string" ? [...path, name] : undefined;
}

function pathsIn(part: unknown): string[][] {
  if (Array.isArray(part)) return part.flatMap(pathsIn);
  if (typeof part !== "object" || part === null || !("op" in part)) return [];
  const path = pathOf(part as ASTNode);
  return path ? [path] : pathsIn((part as ASTNode).args);
}
