import type { CheckpointSpec } from "../../crds/checkpoint.ts";
import { FolderStore } from "./folder-store.ts";
import type { OpenStore } from "./store.ts";

export async function storeOpener(_spec: CheckpointSpec): Promise<OpenStore> {
  return (url) => new FolderStore(url);
}
