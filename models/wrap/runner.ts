import * as tf from '@tensorflow/tfjs';
import { ConformalError } from '../../calibration/errors.js';
import type { OutputKind } from '../../calibration/scores/probabilities.js';
import { suggest } from '../../calibration/suggest.js';

/** The shape of one row. A null stands for any length. */
export type RowShape = readonly (number | null)[];

export interface NodeChoice {
  outputNode?: string;
  featureNode?: string;
  /** Given these and no output node, every output is read. */
  pick?: readonly string[];
}

/** One of a model's inputs. */
export interface ModelInput {
  name: string;
  /** Of one row. Absent where the model does not say. */
  shape?: RowShape;
  type?: tf.DataType;
  /** Set where it takes batches of exactly this many rows. */
  rows?: number;
}

/** One of a model's outputs, and how many numbers it gives for a row. */
export type Head = { name: string; width: number };

/** The caller frees the tensors. */
export interface ForwardPass {
  outputs: tf.Tensor | readonly unknown[];
  features?: tf.Tensor;
  /** Set where the outputs are those of several heads, end to end. */
  heads?: Head[];
}

/** One way to run each kind of model. */
export interface Runner {
  inputShape?: RowShape;
  inputs?: ModelInput[];
  /** Set where the model takes batches of exactly this many rows. */
  fixedBatchSize?: number;
  /** These are set where the model's structure shows them. */
  outputWidth?: number;
  outputKind?: OutputKind;
  /** It ends in a sigmoid. */
  independent?: boolean;
  /** It keeps a state from one call to the next. */
  stateful?: boolean;
  forward(xs: tf.Tensor, withFeatures: boolean): Promise<ForwardPass>;
}

export function unknownNode(name: string, known: readonly string[]): ConformalError {
  return new ConformalError('UNKNOWN_NODE', `The model has no output or layer "${name}". ${suggest(name, known)}`);
}

/** The position of the chosen output, given by name or index; undefined if the choice is none of them. */
export function chooseOutput(names: readonly string[], choice: string | undefined): number | undefined {
  if (choice === undefined) {
    if (names.length === 1) return 0;
    throw new ConformalError(
      'SEVERAL_OUTPUTS',
      `The model has ${names.length} outputs (${names.join(', ')}). Choose one with --output-node (outputNode in the library). For a regressor with a spread or bounds, name each: --prediction ${names[0]} --scale ${names[1]}, or --lower and --upper; for several targets, a --prediction for each --label (pick and columns in the library).`,
    );
  }
  if (names.includes(choice)) return names.indexOf(choice);
  return /^\d+$/.test(choice) && Number(choice) < names.length ? Number(choice) : undefined;
}

export const readsAllHeads = ({ outputNode, pick }: NodeChoice): boolean =>
  outputNode === undefined && pick !== undefined;

/** A new tensor with each row's numbers from all of the heads. */
export function joinHeads(names: readonly string[], tensors: readonly tf.Tensor[]) {
  const asRows = (tensor: tf.Tensor) => tensor.cast('float32').reshape([tensor.shape[0], -1]);
  return {
    outputs: tf.tidy(() => tf.concat(tensors.map(asRows), 1)),
    heads: tensors.map(({ size, shape }, place) => ({ name: names[place], width: size / shape[0] })),
  };
}

export function widthOf(shape: RowShape): number | undefined {
  return shape.includes(null) ? undefined : shape.reduce<number>((size, length) => size * Number(length), 1);
}
