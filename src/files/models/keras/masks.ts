import type { Flow } from './graph.js';
import { keptAxes, operation, type Step, TRAINING_ONLY } from './layer-rules.js';
import { type KerasLayer, partsOf, refuse } from './topology.js';

/** Writes a call of a layer that serves the Keras layer at hand, in the given role. */
export type Helper = (role: string, step: Step, inputs: Flow[]) => Flow;

const RECURRENT = /^(RNN|SimpleRNN|LSTM|GRU|ConvLSTM2D|Bidirectional)$/;
const PASSES_MASK = /Dropout|Normalization$|E?LU$|^(Dense|Activation|GaussianNoise|TimeDistributed)$/;
const DROPS_MASK = /Conv|Pooling|Padding|^(Flatten|Reshape|Permute|RepeatVector)$/;

const makesMask = ({ class_name: kind, config }: KerasLayer) => kind === 'Masking' || config.mask_zero === true;
export const hasMasks = (layer: KerasLayer): boolean => makesMask(layer) || partsOf(layer).some(hasMasks);
const usesMasks = (layer: KerasLayer): boolean =>
  makesMask(layer) || RECURRENT.test(layer.class_name) || partsOf(layer).some(usesMasks);

function once<Value>(make: () => Value): () => Value {
  let value: Value | undefined;
  return () => (value ??= make());
}

/**
 * Calls a layer of a model that masks padded steps. tfjs's own masks are not Keras's: its pooling ignores them, and a
 * layer without one is handed the last that any layer had. So each mask is computed, and given, in the open.
 */
export function callWithMasks(
  layer: KerasLayer,
  inputs: Flow[],
  helper: Helper,
  call: (inputs: Flow[], steps?: Step[]) => Flow,
): Flow {
  const { class_name: kind, config } = layer;
  const [input, ...rest] = inputs;
  if (makesMask(layer)) {
    if (input.rank !== (kind === 'Masking' ? 3 : 2)) throw refuse(layer, `a mask over ${input.rank - 1} axes`);
    const mask = once(() => helper('mask', operation('findMask', [config.mask_value ?? 0]), [input]));
    return { ...(kind === 'Masking' ? call([input, mask()], [operation('zeroMasked')]) : call(inputs)), mask };
  }
  if (RECURRENT.test(kind)) {
    const inner = (partsOf(layer)[0] ?? layer).config;
    const mask = input.mask?.() ?? helper('mask', operation('fullMask'), [input]);
    const output = call([helper('masked', operation('attachMask'), [input, mask]), ...rest]);
    if (!inner.return_sequences) return output;
    if (inner.return_state) throw refuse(layer, 'return_state and return_sequences in a model with masks');
    const zeroes = kind === 'Bidirectional' || inner.zero_output_for_mask;
    if (zeroes && inner.go_backwards) throw refuse(layer, 'go_backwards in a model with masks');
    const steps = zeroes
      ? helper('steps', operation('zeroMasked'), [output, mask])
      : helper('steps', operation('dropMask'), [output]);
    return { ...steps, mask: input.mask };
  }
  if (kind === 'TimeDistributed' && usesMasks(layer)) throw refuse(layer, 'masks inside');
  if (!inputs.some(({ mask }) => mask)) return call(inputs);
  if (kind === 'GlobalAveragePooling1D' && input.mask) {
    return call([input, input.mask()], [operation('maskedAverage'), ...keptAxes(layer, input.rank)]);
  }
  if (kind === 'Softmax') throw refuse(layer, 'a mask');
  if (PASSES_MASK.test(kind) || TRAINING_ONLY.test(kind)) return { ...call(inputs), mask: input.mask };
  if (DROPS_MASK.test(kind)) return call(inputs);
  // A merge of tensors that share one mask keeps it. Otherwise Keras 2 and 3 disagree.
  const shared = inputs.length > 1 && kind !== 'Dot' && inputs.every(({ mask }) => mask === input.mask);
  const unknown = () => {
    throw refuse(layer, 'a mask that a later layer needs');
  };
  return { ...call(inputs), mask: shared && [undefined, -1, 2].includes(config.axis as number) ? input.mask : unknown };
}
