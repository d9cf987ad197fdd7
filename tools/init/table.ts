import { fieldPath, splitPath } from "../../crds/names.ts";
import { unfloated } from "../../lib/formats/csv/number-text.ts";
import { type FlatRecord, flattenText, itemsOf, keyText, kindOf } from "../records/flat-record.ts";

/** A map's keys are fields too, and may be without number. */
const MAX_COLUMNS = 1000;

interface Place {
  readonly partition: number;
  /** Kafka's, or NaN. */
  readonly timestampMs: number;
}

export interface UnnestSpec {
  readonly field: string;
  readonly as: string;
  readonly index?: string;
}

interface UnnestedTable {
  readonly table: SampleTable;
  readonly parents: readonly number[];
  readonly isWhole: boolean;
}

/** One field of every record. */
export class SampleColumn {
  readonly path: string;
  /** As JSON, with a gap where it is null or missing. */
  readonly values: (string | undefined)[] = [];
  private texts: (string | null)[] | undefined;

  constructor(path: string) {
    this.path = path;
  }

  /** The value as a key would hold it. */
  textAt(row: number): string | undefined {
    this.texts ??= this.values.map((json) => keyText(json));
    return this.texts[row] ?? undefined;
  }

  /** For a column of CSV cells: as a key it would read 7.0 as 7, unless it has true fractions too. */
  readWholeNumbers(): void {
    const texts = this.values.map((json) => keyText(json));
    if (texts.some((text) => text?.includes(".") && !unfloated(text))) return;
    this.texts = texts.map((text) => text && (unfloated(text) ?? text));
  }

  /** The values that these rows have, as JSON. */
  valuesAt(rows: readonly number[]): string[] {
    return rows.flatMap((row) => this.values[row] ?? []);
  }
}

/** Records by column. Fields that no manifest could name are left out. */
export class SampleTable {
  readonly places: Place[] = [];
  private readonly byPath = new Map<string, SampleColumn | undefined>();

  get size(): number {
    return this.places.length;
  }

  get rows(): number[] {
    return [...this.places.keys()];
  }

  get columns(): SampleColumn[] {
    return [...this.byPath.values()].filter((column) => column !== undefined);
  }

  add(fields: FlatRecord, place: Place): void {
    for (const [path, json] of fields) {
      if (!this.byPath.has(path) && this.byPath.size < MAX_COLUMNS) {
        this.byPath.set(path, isNameable(path) ? new SampleColumn(path) : undefined);
      }
      const column = this.byPath.get(path);
      if (column && json !== "null") column.values[this.size] = json;
    }
    this.places.push(place);
  }

  column(path: string): SampleColumn | undefined {
    return this.byPath.get(path);
  }

  /** The names that a field which is added to these rows must not have. */
  topLevelNames(rows: readonly number[]): string[] {
    const filled = this.columns.filter(({ values }) => rows.some((row) => values[row] !== undefined));
    return filled.map(({ path }) => splitPath(path)[0] as string);
  }

  /** What a source's `unnest` makes of these rows, and the row that each of its records came from. */
  unnest({ field, as }: UnnestSpec, rows: readonly number[], maxRecords: number): UnnestedTable {
    const [table, parents] = [new SampleTable(), [] as number[]];
    const others = this.columns.filter(({ path }) => path !== field);
    for (const row of rows) {
      const json = this.column(field)?.values[row] ?? "null";
      const outer = others.map(({ path, values }) => [path, values[row] ?? "null"] as const);
      for (const item of kindOf(json) === "list" ? itemsOf(json) : []) {
        if (table.size === maxRecords) return { table, parents, isWhole: false };
        table.add(new Map([...outer, ...flattenText(`{"${as}":${item}}`)]), this.places[row] as Place);
        parents.push(row);
      }
    }
    return { table, parents, isWhole: true };
  }
}

/** At most `count` of the items, from all over. */
export function spread<T>(items: readonly T[], count: number): T[] {
  const step = Math.max(1, items.length / count);
  return Array.from({ length: Math.min(count, items.length) }, (_, index) => items[Math.floor(index * step)] as T);
}

export function isInElement(path: string, unnest: UnnestSpec | undefined): boolean {
  return unnest !== undefined && splitPath(path)[0] === unnest.as;
}

function isNameable(path: string): boolean {
  return fieldPath.safeParse(path).success && !/\p{Cs}/u.test(path);
}
