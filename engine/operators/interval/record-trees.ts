import { mixHash } from "../../../lib/base/bytes/hash.ts";
import { MIN_WATERMARK } from "../../../lib/base/event-time.ts";
import type { RecordView } from "../../../lib/state/record.ts";
import { compareTimes } from "../../../lib/state/record.ts";
import type { Entry } from "../../../lib/state/tables/entry.ts";
import type { Table } from "../../../lib/state/tables/table.ts";
import { TableKey } from "../../../lib/state/tables/table-key.ts";
import { sizeOf, storeRecord } from "../join-side.ts";

const FULL_NODE_BYTES = 1024;
const BRANCHES = 4;
const ROOT = -1;

/** A node that a search has yet to visit, and the time that it covers. */
interface Visit {
  /** The size of its parent's key, which its own goes on from with its branch. */
  readonly parentKeyBytes: number;
  readonly branch: number;
  readonly start: number;
  readonly spanMs: number;
}

/**
 * One side's records by key and time. A key has a tree for each stretch of time as long as a window, and each node is
 * one entry of a table. Most trees are just their root, so most searches cost one or two looks.
 *
 * A full node passes further records to its children, which split its time between them, or else, where that is one
 * instant, its positions. So a search of a hot key costs little more than its matches.
 */
export class RecordTrees {
  private readonly nodes: Table;
  private readonly windowMs: number;
  private readonly keepMs: number;
  private readonly key = new TableKey();
  /** Where the search stands. */
  private readonly visits: Visit[] = [];
  private node: Entry | undefined;
  private at = 0;
  private fromTime = MIN_WATERMARK;
  private toTime = MIN_WATERMARK;

  /** A record is wanted until `keepMs` after its time. */
  constructor(nodes: Table, windowMs: number, keepMs: number) {
    this.nodes = nodes;
    this.windowMs = windowMs;
    this.keepMs = keepMs;
  }

  /** A record that is there already is kept once. */
  add(record: RecordView): void {
    const { key, nodes } = this;
    const { time } = record;
    let spanMs = this.windowMs;
    let start = this.startOfTree(time);
    // A tree expires whole, so that its shape never depends on when that is noticed.
    const expiresAt = start + spanMs - 1 + this.keepMs;
    let node = nodes.get(key.clear().keyOf(record).number(start));
    while (node) {
      if (holds(node, record)) return;
      if (!isFull(node)) break;
      if (spanMs === 1) {
        key.byte(scatter(record, key.keyBytes));
      } else {
        spanMs = Math.ceil(spanMs / BRANCHES);
        const branch = Math.floor((time - start) / spanMs);
        start += branch * spanMs;
        key.byte(branch);
      }
      node = nodes.get(key);
    }
    storeRecord(record, nodes.extend(key, node, record.group, sizeOf(record), expiresAt));
  }

  /** Starts a search for the records with that one's key. Both bounds are inclusive. */
  seek(record: RecordView, fromTime: number, toTime: number): void {
    const { windowMs: spanMs } = this;
    const parentKeyBytes = this.key.clear().keyOf(record).keyBytes;
    this.fromTime = fromTime;
    this.toTime = toTime;
    for (let start = this.startOfTree(toTime); start + spanMs > fromTime; start -= spanMs) {
      this.visits.push({ parentKeyBytes, branch: ROOT, start, spanMs });
    }
  }

  /** The search's next record, valid until the next call. Call it until there is none, before any other method. */
  next(): RecordView | undefined {
    for (;;) {
      const { node } = this;
      while (node && this.at < node.end) {
        const held = node.page.recordAt(this.at);
        this.at = held.end;
        if (held.time >= this.fromTime && held.time <= this.toTime) return held;
      }
      const visit = this.visits.pop();
      if (!visit) return undefined;
      this.enter(visit);
    }
  }

  /** Their bytes stay, with a time that no search finds, since a node that was full must still lead to its children. */
  remove(isUnwanted: (record: RecordView) => boolean): void {
    const { nodes } = this;
    const touched: TableKey[] = [];
    for (const node of nodes.entries())
      if (startsIn(node, isUnwanted).length > 0) touched.push(new TableKey().keyOf(node));
    for (const key of touched) {
      const old = nodes.get(key);
      if (!old) continue;
      const node = nodes.extend(key, old, old.group, 0, old.expiresAt);
      for (const start of startsIn(node, isUnwanted)) node.page.recordAt(start).setTime(MIN_WATERMARK);
    }
  }

  expireBefore(time: number): void {
    // A tree's last millisecond holds all the times within it.
    this.nodes.expireBefore(Math.floor(time));
  }

  private enter(visit: Visit): void {
    const key = this.key.cut(visit.parentKeyBytes);
    this.node = this.nodes.get(visit.branch === ROOT ? key.number(visit.start) : key.byte(visit.branch));
    if (!this.node) return;
    this.at = this.node.valueStart;
    if (!isFull(this.node)) return;
    const spanMs = Math.ceil(visit.spanMs / BRANCHES);
    for (let branch = BRANCHES - 1; branch >= 0; branch--) {
      const start = visit.spanMs === 1 ? visit.start : visit.start + branch * spanMs;
      if (start > this.toTime || start + spanMs <= this.fromTime) continue;
      this.visits.push({ parentKeyBytes: key.keyBytes, branch, start, spanMs });
    }
  }

  private startOfTree(time: number): number {
    return Math.floor(time / this.windowMs) * this.windowMs;
  }
}

function isFull(node: Entry): boolean {
  return node.valueBytes >= FULL_NODE_BYTES;
}

function holds(node: Entry, record: RecordView): boolean {
  for (let at = node.valueStart; at < node.end; ) {
    const held = node.page.recordAt(at);
    if (compareTimes(held, record) === 0) return true;
    at = held.end;
  }
  return false;
}

function startsIn(node: Entry, isWanted: (record: RecordView) => boolean): number[] {
  const starts: number[] = [];
  for (let at = node.valueStart; at < node.end; at = node.page.recordAt(at).end)
    if (isWanted(node.page.recordAt(at))) starts.push(at);
  return starts;
}

function scatter({ partition, offset, ordinal }: RecordView, depth: number): number {
  return mixHash(mixHash(mixHash(offset) + partition + ordinal) + depth) % BRANCHES;
}
