import { z } from "zod";

/** A name that works as a field of a row, a CEL variable and an Avro field alike. */
export const identifier = z
  .string()
  .max(63)
  .regex(/^[A-Za-z_][A-Za-z0-9_]*$/, {
    error: "must be letters, digits and underscores, and not start with a digit",
  });

export const topicName = z
  .string()
  .max(249)
  .regex(/^[A-Za-z0-9._-]+$/, { error: "must be a Kafka topic name: letters, digits, dots, dashes and underscores" });

export const fieldPath = z
  .string()
  .max(256)
  .regex(/^([^.\\]|\\.)+(\.([^.\\]|\\.)+)*$/, {
    error: "must be a field path such as userId or user.id. Write a dot inside a name as \\.",
  });

/** The names along a field path. A backslash makes the next character part of the name. */
export function splitPath(path: string): string[] {
  return (path.match(/([^.\\]|\\.)+/gs) ?? []).map((name) => name.replace(/\\(.)/gs, "$1"));
}
