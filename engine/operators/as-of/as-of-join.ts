import { TIME_STEP_MS } from "../../../lib/base/event-time.ts";
import { KEYLESS, type RecordView } from "../../../lib/state/record.ts";
import type { StepState } from "../../../lib/state/state.ts";
import type { Timeline } from "../../../lib/state/timeline.ts";
import type { Rows } from "../../output/rows.ts";
import type { JoinSide } from "../join-side.ts";
import { RecordField } from "../join-side.ts";
import type { Operator, RecordPosition, Work } from "../operator.ts";
import type { LatestSettings } from "./latest-records.ts";
import { LatestRecords } from "./latest-records.ts";
import { VersionTimes } from "./version-times.ts";

interface AsOfSettings extends LatestSettings {
  readonly left: JoinSide;
  readonly right: JoinSide;
  readonly keepsLeft: boolean;
}

/** Reads both sides in time order, right before left where they tie, and keeps each key's latest right record or delete. */
export class AsOfJoin implements Operator<Rows> {
  private readonly settings: AsOfSettings;
  private readonly lefts: Timeline;
  private readonly rights: Timeline;
  private readonly latest: LatestRecords;
  private readonly versions: VersionTimes | undefined;
  private readonly leftField: RecordField;
  private readonly rightField: RecordField;

  constructor(settings: AsOfSettings, state: StepState) {
    this.settings = settings;
    this.lefts = state.timeline("left");
    this.rights = state.timeline("right");
    this.latest = new LatestRecords(state.table("latest"), settings);
    this.versions = settings.isChangelog ? new VersionTimes(state.table("arrived"), this.rights) : undefined;
    this.leftField = new RecordField(settings.left);
    this.rightField = new RecordField(settings.right);
  }

  accept(record: RecordView): void {
    if (record.source === this.settings.left.source) this.lefts.append(record);
    else if (this.versions) this.versions.add(record);
    else this.rights.append(record);
  }

  forget(comesAgain: (record: RecordPosition) => boolean): void {
    this.versions?.expectRepeats(comesAgain);
  }

  *run(watermark: number, rows: Rows): Work {
    for (;;) {
      const left = this.lefts.peek(watermark);
      const right = this.rights.peek(left ? left.effectiveTime + TIME_STEP_MS : watermark);
      this.latest.expireBefore((right ?? left)?.effectiveTime ?? watermark);
      if (right) {
        this.latest.keep(right);
        this.rights.take();
      } else if (left) {
        this.join(left, rows);
        this.lefts.take();
      } else {
        break;
      }
      yield 1;
    }
    this.lefts.dropBefore(watermark);
    this.rights.dropBefore(watermark);
  }

  private join(record: RecordView, rows: Rows): void {
    const { keepsLeft } = this.settings;
    const match = record.flags & KEYLESS ? undefined : this.latest.match(record, record.time);
    if (!match && !keepsLeft) return;
    const json = rows.openFor(record);
    this.leftField.write(json, record);
    this.rightField.write(json, match);
    json.byte(0x7d);
    rows.close(record);
  }
}
