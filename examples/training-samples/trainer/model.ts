import { Random } from "../../random.ts";

const LEARNING_RATE = 0.1;
const INITIAL_SPREAD = 0.2;

export interface Shape {
  readonly fields: number;
  readonly slots: number;
  readonly dimensions: number;
}

/** The loss's slope along each weight that one sample touches. */
export interface Gradient {
  readonly indexes: Int32Array;
  readonly slopes: Float64Array;
}

/**
 * A field-aware factorisation machine. A sample has one feature in each field, and each feature has a slot:
 * a weight of its own, and a vector for each other field.
 *
 *   logit = bias + Σᵢ weight(i) + Σᵢ＜ⱼ vector(i, for j) · vector(j, for i)
 *
 * All of it lies in one block of shared memory, which every thread reads and writes with no lock.
 */
export class Model {
  readonly shape: Shape;
  /** The weights, and then AdaGrad's sum of squared slopes for each. */
  readonly memory: Float32Array;
  /** The bias, and then the slots. */
  readonly weights: Float32Array;
  private readonly squares: Float32Array;
  private readonly scratch: Gradient;

  static create(shape: Shape): Model {
    const count = 1 + shape.slots * slotSize(shape);
    const model = new Model(shape, new Float32Array(new SharedArrayBuffer(2 * count * Float32Array.BYTES_PER_ELEMENT)));
    // Vectors that began at zero would stay there, since each one's slope is its partner.
    const random = new Random(1);
    for (let at = 1; at < count; at++) {
      if ((at - 1) % slotSize(shape) > 0) model.weights[at] = (random.fraction() - 0.5) * INITIAL_SPREAD;
    }
    model.squares.fill(1);
    return model;
  }

  constructor(shape: Shape, memory: Float32Array) {
    this.shape = shape;
    this.memory = memory;
    this.weights = memory.subarray(0, memory.length / 2);
    this.squares = memory.subarray(memory.length / 2);
    const touched = 1 + shape.fields * slotSize(shape);
    this.scratch = { indexes: new Int32Array(touched), slopes: new Float64Array(touched) };
  }

  /** The probability that the label is 1. `slots` has one entry for each field. */
  predict(slots: readonly number[]): number {
    const { weights, shape } = this;
    let logit = weights[0] as number;
    for (let i = 0; i < shape.fields; i++) {
      logit += weights[this.weightAt(slots, i)] as number;
      for (let j = i + 1; j < shape.fields; j++) {
        const [a, b] = [this.vectorAt(slots, i, j), this.vectorAt(slots, j, i)];
        for (let d = 0; d < shape.dimensions; d++) logit += (weights[a + d] as number) * (weights[b + d] as number);
      }
    }
    return 1 / (1 + Math.exp(-logit));
  }

  /** Of the log loss times the sample's weight. It is valid until the next call. */
  gradient(slots: readonly number[], label: number, weight = 1): Gradient {
    const { weights, shape, scratch } = this;
    const error = weight * (this.predict(slots) - label);
    let count = 0;
    const add = (index: number, logitSlope: number): void => {
      scratch.indexes[count] = index;
      scratch.slopes[count++] = error * logitSlope;
    };
    add(0, 1);
    for (let i = 0; i < shape.fields; i++) {
      add(this.weightAt(slots, i), 1);
      for (let j = 0; j < shape.fields; j++) {
        if (j === i) continue;
        const [own, partner] = [this.vectorAt(slots, i, j), this.vectorAt(slots, j, i)];
        for (let d = 0; d < shape.dimensions; d++) add(own + d, weights[partner + d] as number);
      }
    }
    return scratch;
  }

  /** One step of AdaGrad. When two threads step the same weight at the same instant, one of the steps is lost. */
  learn(slots: readonly number[], label: number, weight = 1): void {
    const { weights, squares } = this;
    const { indexes, slopes } = this.gradient(slots, label, weight);
    for (let n = 0; n < indexes.length; n++) {
      const [at, slope] = [indexes[n] as number, slopes[n] as number];
      const sum = (squares[at] as number) + slope * slope;
      squares[at] = sum;
      weights[at] = (weights[at] as number) - (LEARNING_RATE * slope) / Math.sqrt(sum);
    }
  }

  private weightAt(slots: readonly number[], field: number): number {
    return 1 + (slots[field] as number) * slotSize(this.shape);
  }

  private vectorAt(slots: readonly number[], field: number, other: number): number {
    return this.weightAt(slots, field) + 1 + (other < field ? other : other - 1) * this.shape.dimensions;
  }
}

function slotSize({ fields, dimensions }: Shape): number {
  return 1 + (fields - 1) * dimensions;
}
