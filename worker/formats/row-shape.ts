/** What an operation's rows look like, as far as the manifest tells. An Avro schema is derived from it. */
export type RowShape =
  | { kind: "record"; fields: readonly { name: string; shape: RowShape }[] }
  | { kind: "array"; items: RowShape }
  | { kind: "nullable"; shape: RowShape }
  /** The type that the source's schema has at this path. An empty path is the whole record. */
  | { kind: "source"; source: string; path: readonly string[] }
  | { kind: "string" | "int" | "long" | "double" | "boolean" }
  | { kind: "unknown"; why: string };
