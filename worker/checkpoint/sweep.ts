import { barrierOfFile, type Checkpoint, checkpointFormat, checkpointName } from "./checkpoint.ts";
import { readShard } from "./restore.ts";
import type { OpenStore } from "./store.ts";

/**
 * Writes the newest checkpoint's index file, and deletes what no retained checkpoint needs.
 * A worker does this, so that the coordinator needs no access to the store.
 *
 * Only files older than the oldest retained checkpoint go. An upload in progress, or any later checkpoint, can use
 * such a file only if the retained ones do, so this is safe to run at any time and with a stale list.
 */
export async function indexAndSweep(retained: readonly Checkpoint[], openStore: OpenStore): Promise<void> {
  const [newest, oldest] = [retained[0], retained.at(-1)];
  if (!newest?.shards[0] || !oldest) return;
  const store = openStore(newest.shards[0].folder);
  await store.put(checkpointName(newest.id), checkpointFormat.encode(newest));
  const old = (await store.list()).filter((name) => (barrierOfFile(name) ?? oldest.id) < oldest.id);
  if (old.length === 0) return;
  const needed = new Set<string>();
  for (const ref of retained.flatMap(({ shards }) => shards).filter(({ folder }) => folder === store.url)) {
    const { timelines, tables } = await readShard(ref, openStore);
    for (const { name } of [...timelines, ...tables].flatMap(({ files }) => files)) needed.add(name);
  }
  await store.delete(old.filter((name) => !needed.has(name)));
}
