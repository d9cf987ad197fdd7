import { ByteWriter } from "../../../lib/base/bytes/byte-writer.ts";
import type { RecordView } from "../../../lib/state/record.ts";
import type { ListItem } from "../../../lib/state/tables/sorted-lists.ts";

/* Times, records and decimal numbers as bytes that sort as they do. */

const TIME_BYTES = 8;
const scratch = new ByteWriter(64);

/** Below every record of that time, and above all earlier ones. */
export function orderOfTime(time: number): Buffer {
  scratch.length = 0;
  writeTime(time);
  return Buffer.from(scratch.view());
}

/** Among one source's records: by time, `id`, partition, offset and element. */
export function orderOfRecord(record: RecordView): Buffer {
  scratch.length = 0;
  writeTime(record.time);
  scratch.append(record.data, record.idStart, record.keyStart);
  const at = scratch.skip(12);
  scratch.data.setUint16(at, record.partition);
  scratch.data.setFloat64(at + 2, record.offset);
  scratch.data.setUint16(at + 10, record.ordinal & 0xffff);
  return Buffer.from(scratch.view());
}

/** For an item whose order is a record's. */
export function timeOfItem({ page, orderStart }: ListItem): number {
  scratch.length = 0;
  scratch.append(page.data, orderStart, orderStart + TIME_BYTES);
  const isNegative = (scratch.bytes[0] as number) < 0x80;
  invert(0, isNegative ? TIME_BYTES : 0);
  if (!isNegative) scratch.bytes[0] = (scratch.bytes[0] as number) ^ 0x80;
  return scratch.data.getFloat64(0);
}

/** By a number as `formatExact` writes it, and then by another order. */
export function orderOfNumber(text: string, then: Buffer): Buffer {
  const isNegative = text.startsWith("-");
  const [whole = "", fraction = ""] = text.slice(Number(isNegative)).split(".");
  scratch.length = 0;
  scratch.byte(Number(!isNegative));
  scratch.byte(whole.length >>> 8);
  scratch.byte(whole.length & 0xff);
  scratch.text(`${whole}${fraction}\0`);
  if (isNegative) invert(1, scratch.length);
  scratch.copy(then);
  return Buffer.from(scratch.view());
}

function writeTime(time: number): void {
  // Adding zero makes one number of 0 and -0.
  scratch.data.setFloat64(scratch.skip(TIME_BYTES), time + 0);
  if (time < 0) invert(0, TIME_BYTES);
  else scratch.bytes[0] = (scratch.bytes[0] as number) ^ 0x80;
}

function invert(start: number, end: number): void {
  for (let at = start; at < end; at++) scratch.bytes[at] = ~(scratch.bytes[at] as number);
}
