import type { Decoder } from "../decoder.ts";
import { MalformedError } from "../malformed.ts";
import { BinaryReader } from "./binary.ts";
import { AvroToJson } from "./to-json.ts";
import type { AvroType } from "./type.ts";

const CONFLUENT_HEADER_BYTES = 5;

/** Decodes bytes that hold exactly one value, written with this type and with no framing. */
export function avroDecoder(type: AvroType): Decoder {
  const transcoder = new AvroToJson(type);
  const avro = new BinaryReader();
  return (bytes, start, end, json) => {
    const lengthBefore = json.length;
    try {
      const isText = transcoder.read(avro.reset(bytes, start, end), json);
      if (avro.at < end)
        throw new MalformedError(
          `${end - avro.at === 1 ? "1 byte is" : `${end - avro.at} bytes are`} left after the last field`,
        );
      if (!isText) throw new MalformedError("a string in it is not UTF-8");
    } catch (error) {
      json.length = lengthBefore;
      if (!(error instanceof MalformedError)) throw error;
      const remedy = remedyFor(bytes.subarray(start, end));
      throw new MalformedError(`The value is not Avro of the source's schema: ${error.message}. ${remedy}`);
    }
  };
}

function remedyFor(value: Buffer): string {
  // Bare Avro may start with a zero too, but hardly with the two that a registry's small ids give.
  if (value.length >= CONFLUENT_HEADER_BYTES && value[0] === 0 && value[1] === 0) {
    return `It looks Confluent-framed, with schema id ${value.readUInt32BE(1)}, but the source reads bare Avro. Produce it without the 5-byte header.`;
  }
  if (value.toString("latin1", 0, 4) === "Obj\x01")
    return "It is a whole container file. Produce its records one by one.";
  if (value.toString("latin1", 0, 2) === '{"') return "It looks like JSON: set `format: json`.";
  return "Check that `schema` is the one that the producer writes with.";
}
