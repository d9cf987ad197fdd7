import type { ByteWriter } from "../base/bytes/byte-writer.ts";
import { UsageError } from "../base/errors.ts";

/**
 * How the values of a topic are encoded. Inside the program a record is JSON text, so a format only translates.
 * Its functions are called once for a topic, and what they return is called for each record.
 */
export interface Format {
  /** False where a number may just as well have been text. */
  readonly hasTypes: boolean;
  readonly isWritable: boolean;
  /** What keeps a topic with these settings from being read. */
  check(settings: FormatSettings, isFramed: boolean): SettingProblem[];
  /** For values that carry no schema id. It may load a library first. Absent where values are JSON already. */
  readonly decoder?: (settings: FormatSettings) => Decoder | Promise<Decoder>;
  /** Absent where rows are written as they are, and so need no schema, or cannot be written. */
  readonly encoder?: (settings: EncoderSettings) => Encoder;
  /** Absent where values never name a schema in a registry. */
  readonly framing?: Framing;
}

/** Appends one Kafka value as a JSON object, or throws a MalformedError and appends nothing. */
export type Decoder = (bytes: Buffer, start: number, end: number, json: ByteWriter) => void;

/** Appends one row, which must be valid JSON, or throws a MalformedError and appends nothing. */
export type Encoder = (json: Buffer, start: number, end: number, out: ByteWriter) => void;

/** A format's part in reading values that start with a schema id. */
export interface Framing {
  /** What a registry calls this format's schemas. */
  readonly schemaType: string;
  /** `references` are the schemas that it needs, each after its own. Throws a SchemaError. */
  parseSchema(text: string, references: readonly string[]): ParsedSchema;
  /** What to tell the user of a value that has no schema id. */
  remedyForUnframed(value: Buffer): string;
}

export interface ParsedSchema {
  /** For what follows the header that names this id. */
  decoder(id: number): Decoder;
  /** It stands alone: what it refers to is written into it. */
  text(): string;
}

/** How the records of a topic or a file are read. Each format takes what concerns it. */
export interface FormatSettings {
  /** An Avro schema, as JSON text. It also types CSV cells. */
  readonly schema?: string;
  /** The character set of a text file. */
  readonly encoding?: string;
  readonly csv?: CsvSettings;
  /** For CSV cells that the schema types as times. */
  readonly time?: TimeSettings;
  /** The paths of the key's fields. In those CSV columns 7.0 is read as 7. */
  readonly key?: readonly string[];
}

export interface CsvSettings {
  readonly delimiter?: string;
  readonly columns?: readonly string[];
  readonly decimal?: "point" | "comma";
  readonly quotes?: boolean;
  readonly nulls?: readonly string[];
}

/** How a number or a date's text becomes an instant. */
export interface TimeSettings {
  readonly unit?: "s" | "ms" | "us" | "ns" | "iso" | "spreadsheet";
  /** The IANA zone of times that name none. */
  readonly timezone?: string;
  readonly dateOrder?: "dmy" | "mdy" | "ymd";
}

/** The schema by which rows are written. */
export interface EncoderSettings {
  readonly text: string;
  /** The schema's id in a registry, which each value then starts with. */
  readonly id?: number;
  /** If given, what the schema has no place for is left out and told to this, and does not refuse the row. */
  readonly onLeftOut?: (what: string) => void;
}

export interface SettingProblem {
  readonly path: readonly (string | number)[];
  readonly message: string;
  /** Files are read in spite of it. */
  readonly isOnlyForTopics?: boolean;
}

/** The UsageError that a setting's use throws, if any, as a problem with that setting. */
export function problemsOfUse(path: SettingProblem["path"], use: () => unknown): SettingProblem[] {
  try {
    use();
    return [];
  } catch (error) {
    if (error instanceof UsageError) return [{ path, message: error.message }];
    throw error;
  }
}

/** What an operation's rows look like, as far as is known before any is made. An Avro schema is derived from it. */
export type RowShape =
  | { kind: "record"; fields: readonly { name: string; shape: RowShape }[] }
  | { kind: "array"; items: RowShape }
  | { kind: "nullable"; shape: RowShape }
  /** The type that the source's schema has at this path. An empty path is the whole record. */
  | {
      kind: "source";
      source: string;
      path: readonly string[];
      /** Any of these may give the field too. */
      otherSources?: readonly string[];
      /** It is a part of the record as a row holds it, which is after `keep`. A function reads its field before that. */
      isKept?: true;
    }
  /** A long if all these sources' schemas have an integer at this path, and else a double. */
  | { kind: "number"; sources: readonly string[]; path: readonly string[] }
  | { kind: "string" | "int" | "long" | "double" | "boolean" }
  | { kind: "unknown"; why: string };
