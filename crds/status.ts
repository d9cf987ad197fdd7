import { z } from "zod";

const time = z.string().meta({ format: "date-time" });
const count = z.int().min(0);

export const PHASES = [
  "Pending",
  "Starting",
  "Running",
  "Changing",
  "Suspending",
  "Suspended",
  "Halted",
  "Deleting",
] as const;

const conditionSchema = z.object({
  type: z.string().describe("Accepted, Ready, Progressing or Degraded."),
  status: z.enum(["True", "False", "Unknown"]).describe("Whether the condition holds."),
  reason: z.string().describe("The cause, as one word that stays the same between releases."),
  message: z.string().describe("The cause and the remedy, for people."),
  lastTransitionTime: time.describe("When `status` last changed."),
  observedGeneration: z.int().optional().describe("The metadata.generation that this is about."),
});

const problemSchema = z.object({
  severity: z
    .enum(["warning", "error", "halt"])
    .describe("A warning is in nothing's way, an error is being retried, and a halt needs a person."),
  reason: z.string().describe("The cause, as one word."),
  message: z.string().describe("The cause and the remedy."),
});

const sourceCountsSchema = z.object({
  name: z.string().describe("The source."),
  read: count.describe("Records read. Each ends as one of the five that follow, or is still pending."),
  used: count.describe("Records that took part."),
  filtered: count.describe("Records that failed `where`."),
  duplicate: count.describe("Records that `dedupe` dropped."),
  late: count.describe("Records that came after their windows had closed. They are in the rejects topic."),
  rejected: count.describe("Records that could not be used. They are in the rejects topic."),
  pending: count.describe("Records on their way to a joiner, or waiting there for `dedupe`."),
  behind: count.optional().describe("Of the used records, those that came after some of their windows had closed."),
  lacksField: count.optional().describe("Of the filtered records, those that lack a field that `where` reads."),
});

const checkpointStatusSchema = z.object({
  id: z.int().describe("Its number."),
  url: z.string().describe("What `restoreFrom` takes."),
  time: time.describe("When it was triggered."),
  stateBytes: count.describe("The size of the state that it holds."),
});

const changeSchema = z.object({
  step: z.enum(["Preloading", "Sealing"]).describe("Rows flow while workers preload, and pause while they seal."),
  workers: z.int().describe("How many workers there will be."),
  since: time.describe("When the change began."),
  waitingFor: z.array(z.int()).describe("The partitions that have not finished this step."),
});

const autoscaleStatusSchema = z.object({
  workers: z.int().describe("How many workers it wants."),
  lastDecision: z.string().optional().describe("What it last decided, with the figures."),
  lastDecisionTime: time.optional().describe("When it did."),
});

export const statusSchema = z.object({
  observedGeneration: z.int().optional().describe("The metadata.generation that the operator last saw."),
  phase: z.enum(PHASES).optional().describe("Where the job is in its life."),
  conditions: z
    .array(conditionSchema)
    .meta({ "x-kubernetes-list-type": "map", "x-kubernetes-list-map-keys": ["type"] })
    .optional()
    .describe("The job's health, in the form that `kubectl wait` reads."),
  problems: z.array(problemSchema).optional().describe("What is wrong just now, the worst first."),
  startTime: time.optional().describe("When the job started. From then on its keys and operation are fixed."),
  workers: z.string().optional().describe("Partitions whose owner is committing, out of all."),
  replicas: z.int().optional().describe("How many workers share the job now, without standbys."),
  selector: z.string().optional().describe("The label selector of the job's pods."),
  owners: z.array(z.string()).optional().describe("The pod that writes for each partition, or an empty name."),
  readyStandbys: z.int().optional().describe("Standbys that could take over at once."),
  lagRecords: count.optional().describe("Source records not read yet, plus routed records not applied yet."),
  watermark: time.optional().describe("The event time up to which windows have closed."),
  watermarkDelay: z.string().optional().describe("How far the watermark is behind the clock."),
  stateBytes: count.optional().describe("The size of all owners' state."),
  rows: count.optional().describe("Rows committed since the job began."),
  rejectedRows: count.optional().describe("Rows that could not be written. They are in the rejects topic."),
  sources: z.array(sourceCountsSchema).optional().describe("What became of each source's records."),
  lastCheckpoint: checkpointStatusSchema.optional().describe("The newest complete checkpoint."),
  change: changeSchema.optional().describe("The rescale or change of spec that is under way."),
  lastPause: z.string().optional().describe("How long rows paused in the last rescale or change of spec."),
  autoscale: autoscaleStatusSchema.optional().describe("The autoscaler's view, if the job has one."),
  image: z.string().optional().describe("The image that new worker pods get."),
  replayVersion: z.int().optional().describe("The replay version that the job runs on."),
  checkpointUrl: z.string().optional().describe("Where new checkpoints go. It follows the spec once all pods can."),
  acceptedSpec: z.string().optional().describe("The last good spec, as JSON. It runs while a later edit is refused."),
});

export type Status = z.output<typeof statusSchema>;
export type Condition = z.output<typeof conditionSchema>;
export type Phase = (typeof PHASES)[number];
