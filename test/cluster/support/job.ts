import { api, list } from "./api.ts";
import { eventually } from "./cluster.ts";
import { kubectl } from "./tools.ts";

/** One StreamJoin resource, as its user sees it. */
export class Job {
  readonly namespace: string;
  readonly name: string;

  constructor(namespace: string, name = "samples") {
    this.namespace = namespace;
    this.name = name;
  }

  kubectl(...args: string[]): Promise<string> {
    return kubectl(["-n", this.namespace, ...args]);
  }

  async apply(spec: object, ...flags: string[]): Promise<string> {
    const manifest = { apiVersion: "streamjoin.dev/v1alpha1", kind: "StreamJoin", metadata: { name: this.name }, spec };
    return kubectl(["apply", "-n", this.namespace, "-f", "-", ...flags], manifest);
  }

  patch(spec: object, ...flags: string[]): Promise<string> {
    return this.kubectl("patch", "streamjoin", this.name, "--type=merge", "-p", JSON.stringify({ spec }), ...flags);
  }

  async delete(): Promise<void> {
    await this.kubectl("delete", "streamjoin", this.name, "--ignore-not-found", "--timeout=3m");
  }

  resource() {
    return api.get("StreamJoin", this);
  }

  async status() {
    return (await this.resource())?.status ?? {};
  }

  /** What starts the name of each internal topic. */
  async topicPrefix(): Promise<string> {
    return `streamjoin.${this.namespace}.${this.name}.${(await this.resource()).metadata.uid}`;
  }

  /** The first status for the present spec that meets the condition. If none comes, the error has the last. */
  async until(condition: (status) => unknown) {
    let last: unknown;
    const met = async () => {
      const { metadata, status } = (await this.resource()) ?? {};
      last = { ...status, acceptedSpec: undefined };
      return status && status.observedGeneration === metadata.generation && condition(status) && status;
    };
    return eventually(met, String(condition)).catch((error) => {
      throw new Error(`${error.message}\nThe last status was ${JSON.stringify(last, null, 1)}`);
    });
  }

  /** Ready, with no change under way. */
  settled(condition: (status) => unknown = () => true) {
    return this.until((status) => holds(status, "Ready") && !holds(status, "Progressing") && condition(status));
  }

  async problem(reason: string) {
    const status = await this.until(({ problems }) => problems.some((problem) => problem.reason === reason));
    return { status, message: status.problems.find((problem) => problem.reason === reason).message };
  }

  /** Returns once rows have been committed since the call, which a saved figure alone would not show. */
  async flows() {
    const { rows = 0 } = await this.status();
    const fresh = await this.until((status) => status.rows > rows);
    return this.until((status) => status.rows > fresh.rows);
  }

  pods() {
    const labelSelector = `app.kubernetes.io/instance=${this.name},app.kubernetes.io/component=worker`;
    return list("Pod", this.namespace, { labelSelector });
  }

  pod(name: string) {
    return api.get("Pod", { namespace: this.namespace, name });
  }

  async podUids(): Promise<string[]> {
    return (await this.pods()).map(({ metadata }) => metadata.uid);
  }

  /** Returns the first Event with this reason. */
  event(reason: string) {
    const fieldSelector = `involvedObject.kind=StreamJoin,involvedObject.name=${this.name},reason=${reason}`;
    return eventually(async () => (await list("Event", this.namespace, { fieldSelector }))[0], `an Event ${reason}`);
  }
}

export function condition({ conditions = [] }, type: string) {
  return conditions.find((each) => each.type === type);
}

export function holds(status, type: string): boolean {
  return condition(status, type)?.status === "True";
}
