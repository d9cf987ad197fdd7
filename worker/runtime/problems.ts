import { HaltError, JobError, type Problem, problemOf } from "../../crds/errors.ts";
import type { WorkerProblem } from "../control/reports.ts";
import type { Surroundings } from "./surroundings.ts";

/** What is wrong with a worker just now: at most one problem for each of its activities. Each is logged once. */
export class Problems {
  private readonly current = new Map<string, WorkerProblem>();
  private readonly log: Surroundings["log"];

  constructor(log: Surroundings["log"]) {
    this.log = log;
  }

  fail(activity: string, error: unknown): void {
    const trace = error instanceof Error && !(error instanceof JobError) ? error.stack : undefined;
    this.set(activity, { ...problemOf(error), severity: error instanceof HaltError ? "halt" : "error" }, trace);
  }

  warn(activity: string, problem: Problem): void {
    this.set(activity, { ...problem, severity: "warning" });
  }

  clear(activity: string): void {
    const problem = this.current.get(activity);
    if (problem) this.log("info", `Over: ${problem.reason} (${activity}).`);
    this.current.delete(activity);
  }

  clearAll(): void {
    this.current.clear();
  }

  list(): WorkerProblem[] {
    return [...this.current.values()];
  }

  private set(activity: string, problem: WorkerProblem, trace?: string): void {
    if (this.current.get(activity)?.message !== problem.message) {
      this.log(problem.severity === "warning" ? "warn" : "error", trace ?? problem.message);
    }
    this.current.set(activity, problem);
  }
}
