import * as tf from '@tensorflow/tfjs';
import { checkInteger, invalidOption } from '../calibration/checks.js';
import { checkSeed, DEFAULT_SEED } from '../calibration/random.js';
import { checkClassNames } from '../calibration/tasks/class-labels.js';
import { logitsLayer, RELU_GAIN, seededInitializer, through } from './dense-layers.js';
import { fusedBatchNorm } from './fused-batch-norm.js';
import { withModelInfo } from './model-info.js';

/** The options of `buildResNet`. */
export interface ResNetOptions {
  /** [height, width, channels] */
  inputShape: readonly number[];
  /** How many classes there are, or their names. */
  classes: number | readonly string[];
  /** 18, 34, 50, 101 or 152 for large images; 6n + 2 (8, 14, 20, …) for small ones. Default 8. */
  depth?: number;
  /** The channels of the first stage, doubled at each later one. Default 16 for small images, 64 for large. */
  width?: number;
  /** Of the first convolution. 2 takes about a third of the time of 1. Default 1 for small images, 2 for large. */
  stride?: number;
  seed?: number;
}

const LARGE_IMAGE_STAGES = new Map([
  [18, [2, 2, 2, 2]],
  [34, [3, 4, 6, 3]],
  [50, [3, 4, 6, 3]],
  [101, [3, 4, 23, 3]],
  [152, [3, 8, 36, 3]],
]);
const SHALLOWEST_BOTTLENECK = 50;
const BOTTLENECK_EXPANSION = 4;
const FEATURE_LAYER = 'features';

export const isLargeImageDepth = (depth: number): boolean => LARGE_IMAGE_STAGES.has(depth);

interface Convolution {
  filters: number;
  kernelSize: number;
  strides?: number;
}

/**
 * Builds an untrained image classifier.
 *
 * A residual network (He et al., 2016) that gives logits. Shortcuts that change shape are 1×1 convolutions,
 * and a bottleneck strides in its 3×3 convolution, as in torchvision.
 *
 * @example
 * const model = buildResNet({ inputShape: [32, 32, 3], classes: ['cat', 'dog', 'fox'], width: 8, seed: 1 });
 * model.outputShape; // [null, 3]
 */
export function buildResNet(options: ResNetOptions): tf.LayersModel {
  const { inputShape, classes, depth = 8, seed = DEFAULT_SEED } = options;
  const large = isLargeImageDepth(depth);
  const { width = large ? 64 : 16, stride = large ? 2 : 1 } = options;
  const stages = stagesOf(depth);
  checkOptions({ inputShape, classes, width, stride, seed });

  function normalized(input: tf.SymbolicTensor, name: string, shape: Convolution, startAtZero = false) {
    const kernelInitializer = seededInitializer(RELU_GAIN, seed, name);
    const gammaInitializer = startAtZero ? 'zeros' : 'ones';
    return through(
      input,
      tf.layers.conv2d({ name: `${name}_conv`, ...shape, padding: 'same', useBias: false, kernelInitializer }),
      fusedBatchNorm({ name: `${name}_norm`, momentum: 0.9, epsilon: 1e-5, gammaInitializer }),
    );
  }
  const relu = (input: tf.SymbolicTensor, name: string) => through(input, tf.layers.reLU({ name }));

  function block(input: tf.SymbolicTensor, name: string, filters: number, strides: number) {
    const shapes = branchOf(filters, strides, large && depth >= SHALLOWEST_BOTTLENECK);
    const branch = shapes.reduce((tensor, shape, index) => {
      const [part, isLast] = [`${name}${'abc'[index]}`, index === shapes.length - 1];
      // A deep network trains more steadily when each block starts as the identity.
      const output = normalized(tensor, part, shape, isLast && large);
      return isLast ? output : relu(output, `${part}_relu`);
    }, input);
    const channels = branch.shape[3] as number;
    const shortcut =
      strides === 1 && input.shape[3] === channels
        ? input
        : normalized(input, `${name}_shortcut`, { filters: channels, kernelSize: 1, strides });
    return relu(tf.layers.add({ name: `${name}_add` }).apply([branch, shortcut]) as tf.SymbolicTensor, name);
  }

  const image = tf.input({ name: 'image', shape: [...inputShape] });
  const stem = { filters: width, kernelSize: large ? 7 : 2 * stride + 1, strides: stride };
  let tensor = relu(normalized(image, 'stem', stem), 'stem');
  if (large) {
    tensor = through(tensor, tf.layers.maxPooling2d({ name: 'stem_pool', poolSize: 3, strides: 2, padding: 'same' }));
  }
  stages.forEach((blocks, stage) => {
    for (let index = 0; index < blocks; index++) {
      const strides = stage > 0 && index === 0 ? 2 : 1;
      tensor = block(tensor, `stage${stage + 1}_block${index + 1}`, width * 2 ** stage, strides);
    }
  });
  const logits = through(
    tensor,
    tf.layers.globalAveragePooling2d({ name: FEATURE_LAYER }),
    logitsLayer('logits', typeof classes === 'number' ? classes : classes.length, seed),
  );
  return withModelInfo(tf.model({ name: `resnet${depth}`, inputs: image, outputs: logits }), {
    task: 'classification',
    output: 'logits',
    featureNode: FEATURE_LAYER,
    ...(typeof classes !== 'number' && { labels: [...classes] }),
  });
}

function branchOf(filters: number, strides: number, bottleneck: boolean): Convolution[] {
  const strided = { filters, kernelSize: 3, strides };
  if (!bottleneck) return [strided, { filters, kernelSize: 3 }];
  return [{ filters, kernelSize: 1 }, strided, { filters: BOTTLENECK_EXPANSION * filters, kernelSize: 1 }];
}

/** The number of blocks in each stage. */
function stagesOf(depth: number): number[] {
  const blocks = (depth - 2) / 6;
  const stages = LARGE_IMAGE_STAGES.get(depth) ?? (Number.isInteger(blocks) && blocks > 0 && [blocks, blocks, blocks]);
  if (stages) return stages;
  throw invalidOption('depth', '18, 34, 50, 101 or 152, or for small images 8, 14, 20 or another 6n + 2', depth);
}

function checkOptions({ inputShape, classes, width, stride, seed }: Required<Omit<ResNetOptions, 'depth'>>): void {
  if (inputShape?.length !== 3 || !inputShape.every((length) => Number.isInteger(length) && length > 0)) {
    throw invalidOption('inputShape', '[height, width, channels]', JSON.stringify(inputShape));
  }
  if (typeof classes === 'object') checkClassNames(classes);
  else checkInteger('classes', classes, 2);
  checkInteger('width', width);
  checkInteger('stride', stride);
  checkSeed(seed);
}
