import { crc32c } from "@node-rs/crc32";
import fc from "fast-check";
import { compressFrameSync, decompressFrameSync } from "lz4-napi";
import { expect, test } from "vitest";
import { BatchCursor } from "../../worker/kafka/batch-cursor.ts";
import { HEADER, HEADER_BYTES, storedBatch } from "../../worker/kafka/batch-format.ts";
import { CODECS } from "../../worker/kafka/codecs/codecs.ts";
import { KafkaError } from "../../worker/kafka/kafka.ts";
import { batchesOf, CODEC_NAMES } from "./records.ts";

const runs = { seed: 20, numRuns: Number(process.env.FUZZ_RUNS ?? 2000) };
const timeout = 60_000 + runs.numRuns;
const values = Array.from({ length: 12 }, (_, i) => `{"user":"u${i % 3}","post":${i}}`.repeat(i));

const byte = fc.oneof(fc.constantFrom(0, 1, 0x7f, 0x80, 0xff), fc.nat(255));
const edits = fc.array(
  fc.record({ at: fc.nat(4000), removed: fc.nat(2), added: fc.array(byte, { maxLength: 3 }), inPlace: fc.boolean() }),
  {
    minLength: 1,
    maxLength: 3,
  },
);

function mutated(original: Buffer): fc.Arbitrary<Buffer> {
  return edits.map((list) =>
    list.reduce((bytes: Buffer, { at, removed, added, inPlace }) => {
      const start = at % bytes.length;
      const rest = bytes.subarray(start + (inPlace ? added.length : removed));
      return Buffer.concat([bytes.subarray(0, start), Buffer.from(added), rest]);
    }, original),
  );
}

test.each(CODEC_NAMES)("a mutated %s batch is read within its bounds or refused whole", { timeout }, (codec) => {
  const outcomes = { read: 0, refused: 0 };
  const property = fc.property(mutated(storedBatch(batchesOf(values, codec)[0], 0)), (batch) => {
    fc.pre(batch.length >= HEADER_BYTES);
    // With a right length and checksum, the damage reaches the codec and the record parser.
    batch.writeInt32BE(batch.length - 12, HEADER.length);
    batch.writeUInt32BE(crc32c(batch.subarray(HEADER.attributes)), HEADER.crc);
    const cursor = new BatchCursor({ topic: "t", partition: 0, offset: 0 }, batch);
    let given = 0;
    try {
      for (; cursor.next(); given++) {
        const { keyStart, keyEnd, valueStart, valueEnd, bytes } = cursor;
        if (keyStart > keyEnd || valueStart > valueEnd || Math.max(keyEnd, valueEnd) > bytes.length) return false;
      }
      outcomes.read++;
      return true;
    } catch (error) {
      outcomes.refused++;
      return given === 0 && error instanceof KafkaError && error.reason === "DamagedBatch";
    }
  });
  fc.assert(property, runs);
  expect(Math.min(outcomes.read, outcomes.refused)).toBeGreaterThan(0);
});

test("a mutated LZ4 frame gives what the library's frame reader gives, within the limit, or an error", {
  timeout,
}, () => {
  const attempt = (decode: () => Buffer) => {
    try {
      return decode();
    } catch {
      return undefined;
    }
  };
  let compared = 0;
  const property = fc.property(mutated(compressFrameSync(values.join(""))), (frame) => {
    const before = Buffer.from(frame);
    const ours = attempt(() => CODECS.lz4.decompress(frame, 2000));
    const theirs = ours && attempt(() => decompressFrameSync(frame));
    if (theirs) compared++;
    return frame.equals(before) && (ours?.length ?? 0) <= 2000 && (!theirs || theirs.equals(ours));
  });
  fc.assert(property, runs);
  expect(compared).toBeGreaterThan(0);
});
