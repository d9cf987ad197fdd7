import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { ROOT } from "../streamjoin.ts";

type Fields = Readonly<Record<string, unknown>>;

/** A row of job.yaml or kuairand.yaml. Only a job with `early` has revisions, and only one with `negatives` weights. */
export interface VideoSample {
  readonly id: string;
  readonly time: number;
  readonly revision?: number;
  readonly final?: boolean;
  readonly changed?: readonly string[];
  readonly weight?: number;
  readonly negativeRate?: number;
  readonly impression: Fields;
  readonly labels: Readonly<Record<string, number>>;
  readonly features: {
    readonly profile: Fields | null;
    readonly video: Fields | null;
    readonly userViews: number;
    readonly userClicks: number;
    readonly userLikes?: number;
    readonly userWatchMs?: number | null;
    readonly videoViews: number;
    readonly videoClicks: number;
    readonly lastItems: readonly unknown[];
  };
}

/** What the model sees of one job's samples. Each input is a category, so a number is put in a bucket. */
export interface Dataset {
  readonly manifest: string;
  readonly labels: readonly string[];
  /** How long after its event a row is written. */
  delayMsOf(sample: VideoSample): number;
  impressionInputs(sample: VideoSample): unknown[];
  featureInputs(sample: VideoSample): unknown[];
}

export const GENERATED: Dataset = {
  manifest: "job",
  labels: ["click", "purchase"],
  delayMsOf: ({ final }) => (final ? 86_400_000 : 600_000),
  impressionInputs: ({ impression }) => [impression.userId, (impression.item as Fields).id, impression.position],
  featureInputs: ({ features }) => [
    ...trailingInputs(features),
    features.profile?.tier,
    features.profile?.interest === features.video?.topic,
  ],
};

export const KUAIRAND: Dataset = {
  manifest: "kuairand",
  labels: ["click", "like"],
  delayMsOf: () => 0,
  impressionInputs: ({ impression }) => [impression.user_id, impression.video_id, impression.tab],
  featureInputs: ({ features }) => [
    ...trailingInputs(features),
    rateBucket(features.userLikes ?? 0, features.userViews),
    sizeBucket(features.userWatchMs ?? 0),
    features.profile?.user_active_degree,
    features.profile?.register_days_range,
    features.video?.tag,
    sizeBucket(Number(features.video?.video_duration)),
  ],
};

export function readSamples(path: string): VideoSample[] {
  const lines = readFileSync(resolve(ROOT, path), "utf8").split("\n");
  return lines.filter(Boolean).map((line) => JSON.parse(line));
}

function trailingInputs(features: VideoSample["features"]): unknown[] {
  const { userClicks, userViews, videoClicks, videoViews, lastItems } = features;
  return [rateBucket(userClicks, userViews), rateBucket(videoClicks, videoViews), lastItems[0]];
}

/** A rate in tenths, and whether it rests on no views, a few or many. */
function rateBucket(count: number, views: number): string {
  return `${Math.round((10 * count) / Math.max(views, 1))} of ${[1, 4, 12].filter((least) => views >= least).length}`;
}

function sizeBucket(size: number): number {
  return Math.round(Math.log2(1 + size));
}
