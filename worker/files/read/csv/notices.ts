import { excerpt } from "../../../formats/excerpt.ts";
import type { Layout } from "./layout.ts";
import { floatedCellAt, roundedCellAt } from "./numbers.ts";

/** What the user should know about how a file is read. `fields` are those that the manifest uses. */
export function* noticesOf({ titles, columns, sample }: Layout, fields: readonly string[]): Generator<string> {
  if (titles[0]) {
    const rows = titles.length === 1 ? "1 row above the header is" : `${titles.length} rows above the header are`;
    yield `${rows} skipped as a title, from ${excerpt(titles[0].cells.join(" ").trim())}.`;
  }
  const converted = columns.filter(({ decimalCommas }) => decimalCommas === "seen").map(({ name }) => excerpt(name));
  if (converted.length > 0) {
    yield `Commas in ${converted.join(", ")} are read as decimal marks. If they are not, set csv.decimal to point.`;
  }
  for (const field of fields) {
    const index = columns.findIndex(({ name }) => name === field);
    const rounded = roundedCellAt(sample, index);
    if (rounded) {
      yield `Column ${excerpt(field)} holds ${rounded}, so a spreadsheet has probably dropped digits. Export it as text.`;
    }
    const floated = floatedCellAt(sample, index);
    if (floated) {
      yield `Column ${excerpt(field)} holds whole numbers as ${floated}. As text, that does not match ${floated.slice(0, -2)}: if it is a key, type it with a \`schema\`.`;
    }
    const dotted = index < 0 && columns.find(({ name }) => name.startsWith(`${field}.`));
    if (dotted) {
      yield `Column ${excerpt(dotted.name)} is not nested. In a field path, write its dot as \\. instead.`;
    }
  }
}
