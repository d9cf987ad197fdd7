import { z } from "zod";

export interface Rule {
  readonly rule: string;
  readonly message: string;
  readonly fieldPath?: string;
}

/** The part of OpenAPI that a CRD's schema may use. */
export interface OpenApi {
  type?: string;
  description?: string;
  properties?: Record<string, OpenApi>;
  additionalProperties?: OpenApi;
  items?: OpenApi;
  required?: string[];
  default?: unknown;
  enum?: unknown[];
  pattern?: string;
  minimum?: number;
  maximum?: number;
  "x-kubernetes-int-or-string"?: boolean;
  "x-kubernetes-validations"?: Rule[];
  [keyword: string]: unknown;
}

const KEPT =
  /^(type|description|required|default|enum|pattern|format|(min|max)(Length|Items|Properties)|x-kubernetes-.*)$/;

/** A zod schema in the structural form that Kubernetes demands. It throws on one that has no such form. */
export function toOpenApi(schema: z.ZodType): OpenApi {
  return structural(z.toJSONSchema(schema, { io: "input", target: "draft-7" }) as OpenApi, "");
}

function structural(json: OpenApi, path: string): OpenApi {
  const { properties, additionalProperties, items } = json;
  const node: OpenApi = Object.fromEntries(Object.entries(json).filter(([keyword]) => KEPT.test(keyword)));
  Object.assign(node, boundsOf(json), choiceOf(json, path));
  if (items) node.items = structural(items, `${path}[]`);
  if (properties) {
    const fields = Object.entries(properties).map(([name, field]) => [name, structural(field, `${path}.${name}`)]);
    node.properties = Object.fromEntries(fields);
  } else if (additionalProperties) {
    node.additionalProperties = structural(additionalProperties, `${path}.*`);
  }
  return node;
}

/** zod bounds every integer by what a double can hold, which says nothing to a reader. */
function boundsOf({ minimum, maximum, exclusiveMinimum, exclusiveMaximum }: OpenApi): OpenApi {
  const isReal = (bound: unknown): bound is number =>
    typeof bound === "number" && Math.abs(bound) < Number.MAX_SAFE_INTEGER;
  return {
    ...(isReal(minimum) && { minimum }),
    ...(isReal(maximum) && { maximum }),
    ...(isReal(exclusiveMinimum) && { minimum: exclusiveMinimum, exclusiveMinimum: true }),
    ...(isReal(exclusiveMaximum) && { maximum: exclusiveMaximum, exclusiveMaximum: true }),
  };
}

function choiceOf(json: OpenApi, path: string): OpenApi {
  if ("const" in json) return { enum: [json.const] };
  const choices = (json.anyOf ?? json.oneOf) as OpenApi[] | undefined;
  if (!choices) return {};
  if (choices.map(({ type }) => type).join() === "integer,string") {
    return { "x-kubernetes-int-or-string": true, pattern: choices[1]?.pattern };
  }
  throw new Error(`${path} is a union, which a CRD cannot hold. Use one object with optional fields, and a rule.`);
}

/** Every field below a schema, parents first, with paths such as `sources[].time.field` and `output.select.*`. */
export function* fieldsOf(node: OpenApi, path = ""): Iterable<{ path: string; field: OpenApi; isRequired: boolean }> {
  if (node.items) yield* fieldsOf(node.items, `${path}[]`);
  if (typeof node.additionalProperties === "object") yield* fieldsOf(node.additionalProperties, `${path}.*`);
  for (const [name, field] of Object.entries(node.properties ?? {})) {
    const own = path ? `${path}.${name}` : name;
    yield { path: own, field, isRequired: node.required?.includes(name) ?? false };
    yield* fieldsOf(field, own);
  }
}

export function isSecretRef({ properties }: OpenApi): boolean {
  return properties?.secretName !== undefined;
}
