import type { Socket } from "node:net";

/** Each API's key, and for those that start with a transactional id, the first version with compact strings. */
const APIS = {
  Produce: { key: 0, compactFrom: 9 },
  Fetch: { key: 1 },
  ListOffsets: { key: 2 },
  Metadata: { key: 3 },
  OffsetCommit: { key: 8 },
  FindCoordinator: { key: 10 },
  ApiVersions: { key: 18 },
  InitProducerId: { key: 22, compactFrom: 2 },
  AddPartitionsToTxn: { key: 24, compactFrom: 3 },
  EndTxn: { key: 26, compactFrom: 3 },
} as const;

export type Api = keyof typeof APIS;

export interface RequestHead {
  readonly api: Api | undefined;
  readonly correlationId: number;
  readonly transactionalId: string | undefined;
}

/** request: size:4 apiKey:2 version:2 correlationId:4 clientId [tags] body */
export function requestHead(frame: Buffer): RequestHead {
  const [api, layout] = Object.entries(APIS).find(([, { key }]) => key === frame.readInt16BE(4)) ?? [];
  const head = { api: api as Api | undefined, correlationId: frame.readInt32BE(8), transactionalId: undefined };
  if (!layout || !("compactFrom" in layout)) return head;
  const at = 14 + Math.max(0, frame.readInt16BE(12));
  const isCompact = frame.readInt16BE(6) >= layout.compactFrom;
  // A compact id is taken to be under 127 bytes, behind empty tags.
  const length = isCompact ? frame.readUInt8(at + 1) - 1 : frame.readInt16BE(at);
  return length < 0 ? head : { ...head, transactionalId: frame.toString("utf8", at + 2, at + 2 + length) };
}

/** In every version a broker's port follows its host, and swapping only the port keeps the frame's size. */
export function replacePort(frame: Buffer, address: string, port: number): void {
  const [host = "", oldPort] = address.split(":");
  const pattern = Buffer.concat([Buffer.from(host), Buffer.alloc(4)]);
  pattern.writeInt32BE(Number(oldPort), host.length);
  for (let at = frame.indexOf(pattern); at >= 0; at = frame.indexOf(pattern, at + 1)) {
    frame.writeInt32BE(port, at + host.length);
  }
}

/** Calls back with each whole frame, size included. */
export function onFrames(socket: Socket, handle: (frame: Buffer) => void): void {
  let chunks: Buffer[] = [];
  let heldBytes = 0;
  let neededBytes = 4;
  socket.on("data", (chunk: Buffer) => {
    chunks.push(chunk);
    heldBytes += chunk.length;
    if (heldBytes < neededBytes) return;
    let rest = Buffer.concat(chunks);
    for (;;) {
      neededBytes = 4 + (rest.length < 4 ? 0 : rest.readUInt32BE(0));
      if (rest.length < neededBytes) break;
      handle(rest.subarray(0, neededBytes));
      rest = rest.subarray(neededBytes);
    }
    chunks = [rest];
    heldBytes = rest.length;
  });
}
