import { toMs } from "../../crds/duration.ts";
import { firstSourceOf } from "../../crds/source.ts";
import { ByteWriter } from "../bytes/byte-writer.ts";
import type { Counts } from "../engine/counts.ts";
import { Intake, oversized } from "../engine/intake/intake.ts";
import type { Job } from "../engine/job.ts";
import type { FilePlace, Reject } from "../engine/reject.ts";
import { BEGINNING } from "../engine/time.ts";
import { type RecordSink, readFile } from "./read/read-file.ts";

export interface FileIntakeOptions {
  /** Judge lateness as a live job would, taking the file's order for the order of arrival. */
  readonly asStream: boolean;
  readonly counts: Counts;
  readonly onReject: (reject: Reject, place: FilePlace) => void;
  readonly onNotice: (message: string) => void;
}

/** Reads the files of one topic, each as a partition whose offsets count its records from 0. */
export class FileIntake {
  /** The records routed since the caller last emptied it. */
  readonly routed = new ByteWriter();
  readonly intake: Intake;
  private readonly job: Job;
  private readonly topic: string;
  private readonly options: FileIntakeOptions;
  private readonly place = { file: "", line: 0 };

  constructor(job: Job, topic: string, options: FileIntakeOptions) {
    this.job = job;
    this.topic = topic;
    this.options = options;
    this.intake = new Intake(job, topic, {
      counts: options.counts,
      route: () => this.routed,
      reject: (reject) => options.onReject(reject, this.place),
    });
  }

  /** Yields the bytes consumed so far after each chunk. */
  read(file: string, partition: number): AsyncGenerator<number> {
    const { intake, place } = this;
    const { sources, time } = this.job.spec;
    const outOfOrderMs = this.options.asStream ? toMs(time.outOfOrder) : Number.POSITIVE_INFINITY;
    const latestTime = Date.now() + toMs(time.maxFuture);
    const arrival = { partition, offset: -1, timestampMs: -1, watermark: BEGINNING, latestTime };
    const next = (line: number): typeof arrival => {
      place.line = line;
      arrival.offset++;
      return arrival;
    };
    const sink: RecordSink = {
      record(json, start, end, line) {
        const watermark = intake.read(json, start, end, next(line)) - outOfOrderMs;
        if (watermark > arrival.watermark) arrival.watermark = watermark;
      },
      malformed: (detail, text, line) => intake.refuse({ reason: "malformed", detail }, Buffer.from(text), next(line)),
      oversized: (sizeBytes, line) => intake.refuse(oversized(sizeBytes), undefined, next(line)),
      notice: (message) => this.options.onNotice(`${file}: ${message}`),
    };
    place.file = file;
    return readFile(file, { format: firstSourceOf(sources, this.topic), fields: intake.fieldNames() }, sink);
  }
}
