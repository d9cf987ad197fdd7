/* What names suggest. They are only a prior: the records can outweigh them. */

const set = (words: string): Set<string> => new Set(words.split(/\s+/));

const ID = set("id uid uuid guid key no number hash");
const USERS = set("user uid person member customer visitor viewer account subscriber player shopper client reader");
const VISITS = set("session sid cookie");
const ITEMS = set(`post item content product video article ad aid pid iid sku asin listing track song movie page url
  tweet doc document story creative banner offer photo book`);
const SHOWN = set("view viewed pageview pv impression imp exposure show shown display seen served");
const OPENED = set("click clicked play played visit open opened request");
const REACTIONS = set(`like liked dislike share shared comment commented reply follow bookmark save favorite favourite
  fav cart addtocart order purchase buy checkout transaction conversion install subscribe rating download hide skip
  engagement reaction feedback`);
const KINDS = set("event action behavior behaviour interaction activity verb engagement signal reaction feedback");
const AROUND_KINDS = set("type kind name code data payload body property header meta");
const TIMES = set("time timestamp ts datetime eventtime epoch t");
const TIMELY = set("date at when day dt created occurred millis ms");
const OTHER_TIMES = set(`ingest ingested ingestion received processed processing updated modified loaded load inserted
  birth dob signup registered registration expire expiry published joined duration watch dwell`);
const NOT_VERSION_TIMES = set("birth birthday birthdate dob expire expiry expiration");
const TABLES = set("feature profile catalog catalogue dim dimension metadata attribute table info");
const LOGS = set("log history stream label target outcome");
const ATTENTION = set("watch watched watchtime play played playtime dwell stay listen listened");
const MONEY = set("cent price amount revenue spend spent cost total usd eur gmv");
const AMOUNTS = set("ms millis millisecond sec second minute duration time quantity qty value");
const LEVELS = set("rating star score percent pct progress depth ratio");

/** In lower case and singular: `data.userIDs` has data, user and id. */
export function wordsOf(name: string): string[] {
  const spaced = name.replace(/(\p{Ll})(\p{Lu})/gu, "$1 $2").toLowerCase();
  return (spaced.match(/\p{L}+/gu) ?? []).flatMap((word) => {
    const singular = /^(ts|ms|millis|.*ss)$/.test(word) ? word : word.replace(/ies$/, "y").replace(/s$/, "");
    const stem = singular.replace(/id$/, "");
    return stem !== singular && (USERS.has(stem) || ITEMS.has(stem)) ? [stem, "id"] : [singular];
  });
}

export function isIdName(path: string): boolean {
  return ID.has(wordsOf(path).at(-1) ?? "") || roleOf(path) !== undefined;
}

/** What a field identifies: `userId` and `user.id` give user. */
export function nounOf(path: string): string | undefined {
  return wordsOf(path).findLast((word) => word === "uid" || !ID.has(word));
}

export function roleOf(path: string): "user" | "item" | "session" | undefined {
  const subject = nounOf(path) ?? "";
  if (VISITS.has(subject)) return "session";
  return USERS.has(subject) ? "user" : ITEMS.has(subject) ? "item" : undefined;
}

/** How likely a stream of this name is what the others react to. It is 0 for a name that says nothing. */
export function eventRank(name: string): number {
  const has = (words: Set<string>): boolean => wordsOf(name).some((word) => words.has(word));
  return has(REACTIONS) ? -1 : has(SHOWN) ? 3 : has(OPENED) ? 2 : Number(has(ITEMS));
}

/** `eventType` is, and `deviceType` is not. */
export function isKindName(path: string): boolean {
  const words = wordsOf(path);
  if (words.some((word) => KINDS.has(word)))
    return KINDS.has(words.at(-1) ?? "") || AROUND_KINDS.has(words.at(-1) ?? "");
  return words.every((word) => AROUND_KINDS.has(word)) && /^(type|kind)$/.test(words.at(-1) ?? "");
}

/** Above 0 for the name of an event's time, and below for that of another time. */
export function timeRank(path: string): number {
  const has = (words: Set<string>): boolean => wordsOf(path).some((word) => words.has(word));
  if (has(OTHER_TIMES)) return -1;
  return (has(TIMES) ? 2 : has(TIMELY) ? 1.5 : 0) * (has(KINDS) ? 1.25 : 1);
}

/** `eventTime` is, and `responseTime` is not. */
export function isPlainTimeName(path: string): boolean {
  return timeRank(path) >= 2 && wordsOf(path).every((word) => TIMES.has(word) || TIMELY.has(word) || KINDS.has(word));
}

/** Whether a table's record can be taken to hold from a time of this name. */
export function isVersionTimeName(path: string): boolean {
  return !wordsOf(path).some((word) => NOT_VERSION_TIMES.has(word));
}

/** `user_features` and `catalog` are. */
export function isTableName(topic: string): boolean {
  return wordsOf(topic).some((word) => TABLES.has(word)) && !isLogName(topic);
}

/** Whether it names things that happen, as `likes` and `user_events` do. */
export function isLogName(topic: string): boolean {
  const rank = eventRank(topic);
  return rank < 0 || rank > 1 || wordsOf(topic).some((word) => KINDS.has(word) || LOGS.has(word));
}

/** What a table describes: `video_features` gives video. */
export function entityOf(topic: string): string | undefined {
  const words = wordsOf(topic);
  const fallback = words.includes("profile") ? "user" : words.findLast((word) => !TABLES.has(word));
  return words.findLast((word) => USERS.has(word) || ITEMS.has(word)) ?? fallback;
}

/** `is_click` and `liked` are. */
export function isFeedbackName(path: string): boolean {
  return wordsOf(path).some((word) => REACTIONS.has(word) || OPENED.has(word) || word === "label");
}

/** What a number of this name measures. Attention, money and amounts add up, and levels do not. */
export function quantityOf(path: string): "attention" | "money" | "amount" | "level" | undefined {
  const has = (words: Set<string>): boolean => wordsOf(path).some((word) => words.has(word));
  if (isIdName(path) || isPlainTimeName(path)) return undefined;
  if (has(LEVELS)) return "level";
  return has(ATTENTION) ? "attention" : has(MONEY) ? "money" : has(AMOUNTS) ? "amount" : undefined;
}
