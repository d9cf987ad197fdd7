import { type ASTNode, Environment } from "@marcbachmann/cel-js";
import { messageOf } from "../lib/base/errors.ts";
import { childrenOf, MAX_EXPRESSION_DEPTH, metered } from "./expression-cost.ts";
import { addFunctions } from "./expression-functions.ts";
import { adaptOperands } from "./expression-operands.ts";

/** A checked CEL expression. */
export interface Expression {
  /** What it reads: each path starts with a variable, and stops where the next step is not a constant name. */
  readonly paths: readonly string[][];
  /** Its CEL type, which is `dyn` where that depends on the record. */
  readonly type: string;
  /** Set where all it says is that one field is one of some texts. */
  readonly oneOf: { readonly path: string[]; readonly texts: string[] } | undefined;
  /** Whether its variables may hold WrittenNumbers, which it then passes on as they are. */
  readonly keepsDigits: boolean;
  /** Results so far that were CEL's, but are unlikely to be meant. They quote no record. */
  readonly warnings: ReadonlySet<string>;
  /** Throws CostError past the limit on its cost. */
  evaluate(variables: Record<string, unknown>): unknown;
}

/** A field path, whose value is copied as it is, or else an expression. */
export type Selector = { readonly path: string[] } | Expression;

export class ExpressionError extends Error {}

export const MAX_EXPRESSION_LENGTH = 4096;

const TOO_DEEP = `It nests deeper than the limit of ${MAX_EXPRESSION_DEPTH} levels. Write many comparisons as \`x in [a, b, c]\``;
const DOTTED_NAMES = /^[A-Za-z_]\w*(\.\w+)*$/;

/** The library's own results, which a joiner must give at replay version 1, or the corrected ones. */
export type Semantics = "library" | "corrected";

const environments: Partial<Record<Semantics, Environment>> = {};

function environmentOf(semantics: Semantics): Environment {
  environments[semantics] ??= semantics === "library" ? baseEnvironment() : addFunctions(baseEnvironment());
  return environments[semantics];
}

function baseEnvironment(): Environment {
  const limits = { maxDepth: MAX_EXPRESSION_DEPTH, maxListElements: MAX_EXPRESSION_LENGTH };
  const base = new Environment({ homogeneousAggregateLiterals: false, enableOptionalTypes: true, limits });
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
  return compile(text, variables, "corrected").expression;
}

export function compileSelector(
  text: string,
  variables: readonly string[],
  semantics: Semantics = "corrected",
): Selector {
  const names = text.trim().split(".");
  // Tried before CEL, which reserves words such as `return` that are good names for a source or a field.
  if (DOTTED_NAMES.test(text.trim()) && variables.includes(names[0] as string)) return { path: names };
  const { expression, ast } = compile(text, variables, semantics);
  const path = pathOf(ast);
  return path && variables.includes(path[0] as string) ? { path } : expression;
}

/** Whether a valid expression calls only what the library has by itself, as the first release's workers need. */
export function needsOnlyLibrary(text: string, variables: readonly string[]): boolean {
  if ("path" in compileSelector(text, variables)) return true;
  const environment = environmentOf("library").clone();
  const names = pathsIn(environment.parse(text).ast).map(([name]) => name as string);
  for (const name of new Set(names)) if (variables.includes(name)) environment.registerVariable(name, "dyn");
  return environment.parse(text).check().valid;
}

export function pathsOf(selector: Selector): readonly string[][] {
  return "path" in selector ? [selector.path] : selector.paths;
}

/** The first line of a CEL error; the rest repeats the expression. */
export function summaryOf(error: unknown): string {
  return messageOf(error).split("\n")[0] as string;
}

function compile(
  text: string,
  variables: readonly string[],
  semantics: Semantics,
): { expression: Expression; ast: ASTNode } {
  try {
    const { ast } = environmentOf(semantics).parse(text);
    checkDepth(ast);
    const paths = pathsIn(ast).filter(([name]) => variables.includes(name as string));
    const environment = environmentOf(semantics).clone();
    for (const name of new Set(paths.map(([name]) => name as string))) environment.registerVariable(name, "dyn");
    const parsed = environment.parse(text);
    const { valid, type = "dyn", error } = parsed.check();
    // It uses a function that the library lacks, so there are no earlier results to repeat.
    if (!valid && semantics === "library") return compile(text, variables, "corrected");
    if (!valid) throw error;
    const warnings = new Set<string>();
    if (semantics === "corrected") adaptOperands(parsed, (message) => warnings.add(message));
    const keepsDigits = semantics === "corrected" && type !== "bool" && type !== "int";
    const expression = { paths, type, oneOf: oneOf(ast), keepsDigits, warnings, evaluate: metered(parsed) };
    return { expression, ast: parsed.ast };
  } catch (error) {
    const summary = summaryOf(error);
    throw new ExpressionError(summary.startsWith("Exceeded maxDepth") ? TOO_DEEP : summary, { cause: error });
  }
}

/** The parser does not count a run of operators, which nests too. */
function checkDepth(node: ASTNode, depth = 1): void {
  if (depth > MAX_EXPRESSION_DEPTH) throw new Error(TOO_DEEP);
  for (const child of childrenOf(node)) checkDepth(child, depth + 1);
}

function pathOf(node: ASTNode): string[] | undefined {
  if (node.op === "id") return [node.args];
  if (node.op !== "." && node.op !== "[]") return undefined;
  const [owner, step] = node.args;
  const name = typeof step === "string" ? step : step.op === "value" ? step.args : undefined;
  const path = pathOf(owner);
  return path && typeof name === "string" ? [...path, name] : undefined;
}

function oneOf(node: ASTNode): Expression["oneOf"] {
  if (node.op !== "==" && node.op !== "in") return undefined;
  const [left, right] = node.args;
  const choices = node.op === "==" ? [right] : right.op === "list" ? right.args : [];
  const texts = choices.flatMap(({ op, args }) => (op === "value" && typeof args === "string" ? args : []));
  const path = pathOf(left);
  return path && texts.length > 0 && texts.length === choices.length ? { path, texts } : undefined;
}

function pathsIn(node: ASTNode): string[][] {
  const path = pathOf(node);
  return path ? [path] : childrenOf(node).flatMap(pathsIn);
}
