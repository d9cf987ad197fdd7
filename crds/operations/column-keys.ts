import type { SourceSpec } from "../source.ts";
import type { FeatureSpec } from "./label.ts";

/* A column is a label or a feature: what a row says of one source around its event. */

export type ColumnSpec = Pick<FeatureSpec, "source" | "key" | "sourceKey">;

/** Where a source of a join has no `key`, `dedupe` lends its own. */
export function joinKeyOf({ key, dedupe }: SourceSpec): string[] {
  return key.length > 0 ? key : (dedupe?.by ?? []);
}

/** The fields of the event that a column matches on. */
export function eventKeyOf(column: ColumnSpec, events: SourceSpec): string[] {
  return column.key ?? joinKeyOf(events);
}

/** The fields of the source that they match. Undefined where the manifest must say. */
export function sourceKeyOf(column: ColumnSpec, events: SourceSpec, source: SourceSpec): string[] | undefined {
  if (column.sourceKey) return column.sourceKey;
  if (source.changelog) return source.key.length > 0 ? source.key : undefined;
  const key = eventKeyOf(column, events);
  if (source === events) return key;
  const [ours, theirs] = [joinKeyOf(events), joinKeyOf(source)];
  const isPaired = ours.length === theirs.length && key.every((field) => ours.includes(field));
  return isPaired ? key.map((field) => theirs[ours.indexOf(field)] as string) : undefined;
}
