import { type ChildProcess, spawn } from "node:child_process";
import type { Command } from "../systems/system.ts";
import { childrenOf, childrenPeakMiB, peakMiB } from "./meter.ts";

const KEPT_CHARACTERS = 4000;
const STOP_GRACE_MS = 20_000;

/** A command that is being measured. It never outlives the benchmark. */
export class JobProcess {
  readonly pid: number;
  private readonly child: ChildProcess;
  private readonly ended: Promise<void>;
  private hasEnded = false;
  private said = "";

  constructor([program, ...args]: Command) {
    this.child = spawn(program, args, { stdio: ["ignore", "pipe", "pipe"] });
    this.pid = this.child.pid as number;
    const hear = (text: unknown): void => {
      this.said = (this.said + text).slice(-KEPT_CHARACTERS);
    };
    this.child.on("error", hear);
    for (const stream of [this.child.stdout, this.child.stderr]) stream?.on("data", hear);
    process.on("exit", this.kill);
    this.ended = new Promise((resolve) => {
      this.child.on("close", () => {
        this.hasEnded = true;
        process.off("exit", this.kill);
        resolve();
      });
    });
  }

  /** Of its largest process. */
  get peakMiB(): number {
    return Math.max(peakMiB(this.pid), childrenPeakMiB(this.pid));
  }

  failure(what: string): Error {
    return new Error(`${what} Its last words:\n${this.said}`);
  }

  checkIsRunning(): void {
    if (this.hasEnded) throw this.failure("The job has exited.");
  }

  async succeeded(): Promise<void> {
    await this.ended;
    if (this.child.exitCode !== 0) throw this.failure("The command failed.");
  }

  /** Gently at first, so that a profile gets written. */
  async stop(): Promise<void> {
    this.child.kill("SIGTERM");
    const timer = setTimeout(this.kill, STOP_GRACE_MS);
    await this.ended;
    clearTimeout(timer);
  }

  private readonly kill = (): void => {
    for (const pid of childrenOf(this.pid)) process.kill(pid, "SIGKILL");
    this.child.kill("SIGKILL");
  };
}
