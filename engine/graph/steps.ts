import { z } from "zod";

/*
 * The settings of each kind of step. They are stored, in assignments and beside state, so they borrow nothing from the
 * manifest's schemas and have no defaults. Sources go by id, and a limit that is absent is infinite.
 */

const sourceId = z.int();
const fieldPaths = z.array(z.string());

const common = {
  /** Names the step's state. No other step of the job has had it, or will. */
  id: z.int(),
  /** Steps that share a key form a stage. The records of one reach the next through the shuffle. By default 0. */
  stage: z.int().optional(),
  inputs: z.array(z.union([z.strictObject({ source: sourceId }), z.strictObject({ step: z.int() })])),
};

const dedupeSchema = z.strictObject({
  ...common,
  kind: z.literal("dedupe"),
  /** A record repeats those of every source in its pool. */
  pools: z.array(
    z.strictObject({
      sources: z.array(z.strictObject({ id: sourceId, by: fieldPaths })),
      withinMs: z.number().optional(),
    }),
  ),
});

const normalizeSchema = z.strictObject({
  ...common,
  kind: z.literal("normalize"),
  source: sourceId,
  idFields: fieldPaths,
});

const labelSchema = z.strictObject({
  ...common,
  kind: z.literal("label"),
  events: sourceId,
  signals: z.array(sourceId),
  afterMs: z.number(),
  beforeMs: z.number(),
});

const functionFields = {
  kind: z.enum(["count", "sum", "min", "max", "avg", "distinct", "first", "last"]),
  field: z.string().optional(),
  limit: z.int().optional(),
};

/** A label or a feature. */
const columnFields = {
  /** Names its state and its counters, and gives its place in a row. */
  id: z.int(),
  name: z.string(),
  source: sourceId,
  key: fieldPaths,
  sourceKey: fieldPaths,
  function: z.strictObject(functionFields).optional(),
};

const labelColumnSchema = z.strictObject({
  ...columnFields,
  afterMs: z.number(),
  beforeMs: z.number(),
  credit: z.literal("last").optional(),
  /** It is one of `signals`, so `select` can read its first record. */
  isSignal: z.literal(true).optional(),
});

const featureColumnSchema = z.strictObject({ ...columnFields, overMs: z.number().optional(), delayMs: z.number() });

const columnStepFields = {
  ...common,
  /** The fields of the event that pick its joiner. The key of each of its columns has them all. */
  shuffleBy: fieldPaths,
  labels: z.array(labelColumnSchema),
  features: z.array(featureColumnSchema),
};

/** Adds some labels and features to each event, and passes it on to the next key. */
const enrichSchema = z.strictObject({ ...columnStepFields, kind: z.literal("enrich") });

/** Adds the last of them, and writes the rows. */
const samplesSchema = z.strictObject({
  ...columnStepFields,
  kind: z.literal("samples"),
  events: sourceId,
  /** How long after its event each row comes. The last is the final one. */
  dueMs: z.array(z.number()).min(1),
  /** `of` has the labels' ids. */
  negatives: z.strictObject({ rate: z.number(), of: z.array(z.int()) }).optional(),
});

const intervalSchema = z.strictObject({
  ...common,
  kind: z.literal("interval"),
  left: sourceId,
  right: sourceId,
  lowerMs: z.number(),
  upperMs: z.number(),
  type: z.enum(["inner", "left", "full"]),
});

const asOfSchema = z.strictObject({
  ...common,
  kind: z.literal("asOf"),
  left: sourceId,
  right: sourceId,
  withinMs: z.number().optional(),
  type: z.enum(["inner", "left"]),
});

const tableSchema = z.strictObject({
  ...common,
  kind: z.literal("table"),
  many: sourceId,
  one: sourceId,
  idFields: fieldPaths,
  type: z.enum(["inner", "left"]),
});

const timezone = z.string().optional();

const windowSchema = z.discriminatedUnion("kind", [
  z.strictObject({ kind: z.literal("tumbling"), lengthMs: z.number(), timezone }),
  z.strictObject({ kind: z.literal("sliding"), lengthMs: z.number(), everyMs: z.number(), timezone }),
  z.strictObject({ kind: z.literal("session"), gapMs: z.number() }),
  z.strictObject({ kind: z.literal("unbounded") }),
]);

const aggregateSchema = z.strictObject({
  ...common,
  kind: z.literal("aggregate"),
  window: windowSchema,
  values: z.array(
    z.strictObject({
      name: z.string(),
      ...functionFields,
      source: sourceId.optional(),
    }),
  ),
  top: z.strictObject({ by: z.string(), limit: z.int() }).optional(),
  emitEveryMs: z.number().optional(),
  allowedLatenessMs: z.number(),
});

const mergeSchema = z.strictObject({ ...common, kind: z.literal("merge") });

export const stepSchema = z.discriminatedUnion("kind", [
  dedupeSchema,
  normalizeSchema,
  labelSchema,
  enrichSchema,
  samplesSchema,
  intervalSchema,
  asOfSchema,
  tableSchema,
  aggregateSchema,
  mergeSchema,
]);

export type Step = z.output<typeof stepSchema>;
export type StepOf<Kind extends Step["kind"]> = Extract<Step, { kind: Kind }>;
/** A step that makes rows, as opposed to records for another step. */
export type RowStep = Exclude<Step, { kind: "dedupe" | "normalize" | "enrich" }>;
export type ColumnStep = StepOf<"enrich" | "samples">;
export type LabelColumn = z.output<typeof labelColumnSchema>;
export type FeatureColumn = z.output<typeof featureColumnSchema>;
export type Column = LabelColumn | FeatureColumn;
/** A step before it has its place in a graph. */
export type StepSettings<Of extends Step = Step> = Of extends unknown ? Omit<Of, "id" | "inputs"> : never;
export type Window = z.output<typeof windowSchema>;

export function stepOf<Kind extends Step["kind"]>(steps: readonly Step[], kind: Kind): StepOf<Kind> | undefined {
  return steps.find((step): step is StepOf<Kind> => step.kind === kind);
}

/** The step that makes the job's rows. */
export function lastStepOf(steps: readonly Step[]): RowStep {
  return steps.at(-1) as RowStep;
}

export function columnStepsOf(steps: readonly Step[]): ColumnStep[] {
  return steps.filter((step) => step.kind === "enrich" || step.kind === "samples");
}

/** The labels and the features of all steps, each in the order of a row. */
export function columnsOf(steps: readonly Step[]): { labels: LabelColumn[]; features: FeatureColumn[] } {
  const byId = (a: Column, b: Column): number => a.id - b.id;
  const own = columnStepsOf(steps);
  return {
    labels: own.flatMap(({ labels }) => labels).sort(byId),
    features: own.flatMap(({ features }) => features).sort(byId),
  };
}

export function stageOf({ stage = 0 }: Step): number {
  return stage;
}

export function stageCountOf(steps: readonly Step[]): number {
  return stageOf(lastStepOf(steps)) + 1;
}

/** The steps that a source's records pass, in order. */
export function stepsPassedBy(steps: readonly Step[], source: number): Step[] {
  const first = steps.findIndex((step) => readsDirectly(step, source));
  return first < 0 ? [] : steps.slice(first);
}

/** Whether any row waits for the watermark. */
export function waitsForTime(steps: readonly Step[]): boolean {
  return steps.some(({ kind }) => kind === "dedupe") || !["table", "merge"].includes(lastStepOf(steps).kind);
}

/** Whether a source's records come to the step straight from the shuffle, and not through another step. */
export function readsDirectly({ inputs }: Step, source: number): boolean {
  return inputs.some((input) => "source" in input && input.source === source);
}

/** How a source is de-duplicated, if it is. */
export function dedupeOf(
  steps: readonly Step[],
  source: number,
): { by: string[]; withinMs: number | undefined } | undefined {
  for (const { sources, withinMs } of stepOf(steps, "dedupe")?.pools ?? []) {
    const found = sources.find(({ id }) => id === source);
    if (found) return { by: found.by, withinMs };
  }
  return undefined;
}
