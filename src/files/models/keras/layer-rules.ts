import { addedActivation, camelCase } from '../../../../models/keras/activations.js';
import { isRegistered } from '../../../../models/keras/register.js';
import type { StepOperation } from '../../../../models/keras/step.js';
import { type Config, type KerasLayer, refuse } from './topology.js';

/** A tfjs layer, yet to be named. A Keras layer becomes one or more, in a row. */
export interface Step {
  class_name: string;
  config: Config;
  /** It takes the Keras layer's weights. */
  main?: boolean;
}

export interface Setting {
  keras3: boolean;
  /** Of the layer's first input, with the axis of rows. */
  rank: number;
  /** A Normalization's learned mean and variance, and their shape. */
  statistics(): { mean: number[]; variance: number[]; shape: number[] };
}

type Rule = (layer: KerasLayer, setting: Setting) => Step[];

export const operation = (name: StepOperation, values: unknown = []): Step => ({
  class_name: 'KerasStep',
  config: { operation: name, values },
});
export const rescale = (scale: unknown, offset: unknown = 0): Step => ({
  class_name: 'Rescaling',
  config: { scale, offset },
});
const activation = (name: string): Step => ({ class_name: 'Activation', config: { activation: name } });
const reshape = (shape: number[]): Step => operation('reshape', shape);
const same = ({ class_name, config }: KerasLayer, changes: Config = {}): Step => ({
  class_name,
  config: { ...config, ...changes },
  main: true,
});

const IDENTITY = activation('linear');
/** Augmentation, noise and the like. RandomCrop is none of them: it also crops when it predicts. */
export const TRAINING_ONLY =
  /^(Random(?!Crop|FourierFeatures)[A-Z]\w*|RandAugment|AugMix|MixUp|CutMix|SpatialDropout[23]D|ActivityRegularization|Identity)$/;

/** Settings that tfjs would ignore in silence, with the only value that it computes. */
const FIXED_SETTINGS: [kinds: RegExp, key: string, value: unknown][] = [
  [/Conv/, 'groups', 1],
  [/^DepthwiseConv2D$|Transpose$/, 'dilation_rate', 1],
  [/Transpose$/, 'output_padding', null],
  [/1D$|^Resizing$|^ZeroPadding2D$/, 'data_format', 'channels_last'],
  [/^UpSampling2D$/, 'interpolation', 'nearest'],
  [/^Resizing$/, 'interpolation', 'bilinear'],
  [/^Resizing$/, 'crop_to_aspect_ratio', false],
  [/^Resizing$/, 'pad_to_aspect_ratio', false],
  [/^Resizing$/, 'antialias', false],
  [/^LayerNormalization$/, 'rms_scaling', false],
  [/^ReLU$/, 'threshold', 0],
  [/^ELU$/, 'alpha', 1],
  [/RNN|LSTM|GRU/, 'time_major', false],
];

// tfjs has layers of these names, which compute something else or need more than a list of inputs.
const LOOKALIKES = /^(CenterCrop|CategoryEncoding|MultiHeadAttention|EinsumDense)$/;
const ALIASES: Record<string, string> = { silu: 'swish', hard_swish: 'hard_silu' };
const SMALLEST_DEVIATION = 1e-7;

const globalPooling: Rule = (layer, { rank }) => [same(layer), ...keptAxes(layer, rank)];

export function keptAxes({ config }: KerasLayer, rank: number): Step[] {
  const ones = new Array(rank - 2).fill(1);
  return config.keepdims ? [reshape(config.data_format === 'channels_first' ? [-1, ...ones] : [...ones, -1])] : [];
}

/** For layers that tfjs has too. */
const CORRECTIONS: Record<string, Rule> = {
  Flatten: (layer, { rank }) => [rank > 2 ? same(layer) : rank === 2 ? IDENTITY : reshape([1])],
  Reshape(layer) {
    const shape = layer.config.target_shape;
    // The operation of the same name, which also reshapes the axis of rows.
    if (!Array.isArray(shape)) throw refuse(layer);
    return [shape.includes(-1) ? reshape(shape) : same(layer)];
  },
  GlobalAveragePooling1D: globalPooling,
  GlobalAveragePooling2D: globalPooling,
  GlobalMaxPooling1D: globalPooling,
  GlobalMaxPooling2D: globalPooling,
  Embedding: (layer) => [same(layer, { mask_zero: false })],
  GRU: (layer) => [same(layer.config.reset_after ? { ...layer, class_name: 'KerasGRU' } : layer)],
  LeakyReLU: (layer) => [same(layer, { alpha: layer.config.negative_slope ?? layer.config.alpha })],
  Resizing: ({ config }) => [operation('resize', [config.height, config.width])],
  // tfjs's layer knows only the last axis, and is handed the last mask that any layer had.
  Softmax({ config }, { rank }) {
    const axes = [config.axis ?? -1].flat().map((axis) => (Number(axis) + rank) % rank);
    return [String(axes) === String(rank - 1) ? activation('softmax') : operation('softmax', axes)];
  },
  SeparableConv2D: (layer) => [
    same(layer, { kernel_initializer: null, kernel_regularizer: null, kernel_constraint: null }),
  ],
  ReLU(layer) {
    const { negative_slope: alpha, max_value: most } = layer.config;
    if (alpha && most != null) throw refuse(layer, 'both negative_slope and max_value');
    return [alpha ? { class_name: 'LeakyReLU', config: { alpha } } : same(layer)];
  },
  Conv1D(layer) {
    const { padding, kernel_size: size, dilation_rate: dilation = 1 } = layer.config;
    if (padding !== 'causal') return [same(layer)];
    return [operation('padSteps', [Number(dilation) * (Number(size) - 1), 0]), same(layer, { padding: 'valid' })];
  },
};

/** For layers that tfjs lacks. A class that the program has registered under the same name comes first. */
const SUBSTITUTES: Record<string, Rule> = {
  ZeroPadding1D: ({ config }) => [operation('padSteps', [config.padding, config.padding].flat().slice(0, 2))],
  Normalization({ config }, { rank, statistics }) {
    const given = { mean: [config.mean].flat(rank), variance: [config.variance].flat(rank), shape: [-1] };
    const { mean, variance, shape } = config.mean == null ? statistics() : given;
    const axes = [config.axis === undefined ? -1 : (config.axis ?? [])]
      .flat()
      .map((axis) => (Number(axis) + rank) % rank);
    const laidOut = (values: number[]) => alongAxes(values, shape, axes.sort(), rank);
    const deviations = variance.map((value) => Math.max(Math.sqrt(Number(value)), SMALLEST_DEVIATION));
    if (config.invert) return [rescale(laidOut(deviations), laidOut(mean.map(Number)))];
    // In two steps, since one would lose the digits of a value that is large beside its deviation.
    return [
      rescale(1, laidOut(mean.map((value) => -Number(value)))),
      rescale(laidOut(deviations.map((value) => 1 / value))),
    ];
  },
};

/** Nested lists that broadcast against a batch, with the values along `axes`. */
function alongAxes(values: number[], shape: number[], axes: number[], rank: number, axis = axes[0]): unknown {
  if (values.length === 1) return values[0];
  if (axis >= rank - 1) return values;
  const length = axes.includes(axis) ? (axis === axes.at(-1) ? values.length : shape[axes.indexOf(axis)]) : 1;
  const size = values.length / length;
  return Array.from({ length }, (_, index) => {
    const part = values.slice(index * size, (index + 1) * size);
    if (size > 1) return alongAxes(part, shape, axes, rank, axis + 1);
    return Array.from({ length: rank - 1 - axis }).reduce((inner) => [inner], part[0]);
  });
}

/** The tfjs layers that compute what this Keras layer does when it predicts. */
export function stepsOf(source: KerasLayer, setting: Setting): Step[] {
  const kind = source.class_name;
  if (TRAINING_ONLY.test(kind)) return [IDENTITY];
  for (const [kinds, key, value] of FIXED_SETTINGS) {
    const found = source.config[key] ?? value;
    if (kinds.test(kind) && [found].flat().some((each) => each !== value)) {
      throw refuse(source, `${key} ${JSON.stringify(found)}`);
    }
  }
  const rule = isRegistered(kind) ? (CORRECTIONS[kind] ?? ((layer) => [same(layer)])) : SUBSTITUTES[kind];
  if (!rule || LOOKALIKES.test(kind)) throw refuse(source);
  const config = Object.fromEntries(
    Object.entries(source.config).map(([key, value]) => [key, translateSetting(source, key, value, setting)]),
  );
  // Keras takes a layer for an activation, as in Dense(8, activation=LeakyReLU(0.1)).
  const after = (config.activation as KerasLayer | undefined)?.config ? (config.activation as KerasLayer) : undefined;
  if (!after) return rule({ ...source, config }, setting);
  if (/RNN|LSTM|GRU/.test(kind)) throw refuse(source, `the activation ${after.class_name}`);
  return [
    ...rule({ ...source, config: { ...config, activation: 'linear' } }, setting),
    ...stepsOf(after, setting).map((step) => ({ ...step, main: false })),
  ];
}

function translateSetting(layer: KerasLayer, key: string, value: unknown, setting: Setting): unknown {
  if (key === 'cell') return stepsOf(value as KerasLayer, setting)[0];
  if (key === 'dtype') return 'float32';
  if (/^(batch_?input_?shape|activity_regularizer|unroll)$/i.test(key)) return undefined;
  // The saved weights replace whatever is drawn, and tfjs lacks some initializers.
  if (key.endsWith('_initializer')) return { class_name: 'Zeros', config: {} };
  if (/_(regularizer|constraint)$/.test(key) && value) {
    const { class_name: kind, config } = value as KerasLayer;
    if (/^L[12]$/.test(kind)) return { class_name: 'L1L2', config: { l1: 0, l2: 0, ...config } };
    return isRegistered(kind) ? value : null;
  }
  if (!key.endsWith('activation') || typeof value !== 'string') return value;
  const name = ALIASES[value] ?? value;
  const added = setting.keras3 || name !== 'hard_sigmoid' ? addedActivation(name) : undefined;
  if (added || isRegistered(camelCase(name))) return added ?? name;
  throw refuse(layer, `the activation "${value}"`);
}

/** The rank of a layer's first output, from that of its first input. */
export function rankAfter({ class_name: kind, config }: Step, rank: number): number {
  const inner = config.layer as Step | undefined;
  if (kind === 'TimeDistributed' && inner) return rankAfter(inner, rank - 1) + 1;
  if (kind === 'Reshape' || config.operation === 'reshape')
    return ((config.target_shape ?? config.values) as unknown[]).length + 1;
  if (kind === 'Flatten' || kind.startsWith('Global') || config.operation === 'maskedAverage') return 2;
  if (kind === 'Embedding' || kind === 'RepeatVector') return rank + 1;
  return /RNN$|LSTM|GRU|^Bidirectional$/.test(kind) && !(inner ?? { config }).config.return_sequences ? rank - 1 : rank;
}
