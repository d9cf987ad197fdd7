export type Syntax = "jsonLines" | "jsonValues" | "csv";

const JSON_NAME = /\.(json|jsonl|ndjson)(\.gz)?$/i;
const LINES_NAME = /\.(jsonl|ndjson)(\.gz)?$/i;
const WHOLE_OBJECT = /^\s*\{\s*".*\}\s*$/;

/** Whether the first line alone shows JSON Lines, so that a slow pipe need not be waited for. */
export function startsAsJsonLines(head: Buffer): boolean {
  return /^\{\s*".*\}[ \t]*[\r\n]/.test(head.toString("latin1"));
}

/** Content decides, and the name only where content leaves a doubt. */
export function syntaxOf(head: Buffer, path: string): Syntax {
  const text = head.toString("latin1").trimStart();
  if (text === "" || startsAsJsonLines(head)) return "jsonLines";
  const lines = text.split(/[\r\n]+/).filter((line) => line.trim() !== "");
  const isMostlyObjects = lines.filter((line) => WHOLE_OBJECT.test(line)).length * 2 >= lines.length;
  if (/^\[\s*(\{|\]\s*$|$)/.test(text)) return "jsonValues";
  // An object that goes on, indented, over several lines. A first line that is merely cut has no indent after it.
  if (/^\{(\s*".*)?[\r\n]+[ \t]*["}]|^\{.*[\r\n]+[ \t]+\{/.test(text)) return "jsonValues";
  if (isMostlyObjects || /^\{\s*"/.test(text)) return "jsonLines";
  if (!JSON_NAME.test(path)) return "csv";
  if (text.startsWith("[") && !LINES_NAME.test(path)) return "jsonValues";
  return lines.length > 1 && lines.every((line) => /^[^{[]*[,;\t]/.test(line)) ? "csv" : "jsonLines";
}
