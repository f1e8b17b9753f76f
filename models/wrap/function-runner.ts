import * as tf from '@tensorflow/tfjs';
import { ConformalError } from '../../calibration/errors.js';
import {
  chooseOutput,
  type ForwardPass,
  joinHeads,
  type NodeChoice,
  type Runner,
  readsAllHeads,
  unknownNode,
} from './runner.js';

type FunctionResult = tf.Tensor | tf.Tensor[] | tf.NamedTensorMap | readonly number[] | readonly ArrayLike<number>[];

/**
 * From a batch to a row of outputs for each of its rows. What it returns is freed once read, unless it was made
 * before the call. An async function frees its own intermediate tensors.
 */
export type ModelFunction = (xs: tf.Tensor) => FunctionResult | Promise<FunctionResult>;

export function functionRunner(model: ModelFunction, choice: NodeChoice): Runner {
  const { outputNode, featureNode } = choice;
  function pick(result: FunctionResult, withFeatures: boolean): ForwardPass {
    const named = namedTensors(result);
    if (!named) return { outputs: result as readonly unknown[] };
    const names = [...named.keys()];
    const tensorAt = (name: string | undefined, among: string[]) => {
      const index = chooseOutput(among, name);
      if (index === undefined) throw unknownNode(String(name), names);
      return named.get(among[index]) as tf.Tensor;
    };
    const heads = outputNode === undefined ? names.filter((name) => name !== featureNode) : names;
    const features = withFeatures && featureNode !== undefined ? tensorAt(featureNode, names) : undefined;
    const everyHead = () => heads.map((name) => tensorAt(name, names));
    const pass = readsAllHeads(choice)
      ? joinHeads(heads, everyHead())
      : { outputs: tensorAt(outputNode, heads).clone() };
    return { ...pass, features: features?.clone() };
  }

  return {
    async forward(xs, withFeatures) {
      const call = callAndTrack(() => model(xs));
      let result: FunctionResult | undefined;
      try {
        result = await call.result;
        return pick(result, withFeatures);
      } finally {
        const returned = [...(namedTensors(result ?? [])?.values() ?? [])].filter((tensor) => tensor.id > xs.id);
        for (const tensor of [...call.made, ...returned]) {
          if (!tensor.kept && !(tensor instanceof tf.Variable)) tensor.dispose();
        }
      }
    },
  };
}

/** `tf.tidy` would free the tensors that an async function still needs, so they are handed out to be freed later. */
function callAndTrack<Result>(call: () => Result): { result: Result; made: tf.Tensor[] } {
  let result: Result | undefined;
  const made = tf.tidy(() => {
    result = call();
    return [...tf.engine().state.activeScope.track];
  });
  return { result: result as Result, made };
}

function namedTensors(result: FunctionResult): Map<string, tf.Tensor> | undefined {
  if (result instanceof tf.Tensor) return new Map([['0', result]]);
  if (ArrayBuffer.isView(result) || (Array.isArray(result) && !(result[0] instanceof tf.Tensor))) return undefined;
  const entries = Object.entries(result ?? {});
  if (entries.length > 0 && entries.every(([, value]) => value instanceof tf.Tensor)) return new Map(entries);
  throw new ConformalError(
    'WRONG_SHAPE',
    'The model function must return a tensor, several tensors, or rows of numbers.',
  );
}
