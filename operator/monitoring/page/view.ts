/* What the server sends the page. It holds figures and the manifest's names, and nothing from any record. */

type Maybe<T> = T | undefined;

export interface Overview {
  readonly version: string;
  readonly nowMs: number;
  /** Why there are no jobs, if there are none. */
  readonly whyNone: string;
  readonly jobs: readonly Headline[];
  /** The one that was asked for, or else the first. */
  readonly job: Maybe<JobView>;
}

export interface Headline {
  /** NAMESPACE/NAME */
  readonly id: string;
  readonly phase: string;
  readonly health: "good" | "warning" | "bad" | "still";
}

export interface JobView extends Headline {
  readonly problems: readonly { severity: string; reason: string; message: Maybe<string> }[];
  /** Undefined until the workers have reported. */
  readonly figures: Maybe<Figures>;
}

export interface Figures {
  readonly topics: readonly TopicView[];
  readonly operation: { name: string; terms: readonly string[] };
  readonly workers: { count: number; ready: Maybe<number>; standbys: number; changingTo: Maybe<number> };
  readonly output: { topic: Maybe<string>; rows: number; filtered: number; unsampled: number };
  readonly rejects: {
    topic: Maybe<string>;
    reasons: readonly { reason: string; count: number; rate: Maybe<number> }[];
  };
  readonly steps: readonly StepView[];
  readonly labels: readonly LabelView[];
  readonly features: { all: readonly FeatureView[]; advice: Maybe<string> };
  readonly missed: readonly MissedView[];
  /** This and the next three are undefined while they are not known. */
  readonly time: Maybe<TimeView>;
  readonly watermarkMs: Maybe<number>;
  readonly lagRecords: Maybe<number>;
  readonly stateBytes: Maybe<number>;
  readonly checkpoint: Maybe<{ takenAtMs: number; durationMs: Maybe<number> }>;
  /** The few that are furthest behind in event time, out of all. */
  readonly partitions: { slowest: readonly PartitionView[]; count: number };
  readonly points: readonly Point[];
}

export interface TopicView {
  readonly topic: string;
  readonly read: number;
  readonly rate: Maybe<number>;
  readonly sources: readonly { name: string; outcomes: Readonly<Record<string, number>> }[];
}

export interface StepView {
  readonly shuffle: string;
  readonly brief: string;
  /** Undefined while it is not known. */
  readonly progress: Maybe<{ lagRecords: number; watermarkMs: Maybe<number>; stateBytes: number }>;
}

export interface FeatureView {
  readonly name: string;
  readonly nullShare: Maybe<number>;
}

export interface LabelView {
  readonly name: string;
  readonly positive: number;
  readonly positiveShare: Maybe<number>;
  readonly hasFunction: boolean;
  readonly mean: Maybe<number>;
  readonly unmatched: number;
  readonly unmatchedShare: Maybe<number>;
  /** What half, 90% and 99% of the delays did not pass. Only their buckets are known. */
  readonly delaysUpToMs: readonly Maybe<number>[];
  /** The delays, bucket by bucket up to the window's end. */
  readonly buckets: readonly { upToMs: number; count: number }[];
  readonly advice: Maybe<string>;
}

/** A source's records that rows went out without, though nothing is wrong with their bytes. */
export interface MissedView {
  readonly name: string;
  readonly late: number;
  readonly behind: number;
  /** Of both, among the records that passed `where`. */
  readonly share: number;
  readonly advice: Maybe<string>;
  readonly lacksField: number;
  readonly lacksFieldRate: Maybe<number>;
}

export interface TimeView {
  readonly silent: readonly { topic: string; silentMs: number }[];
  /** See `TimeFlow`. */
  readonly flow: "unused" | "clock" | "flowing" | "held" | "draining" | "stopped";
  /** When the partition that holds time goes idle, if ever. */
  readonly idleInMs: Maybe<number>;
  /** Since time stopped. */
  readonly stillMs: Maybe<number>;
  /** Every topic is silent, or time stands still. */
  readonly isQuiet: boolean;
}

export interface PartitionView {
  readonly topic: string;
  readonly partition: number;
  readonly worker: number;
  readonly watermarkMs: Maybe<number>;
  readonly lagRecords: number;
  readonly state: "flowing" | "idle" | "unreported";
  readonly silentMs: number;
  readonly holdsTime: boolean;
}

/** Rates are for a second, and lags are in records. */
export interface Point {
  readonly atMs: number;
  readonly readRate: Maybe<number>;
  readonly rowRate: Maybe<number>;
  readonly sourceLag: Maybe<number>;
  readonly shuffleLag: Maybe<number>;
}
