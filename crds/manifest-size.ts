import { CST, type Document, isAlias, isCollection, isNode, isPair, isScalar, Lexer, type Node, Parser } from "yaml";

export const MAX_MANIFEST_BYTES = 1 << 20;
/** Names, values and punctuation. Checking a mapping's names takes time by the square of their number. */
const MAX_MANIFEST_TOKENS = 30_000;
const MAX_MANIFEST_DEPTH = 64;

const TOO_DEEP = `nests deeper than the limit of ${MAX_MANIFEST_DEPTH} levels`;
const TOO_MANY = `has more than the limit of ${MAX_MANIFEST_TOKENS} names, values and punctuation marks`;
const UNCOUNTED = new Set(["space", "newline", "comment", "scalar"]);

/** Where in its text a manifest passes a limit. */
export interface Excess {
  readonly offset: number;
  readonly message: string;
}

/** Before the text becomes a document, which the library builds by recursion. */
export function excessInText(text: string): Excess | undefined {
  const parser = new Parser();
  let tokens = 0;
  for (const lexeme of new Lexer().lex(text)) {
    const { offset } = parser;
    for (const _ of parser.next(lexeme));
    if (!UNCOUNTED.has(CST.tokenType(lexeme) ?? "") && ++tokens > MAX_MANIFEST_TOKENS)
      return {
        offset,
        message: `the file ${TOO_MANY}. Give the job a file of its own, or split it into several jobs.`,
      };
    if (parser.stack.filter((token) => "items" in token).length > MAX_MANIFEST_DEPTH)
      return { offset, message: `the manifest ${TOO_DEEP}. Check its brackets and indentation.` };
  }
  return undefined;
}

/** The same limits for the document as it would be with each alias written out. */
export function excessOfAliases(document: Document): Excess | undefined {
  const anchored = new Map<string, Node>();
  const targets = new Map<Node, Node | undefined>();
  let [tokens, characters, offset] = [0, 0, 0];

  const measure = (node: unknown, depth: number, isCopy: boolean): string | undefined => {
    if (isPair(node)) return measure(node.key, depth, isCopy) ?? measure(node.value, depth, isCopy);
    if (!isNode(node)) return undefined;
    if (!isCopy) offset = node.range?.[0] ?? offset;
    if (isAlias(node)) {
      if (!isCopy) targets.set(node, anchored.get(node.source));
      return measure(targets.get(node), depth, true);
    }
    if (!isCopy && node.anchor) anchored.set(node.anchor, node);
    if (++tokens > MAX_MANIFEST_TOKENS) return TOO_MANY;
    if (isScalar(node)) characters += node.source?.length ?? 0;
    if (characters > MAX_MANIFEST_BYTES) return "is over the limit of 1 MiB";
    if (!isCollection(node)) return undefined;
    if (depth > MAX_MANIFEST_DEPTH) return TOO_DEEP;
    return node.items.reduce<string | undefined>((found, item) => found ?? measure(item, depth + 1, isCopy), undefined);
  };

  const excess = measure(document.contents, 1, false);
  const remedy = "Use fewer aliases, and none inside the value that it names.";
  return excess ? { offset, message: `with its aliases written out, the manifest ${excess}. ${remedy}` } : undefined;
}
