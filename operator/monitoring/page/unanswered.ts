import type { Figures, Headline, Overview } from "./view.ts";

/** A job that has got here stays so without its server. */
const LASTING_PHASES = ["Halted", "Finished", "Suspended"];

/** What may still be shown of the last answer: totals, problems and the past, and nothing that claims to be live. */
export function unanswered({ jobs, job, ...rest }: Overview, nowMs: number): Overview {
  const figures = job?.figures && lastingFigures(job.figures, nowMs);
  return { ...rest, nowMs, jobs: jobs.map(lastingHeadline), job: job && { ...job, ...lastingHeadline(job), figures } };
}

function lastingHeadline({ id, phase, health }: Headline): Headline {
  return LASTING_PHASES.includes(phase) ? { id, phase, health } : { id, phase: "No answer", health: "still" };
}

function lastingFigures(figures: Figures, atMs: number): Figures {
  const { topics, workers, rejects, steps, missed, points } = figures;
  const gap = { atMs, readRate: undefined, rowRate: undefined, sourceLag: undefined, shuffleLag: undefined };
  return {
    ...figures,
    topics: topics.map((topic) => ({ ...topic, rate: undefined })),
    workers: { ...workers, ready: undefined, standbys: 0, changingTo: undefined },
    rejects: { ...rejects, reasons: rejects.reasons.map((reason) => ({ ...reason, rate: undefined })) },
    steps: steps.map((step) => ({ ...step, progress: undefined })),
    missed: missed.map((source) => ({ ...source, lacksFieldRate: undefined })),
    time: undefined,
    watermarkMs: undefined,
    lagRecords: undefined,
    stateBytes: undefined,
    partitions: { slowest: [], count: 0 },
    points: [...points, gap],
  };
}
