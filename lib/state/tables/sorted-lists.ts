import { ByteWriter } from "../../base/bytes/byte-writer.ts";
import type { Entry, Page } from "./entry.ts";
import type { Table } from "./table.ts";
import { type Keyed, TableKey } from "./table-key.ts";

/*
 * Each list is a B+ tree whose nodes are entries of a table. Most lists are just their root. Little-endian:
 *
 *   node:  f64 items in the list   u32 last node number   u8 height   items        (the first two count in the root)
 *   item:  u32 size   u16 order size   order   value        (above the leaves, the value is a child's u32 number)
 *
 * A node's first child takes whatever is below the second, so the first's own order is never read. Nodes split, and go
 * once they are empty. They never merge, since lists shrink from their ends.
 */
const LAST_NUMBER = 8;
const HEIGHT = 12;
const NODE_HEADER_BYTES = 13;
const ITEM_HEADER_BYTES = 6;
const FULL_NODE_BYTES = 2048;
const MIN_ITEMS_TO_SPLIT = 4;
const ROOT = 0;

/** Whose list it is. */
export interface ListOwner extends Keyed {
  readonly group: number;
}

/** It can be read until its list next changes. */
export class ListItem {
  readonly page: Pick<Page, "bytes" | "data">;
  readonly start: number;
  readonly orderStart: number;
  readonly valueStart: number;
  readonly end: number;

  constructor(page: ListItem["page"], start: number) {
    this.page = page;
    this.start = start;
    this.orderStart = start + ITEM_HEADER_BYTES;
    this.valueStart = this.orderStart + page.data.getUint16(start + 4, true);
    this.end = start + page.data.getUint32(start, true);
  }

  get order(): Buffer {
    return this.page.bytes.subarray(this.orderStart, this.valueStart);
  }

  get value(): Buffer {
    return this.page.bytes.subarray(this.valueStart, this.end);
  }

  /** Negative if it stands before that order. */
  compare(order: Buffer): number {
    const { orderStart, page } = this;
    const sizeBytes = this.valueStart - orderStart;
    for (let at = 0, end = Math.min(sizeBytes, order.length); at < end; at++) {
      const difference = (page.bytes[orderStart + at] as number) - (order[at] as number);
      if (difference !== 0) return difference;
    }
    return sizeBytes - order.length;
  }
}

interface TreeNode {
  readonly number: number;
  readonly height: number;
  readonly items: ListItem[];
}

/** Is given items in turn, until it returns false. It must not change the list. */
export type ListVisitor = (item: ListItem) => boolean;

/** One list for each key, sorted by bytes. Any change or search costs the logarithm of its length, in bounded memory. */
export class SortedLists {
  private readonly table: Table;
  private readonly prefix: string;
  private readonly key = new TableKey();
  private readonly written = new ByteWriter();
  /** Of the list that is being changed. */
  private size = 0;
  private lastNumber = ROOT;

  /** `prefix` starts its keys, and no others of the table. */
  constructor(table: Table, prefix: string) {
    this.table = table;
    this.prefix = prefix;
  }

  /** Gives the list's new length. An order that is there already stays as it is. */
  insert(owner: ListOwner, order: Buffer, value: Buffer): number {
    const path = this.pathTo(owner, order);
    const [leaf, place] = path.pop() ?? [{ number: ROOT, height: 0, items: [] }, 0];
    if (leaf.items[place]?.compare(order) === 0) return this.size;
    this.size++;
    leaf.items.splice(place, 0, newItem(order, value));
    let node = leaf;
    while (isOverfull(node)) {
      const halves = [node.items.splice(0, node.items.length >> 1), node.items];
      const numbers = [node.number === ROOT ? ++this.lastNumber : node.number, ++this.lastNumber];
      const { height } = node;
      const links = halves.map((items, half) => linkTo({ number: numbers[half] as number, height, items }));
      // The left half may be written over the bytes that the right one is read from.
      for (const half of [1, 0])
        this.write(owner, { number: numbers[half] as number, height, items: halves[half] ?? [] });
      const [parent, child] = path.pop() ?? [{ number: ROOT, height: height + 1, items: links.slice(0, 1) }, 0];
      parent.items.splice(child + 1, 0, links[1] as ListItem);
      node = parent;
    }
    this.finish(owner, node);
    return this.size;
  }

  /** False if the list lacks it. */
  delete(owner: ListOwner, order: Buffer): boolean {
    const path = this.pathTo(owner, order);
    const [leaf, place] = path.at(-1) ?? [];
    if (leaf?.items[place as number]?.compare(order) !== 0) return false;
    this.size--;
    for (const [node, index] of path.reverse()) {
      node.items.splice(index, 1);
      if (node.items.length > 0) {
        this.finish(owner, node);
        break;
      }
      this.table.delete(this.keyOf(owner, node.number), owner.group);
    }
    return true;
  }

  /** Visits the items that are not below `from`, upwards. */
  ascend(owner: Keyed, from: Buffer | undefined, visit: ListVisitor): void {
    this.walk(owner, ROOT, from, 1, visit);
  }

  /** Visits the items that are below `from`, downwards. */
  descend(owner: Keyed, from: Buffer | undefined, visit: ListVisitor): void {
    this.walk(owner, ROOT, from, -1, visit);
  }

  /** The first item that is not below `from`. */
  first(owner: Keyed, from?: Buffer): ListItem | undefined {
    return this.nearest(owner, from, 1);
  }

  /** The last item that is below `from`. */
  last(owner: Keyed, from?: Buffer): ListItem | undefined {
    return this.nearest(owner, from, -1);
  }

  private nearest(owner: Keyed, from: Buffer | undefined, direction: 1 | -1): ListItem | undefined {
    let found: ListItem | undefined;
    this.walk(owner, ROOT, from, direction, (item) => {
      found = item;
      return false;
    });
    return found;
  }

  /** False once the visitor has had enough. */
  private walk(owner: Keyed, number: number, from: Buffer | undefined, direction: 1 | -1, visit: ListVisitor): boolean {
    const entry = this.table.get(this.keyOf(owner, number));
    if (!entry) return true;
    const node = nodeIn(entry, number);
    const { height, items } = node;
    const end = direction === 1 ? 0 : items.length - 1;
    const start = from ? placeIn(node, from) - (height === 0 && direction === -1 ? 1 : 0) : end;
    for (let index = start; index >= 0 && index < items.length; index += direction) {
      const item = items[index] as ListItem;
      const goesOn =
        height === 0
          ? visit(item)
          : this.walk(owner, childOf(item), index === start ? from : undefined, direction, visit);
      if (!goesOn) return false;
    }
    return true;
  }

  /** The nodes from the root down, each with the place that the order has in it. Empty for an empty list. */
  private pathTo(owner: Keyed, order: Buffer): [TreeNode, number][] {
    const path: [TreeNode, number][] = [];
    let [number, entry] = [ROOT, this.table.get(this.keyOf(owner, ROOT))];
    this.size = entry?.page.data.getFloat64(entry.valueStart, true) ?? 0;
    this.lastNumber = entry?.page.data.getUint32(entry.valueStart + LAST_NUMBER, true) ?? ROOT;
    while (entry) {
      const node = nodeIn(entry, number);
      const place = placeIn(node, order);
      path.push([node, place]);
      if (node.height === 0) break;
      number = childOf(node.items[place] as ListItem);
      entry = this.table.get(this.keyOf(owner, number));
    }
    return path;
  }

  /** Writes the highest node that has changed, and the root's counts. */
  private finish(owner: ListOwner, node: TreeNode): void {
    this.write(owner, node);
    if (node.number === ROOT) return;
    const key = this.keyOf(owner, ROOT);
    const root = this.table.extend(key, this.table.get(key), owner.group, 0);
    this.writeCounts(root.page.data, root.valueStart);
  }

  private write(owner: ListOwner, { number, height, items }: TreeNode): void {
    const { written } = this;
    written.length = NODE_HEADER_BYTES;
    this.writeCounts(written.data, 0);
    written.bytes[HEIGHT] = height;
    for (const { page, start, end } of items) written.append(page.data, start, end);
    this.table.set(this.keyOf(owner, number), owner.group, written);
  }

  private writeCounts(data: DataView, at: number): void {
    data.setFloat64(at, this.size, true);
    data.setUint32(at + LAST_NUMBER, this.lastNumber, true);
  }

  private keyOf(owner: Keyed, number: number): TableKey {
    const key = this.key.clear().text(this.prefix).keyOf(owner);
    return number === ROOT ? key : key.number(number);
  }
}

function nodeIn({ page, valueStart, end }: Entry, number: number): TreeNode {
  const items: ListItem[] = [];
  for (let at = valueStart + NODE_HEADER_BYTES; at < end; at = (items.at(-1) as ListItem).end)
    items.push(new ListItem(page, at));
  return { number, height: page.bytes[valueStart + HEIGHT] as number, items };
}

/** In a leaf, that of the first item that is not below the order. In any other node, that of the child to go to. */
function placeIn({ height, items }: TreeNode, order: Buffer): number {
  let [low, high] = [height === 0 ? 0 : 1, items.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    const difference = (items[middle] as ListItem).compare(order);
    if (difference < 0 || (difference === 0 && height > 0)) low = middle + 1;
    else high = middle;
  }
  return height === 0 ? low : low - 1;
}

function isOverfull({ items }: TreeNode): boolean {
  return (
    items.length >= MIN_ITEMS_TO_SPLIT && items.reduce((sum, { start, end }) => sum + end - start, 0) > FULL_NODE_BYTES
  );
}

function newItem(order: Buffer, value: Buffer): ListItem {
  const bytes = Buffer.allocUnsafe(ITEM_HEADER_BYTES + order.length + value.length);
  bytes.writeUInt32LE(bytes.length, 0);
  bytes.writeUInt16LE(order.length, 4);
  bytes.set(order, ITEM_HEADER_BYTES);
  bytes.set(value, ITEM_HEADER_BYTES + order.length);
  return new ListItem({ bytes, data: new DataView(bytes.buffer, bytes.byteOffset, bytes.length) }, 0);
}

function linkTo({ number, items }: TreeNode): ListItem {
  const value = Buffer.allocUnsafe(4);
  value.writeUInt32LE(number);
  return newItem((items[0] as ListItem).order, value);
}

function childOf({ page, valueStart }: ListItem): number {
  return page.data.getUint32(valueStart, true);
}
