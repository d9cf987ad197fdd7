import { createServer } from "node:http";
import { createServer as createSecureServer } from "node:https";
import { text } from "node:stream/consumers";
import avsc from "avsc";
import { onTestFinished } from "vitest";
import { listen } from "./ports.ts";

const failure = (code, message) => [Number(String(code).slice(0, 3)), { error_code: code, message }];

/** The part of Confluent's API that we call, on loopback, for the faults that a real registry will not make on cue. */
export class FakeRegistry {
  /** Each as "METHOD path". */
  requests = [];
  /** If set, `fault(request, response)` answers in the registry's place, unless it returns false. */
  fault;
  /** If set, the header that a request must carry. */
  authorization;
  schemas = new Map();
  subjects = new Map();

  /** `tls` has the options of an https server. */
  static async start({ tls, firstId = 1 } = {}) {
    const registry = new FakeRegistry();
    const serve = (request, response) => void registry.serve(request, response);
    const server = tls ? createSecureServer(tls, serve) : createServer(serve);
    registry.url = `http${tls ? "s" : ""}://127.0.0.1:${await listen(server)}`;
    registry.nextId = firstId;
    onTestFinished(() => void server.close().closeAllConnections());
    return registry;
  }

  /** Adds a version, with no check, and returns its id. */
  add(subject, schema, more = {}) {
    const id = this.nextId++;
    const versions = this.subjects.get(subject) ?? [];
    this.schemas.set(id, { schema: typeof schema === "string" ? schema : JSON.stringify(schema), ...more });
    this.subjects.set(subject, [...versions, { subject, id, version: versions.length + 1, ...this.schemas.get(id) }]);
    return id;
  }

  /** A value as a producer would frame it. avsc encodes it. */
  frame(id, record) {
    return framed(id, this.typeOf(id).toBuffer(record));
  }

  /** A value as a consumer would read it. */
  read(value) {
    const id = value.readInt32BE(1);
    return { magic: value[0], id, row: JSON.parse(JSON.stringify(this.typeOf(id).fromBuffer(value.subarray(5)))) };
  }

  typeOf(id) {
    const stored = this.schemas.get(id);
    Object.defineProperty(stored, "type", { value: stored.type ?? avsc.Type.forSchema(JSON.parse(stored.schema)) });
    return stored.type;
  }

  async serve(request, response) {
    this.requests.push(`${request.method} ${request.url}`);
    if (this.fault && this.fault(request, response) !== false) return;
    const isDenied = this.authorization && request.headers.authorization !== this.authorization;
    const [status, body] = isDenied ? failure(401, "Unauthorized") : this.answer(request, await text(request));
    response.writeHead(status, { "content-type": "application/vnd.schemaregistry.v1+json" }).end(JSON.stringify(body));
  }

  answer({ method, url }, body) {
    const [root, name, third, version] = url.split("?")[0].split("/").slice(1).map(decodeURIComponent);
    if (root === "schemas") {
      return this.schemas.has(Number(third))
        ? [200, this.schemas.get(Number(third))]
        : failure(40403, "Schema not found");
    }
    if (root !== "subjects") return failure(404, "HTTP 404 Not Found");
    if (method === "POST" && third) return this.register(name, JSON.parse(body).schema);
    const versions = this.subjects.get(name);
    if (!versions) return failure(40401, "Subject not found");
    const found =
      method === "POST"
        ? versions.find(({ schema }) => schema === JSON.parse(body).schema)
        : versions.at(version === "latest" ? -1 : version - 1);
    return found ? [200, found] : failure(method === "POST" ? 40403 : 40402, "Not found");
  }

  /** As by default, a new version must be able to read what the last one wrote. */
  register(subject, schema) {
    const last = this.subjects.get(subject)?.at(-1);
    try {
      if (last) avsc.Type.forSchema(JSON.parse(schema)).createResolver(this.typeOf(last.id));
      return [200, { id: this.add(subject, schema) }];
    } catch (error) {
      return failure(409, `Schema being registered is incompatible with an earlier schema: ${error.message}`);
    }
  }
}

export function framed(id, payload) {
  const header = Buffer.alloc(5);
  header.writeInt32BE(id, 1);
  return Buffer.concat([header, Buffer.from(payload)]);
}
