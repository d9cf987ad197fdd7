import { KEYLESS, type RecordView } from "../../state/record.ts";
import type { State } from "../../state/state.ts";
import { pastPrefix } from "../../state/tables/keys.ts";
import { jsonCodec, type Table } from "../../state/tables/table.ts";
import { byTimeThenPosition, type Held, hold, sizeOfHeld } from "../held.ts";
import type { Inbox } from "../inbox.ts";
import { idOfKey } from "../key.ts";
import type { Rows } from "../rows/rows.ts";
import type { Procedure, Steps } from "../stepwise.ts";
import type { TableSettings } from "./plan.ts";

/** A delete is a record with no JSON. It stays, so that an older version that comes later cannot bring it back. */
interface Version {
  readonly record: Held;
  /** How many versions have taken effect. A row's revision is the sum of its two, so a fan-out writes no state. */
  readonly number: number;
}

const VERSIONS = jsonCodec(({ record }: Version) => 40 + sizeOfHeld(record));
/** Starts the table key of a `many` record that has no key. No key's size has this high byte, so no scan meets it. */
const NO_KEY = "\0\xff";

/** Keeps the latest version of every record of both sides, and writes the rows that each new one changes. */
export class TableJoin implements Procedure {
  private readonly settings: TableSettings;
  private readonly inbox: Inbox;
  /** By key and then id, so that one key's records are one range. */
  private readonly manys: Table<Version>;
  private readonly ones: Table<Version>;

  constructor(settings: TableSettings, state: State, inbox: Inbox) {
    this.settings = settings;
    this.inbox = inbox;
    this.manys = state.table("many", VERSIONS);
    this.ones = state.table("one", VERSIONS);
  }

  accept(record: RecordView): void {
    this.inbox.add(record);
  }

  *run(watermark: number, rows: Rows): Steps {
    for (const record of this.inbox.drain(watermark)) {
      if (record.source === this.settings.many.source) this.changeMany(record, rows);
      else yield* this.changeOne(record, rows);
      yield 1;
    }
  }

  private changeMany(record: RecordView, rows: Rows): void {
    const identity = record.bytes.toString("latin1", record.keyStart, record.jsonStart);
    const isKeyless = (record.flags & KEYLESS) !== 0;
    const change = update(this.manys, isKeyless ? NO_KEY + identity : identity, record);
    if (!change) return;
    const one = isKeyless ? undefined : this.ones.get(record.keyText());
    // No other id has two percent signs in a row.
    const id = (isKeyless ? "%%" : "") + idOfKey(identity);
    this.write(rows, record, id, change.after, one, this.isInView(change.before, one));
  }

  private *changeOne(record: RecordView, rows: Rows): Steps {
    const key = record.keyText();
    const change = update(this.ones, key, record);
    // In a left join even a second delete changes the rows' time, which must not depend on the order of arrival.
    if (!change || !(this.settings.keepsMany || exists(change.before) || exists(change.after))) return;
    for (const { key: identity, value: many } of this.manys.scan(key, pastPrefix(key))) {
      this.write(rows, record, idOfKey(identity), many, change.after, this.isInView(many, change.before));
      yield 1;
    }
  }

  private isInView(many: Version | undefined, one: Version | undefined): boolean {
    return exists(many) && (this.settings.keepsMany || exists(one));
  }

  private write(
    rows: Rows,
    cause: RecordView,
    id: string,
    many: Version,
    one: Version | undefined,
    wasInView: boolean,
  ): void {
    const isInView = this.isInView(many, one);
    if (!isInView && !wasInView) return;
    const json = rows.open(id, Math.max(many.record.time, (one ?? many).record.time));
    json.text(`,"revision":${many.number + (one?.number ?? 0)}`);
    if (isInView) {
      const { settings } = this;
      json.text(`,"${settings.many.name}":${many.record.json},"${settings.one.name}":${one?.record.json || null}}`);
      rows.close(cause);
    } else {
      rows.retract(cause);
    }
  }
}

function exists(version: Version | undefined): boolean {
  return Boolean(version?.record.json);
}

/** Undefined if the table has this version or a later one. */
function update(
  table: Table<Version>,
  key: string,
  record: RecordView,
): { before?: Version; after: Version } | undefined {
  const before = table.get(key);
  if (before && byTimeThenPosition(before.record, record) >= 0) return undefined;
  const after = { record: hold(record), number: (before?.number ?? 0) + 1 };
  table.set(key, record.group, after);
  return { before, after };
}
