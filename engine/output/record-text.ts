import type { ByteWriter } from "../../lib/base/bytes/byte-writer.ts";
import type { RecordView } from "../../lib/state/record.ts";
import { UNNESTED } from "../../lib/state/record.ts";
import { idOfKey, partEnd, textsOfKey } from "../records/key.ts";

/* The parts of a row that come from a record, written as bytes. */

const QUOTE = 0x22;
const SLASH = 0x2f;
const LIST_SEPARATOR = Buffer.from('","');

/** What stands for a record in a row's id: its source's `id` fields, or else its partition, offset and element. */
export function writeRecordId(json: ByteWriter, record: RecordView): void {
  const { idKey, keyStart } = record;
  if (idKey !== "") {
    writeIdOfKey(json, record.bytes, keyStart - idKey.length, keyStart);
    return;
  }
  json.digits(record.partition);
  json.byte(0x2d);
  json.digits(record.offset);
  if ((record.flags & UNNESTED) === 0) return;
  json.byte(0x2d);
  json.digits(record.ordinal & 0xffff);
}

/** What `idOfKey` gives, as it stands inside a JSON string. */
export function writeIdOfKey(json: ByteWriter, bytes: Buffer, start: number, end: number): void {
  if (!isPlain(bytes, start, end)) {
    json.text(JSON.stringify(idOfKey(bytes.toString("latin1", start, end))).slice(1, -1));
    return;
  }
  for (let at = start; at < end; at = partEnd(bytes, at + 2)) {
    if (at > start) json.byte(SLASH);
    json.copy(bytes, at + 2, partEnd(bytes, at + 2));
  }
}

/** What `textsOfKey` gives, as JSON. */
export function writeTextsOfKey(json: ByteWriter, bytes: Buffer, start: number, end: number): void {
  if (start === end || !isPlain(bytes, start, end)) {
    json.text(JSON.stringify(textsOfKey(bytes.toString("latin1", start, end))));
    return;
  }
  json.byte(0x5b);
  json.byte(QUOTE);
  for (let at = start; at < end; at = partEnd(bytes, at + 2)) {
    if (at > start) json.copy(LIST_SEPARATOR);
    json.copy(bytes, at + 2, partEnd(bytes, at + 2));
  }
  json.byte(QUOTE);
  json.byte(0x5d);
}

/** Whether a key's texts are ASCII that neither JSON nor an id escapes. */
function isPlain(bytes: Buffer, start: number, end: number): boolean {
  for (let at = start; at < end; ) {
    at += 2;
    for (const textEnd = partEnd(bytes, at); at < textEnd; at++) {
      const byte = bytes[at] as number;
      if (byte < 0x20 || byte > 0x7e || byte === QUOTE || byte === 0x5c || byte === 0x25 || byte === SLASH)
        return false;
    }
  }
  return true;
}
