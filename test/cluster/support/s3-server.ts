import { type ChildProcess, spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { freePort } from "../../support/ports.ts";
import { createSecret, eventually } from "./cluster.ts";
import { environment } from "./environment.ts";

export const BUCKET = "checkpoints";

/** A real S3 server, versitygw, whose objects are the files of a folder. */
export class S3Server {
  readonly credentials = { accessKeyId: "tester", secretAccessKey: randomBytes(12).toString("hex") };
  private readonly folder = mkdtempSync(join(tmpdir(), "streamjoin-s3-"));
  private address = "";
  private child: ChildProcess | undefined;

  get endpoint(): string {
    return `http://${this.address}`;
  }

  /** After a `kill` it has the same address and objects. */
  async start(): Promise<this> {
    const { accessKeyId, secretAccessKey } = this.credentials;
    this.address ||= `${environment.host}:${await freePort()}`;
    mkdirSync(join(this.folder, BUCKET), { recursive: true });
    const args = ["--quiet", "--access", accessKeyId, "--secret", secretAccessKey, "--port", this.address];
    this.child = spawn("versitygw", [...args, "posix", this.folder], { stdio: "ignore" });
    await eventually(() => fetch(this.endpoint).then(Boolean, () => false), "the S3 server");
    return this;
  }

  /** Makes the Secret, and returns the `checkpoint` section of a job that uses it. */
  async checkpointSpec(namespace: string) {
    await createSecret(namespace, "s3", this.credentials);
    const credentials = Object.fromEntries(
      Object.keys(this.credentials).map((key) => [key, { secretName: "s3", key }]),
    );
    return { url: `s3://${BUCKET}/jobs`, interval: "4s", s3: { endpoint: this.endpoint, credentials } };
  }

  pathOf(url: string): string {
    return join(this.folder, url.slice("s3://".length));
  }

  async kill(): Promise<void> {
    if (this.child?.kill("SIGKILL")) await once(this.child, "exit");
  }

  async stop(): Promise<void> {
    await this.kill();
    rmSync(this.folder, { recursive: true, force: true });
  }
}
