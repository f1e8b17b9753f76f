import type * as tf from '@tensorflow/tfjs';
import { ConformalError } from '../../calibration/errors.js';
import type { OutputKind } from '../../calibration/scores/probabilities.js';
import { suggest } from '../../calibration/suggest.js';

/** The shape of one row. A null stands for any length. */
export type RowShape = readonly (number | null)[];

export interface NodeChoice {
  outputNode?: string;
  featureNode?: string;
}

/** The caller frees the tensors. */
export interface ForwardPass {
  outputs: tf.Tensor | readonly unknown[];
  features?: tf.Tensor;
}

/** One way to run each kind of model. */
export interface Runner {
  inputShape?: RowShape;
  inputType?: tf.DataType;
  /** Set where the model takes batches of exactly this many rows. */
  fixedBatchSize?: number;
  /** These two are set where the model's structure shows them. */
  outputWidth?: number;
  outputKind?: OutputKind;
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
      `The model has ${names.length} outputs (${names.join(', ')}). Choose one as the output node.`,
    );
  }
  if (names.includes(choice)) return names.indexOf(choice);
  return /^\d+$/.test(choice) && Number(choice) < names.length ? Number(choice) : undefined;
}

export function checkSingleInput(count: number): void {
  if (count === 1) return;
  throw new ConformalError(
    'SEVERAL_INPUTS',
    `The model has ${count} inputs. Wrap a function that feeds it from one tensor.`,
  );
}

export function widthOf(shape: RowShape): number | undefined {
  return shape.includes(null) ? undefined : shape.reduce<number>((size, length) => size * Number(length), 1);
}
