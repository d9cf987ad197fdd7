import { SIGNALS, START_MS, USERS, type View, viewFields, viewOf } from "./traffic.ts";
import { Truth, withRoomFor } from "./truth.ts";
import type { Workload } from "./workload.ts";

/** How a system writes a row. */
export interface RowShape {
  /** Matches what comes before `body`. It is sticky, so it tells where that ends. */
  readonly opening: RegExp;
  body(view: View): string;
  /** What follows `body`, for each set of labels. */
  readonly endings: readonly string[];
  /** Whether the system promises each user's rows in time order. */
  readonly isOrdered: boolean;
}

const LABELS = Array.from({ length: 1 << SIGNALS.length }, (_, labels) =>
  SIGNALS.map((signal, index) => `"${signal}":${(labels >> index) & 1}`).join(","),
);

/** The product's rows. */
export const NESTED: RowShape = {
  opening: /\{"id":"[\w-]+",/y,
  body: (view) => `"time":${START_MS + view.timeMs},"view":{${viewFields(view)}}`,
  endings: LABELS.map((labels) => `,"labels":{${labels}}}`),
  isOrdered: true,
};

/** The peers' rows: the view with the labels spliced on, which is the cheapest for them. */
export const FLAT: RowShape = {
  opening: /\{/y,
  body: viewFields,
  endings: LABELS.map((labels) => `,${labels}}`),
  isOrdered: false,
};

const VIEW_ID = /"viewId":(\d+)/;

/** NaN if the row has none. */
export function viewIdOf(row: string): number {
  return Number(VIEW_ID.exec(row)?.[1]);
}

/** Holds each row, character by character, against the generator's truth. */
export class RowCheck {
  rows = 0;
  private readonly faults = { repeated: 0, mislabelled: 0, garbled: 0, misplaced: 0 };
  private readonly workload: Workload;
  private readonly shape: RowShape;
  private readonly truth: Truth;
  private readonly partitionOfUser = new Int16Array(USERS + 1).fill(-1);
  private readonly timeOfUser = new Int32Array(USERS + 1);
  private seen: Uint8Array = new Uint8Array(1 << 16);
  private firstBadRow: string | undefined;

  constructor(workload: Workload, afterMs: number, shape: RowShape) {
    this.workload = workload;
    this.shape = shape;
    this.truth = new Truth(workload, afterMs);
  }

  /** A row from a topic comes with its place. Returns the row's view, if there is such a one. */
  check(row: string, place?: { partition: number; key: string }): View | undefined {
    this.rows++;
    const id = viewIdOf(row);
    if (!(id < this.workload.views)) {
      this.count("garbled", row);
      return undefined;
    }
    const view = viewOf(id, this.workload.hotShare);
    this.seen = withRoomFor(this.seen, id);
    if (this.seen[id]) this.count("repeated", row);
    this.seen[id] = 1;
    this.checkText(row, view);
    if (place && !this.isInPlace(view, place.partition, place.key)) this.count("misplaced", row);
    return view;
  }

  /** Throws unless every row was right. Given how many views are due, those must have a row, and no others. */
  verify(dueViews?: number): void {
    const faults = Object.entries({ ...(dueViews !== undefined && this.coverage(dueViews)), ...this.faults })
      .filter(([, count]) => count > 0)
      .map(([fault, count]) => `${count} ${fault}`);
    const example = this.firstBadRow === undefined ? "" : ` The first bad row is ${this.firstBadRow}`;
    if (faults.length > 0) throw new Error(`The rows are wrong: ${faults.join(", ")}.${example}`);
  }

  private coverage(dueViews: number): { lost: number; early: number } {
    const sum = (marks: Uint8Array): number => marks.reduce((total, mark) => total + mark, 0);
    return { lost: dueViews - sum(this.seen.subarray(0, dueViews)), early: sum(this.seen.subarray(dueViews)) };
  }

  private checkText(row: string, view: View): void {
    const { opening, endings } = this.shape;
    const body = this.shape.body(view);
    opening.lastIndex = 0;
    const hasOpening = opening.test(row);
    const bodyEnd = opening.lastIndex + body.length;
    const labels = endings.indexOf(row.slice(bodyEnd));
    if (!hasOpening || labels < 0 || row.slice(opening.lastIndex, bodyEnd) !== body) this.count("garbled", row);
    else if (labels !== this.truth.labelsOf(view.id)) this.count("mislabelled", row);
  }

  private isInPlace({ user, timeMs }: View, partition: number, key: string): boolean {
    const [lastPartition, lastTimeMs] = [this.partitionOfUser[user] as number, this.timeOfUser[user] as number];
    this.partitionOfUser[user] = partition;
    this.timeOfUser[user] = timeMs;
    const isInOrder = !this.shape.isOrdered || lastTimeMs <= timeMs;
    return key === String(user) && (lastPartition < 0 || lastPartition === partition) && isInOrder;
  }

  private count(fault: keyof RowCheck["faults"], row: string): void {
    this.faults[fault]++;
    this.firstBadRow ??= row;
  }
}
