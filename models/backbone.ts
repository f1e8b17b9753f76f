import * as tf from '@tensorflow/tfjs';
import { ConformalError } from '../calibration/errors.js';
import { checkSeed, DEFAULT_SEED } from '../calibration/random.js';
import { checkClassNames } from '../calibration/tasks/class-labels.js';
import { logitsLayer, through } from './dense-layers.js';
import { extendGraph, nodeName, nodesOf } from './graph-editing.js';
import { copyLayers, featureSite, isMap, poolingSite } from './layer-graph.js';
import { modelInfoOf, withModelInfo } from './model-info.js';
import { graphRunner } from './wrap/graph-runner.js';

export type Backbone = tf.LayersModel | tf.GraphModel;

/** A copy of a backbone that ends in one vector of features for each row. */
export interface Body<Model extends Backbone = Backbone> {
  model: Model;
  featureNode: string;
  featureCount: number;
}

const FEATURES = 'head_features';
const LOGITS = 'head_logits';

/** The backbone stays as it is. `rowShape` is that of the data, since a graph model may take any size. */
export async function bodyOf(backbone: Backbone, rowShape: readonly number[], featureNode?: string): Promise<Body> {
  if (backbone instanceof tf.LayersModel) return layersBody(backbone, featureNode);
  return graphBody(backbone, rowShape, featureNode);
}

function checkSingleInput({ inputs }: Backbone): void {
  if (inputs.length === 1) return;
  throw new ConformalError('SEVERAL_INPUTS', `The model has ${inputs.length} inputs, and a backbone needs just one.`);
}

function layersBody(backbone: tf.LayersModel, featureNode?: string): Body<tf.LayersModel> {
  checkSingleInput(backbone);
  const chosen = featureNode ?? modelInfoOf(backbone).featureNode;
  const site = (chosen === undefined && poolingSite(backbone)) || featureSite(backbone, chosen);
  const [{ shape, dtype }] = backbone.inputs;
  const input = tf.input({ name: 'head_input', shape: shape.slice(1), dtype });
  const copied = copyLayers(site, input, [FEATURES, LOGITS]);
  const features = through(copied, poolingLayer(copied.shape.length));
  const featureCount = features.shape[1] as number;
  return { model: tf.model({ inputs: input, outputs: features }), featureNode: FEATURES, featureCount };
}

function poolingLayer(rank: number): tf.layers.Layer {
  if (rank === 2) return tf.layers.activation({ name: FEATURES, activation: 'linear' });
  if (rank === 3) return tf.layers.globalAveragePooling1d({ name: FEATURES });
  return rank === 4 ? tf.layers.globalAveragePooling2d({ name: FEATURES }) : tf.layers.flatten({ name: FEATURES });
}

async function graphBody(backbone: tf.GraphModel, rowShape: readonly number[], chosen?: string): Promise<Body> {
  checkSingleInput(backbone);
  const node = chosen ?? modelInfoOf(backbone).featureNode ?? (await defaultFeatureNode(backbone, rowShape));
  const shape = await shapeAt(backbone, node, rowShape);
  if (shape.length < 2) throw new ConformalError('WRONG_SHAPE', `The node "${node}" gives no row of features.`);
  const source = backbone.outputs[backbone.outputNodes.indexOf(node)]?.name ?? node;
  const name = unusedName(FEATURES, await nodesOf(backbone));
  const positions = tf.range(1, shape.length - 1, 1, 'int32');
  try {
    const pooling =
      shape.length > 2 ? { op: 'Mean', input: [source, `${name}/axes`] } : { op: 'Identity', input: [source] };
    const constants = shape.length > 2 ? { [`${name}/axes`]: positions } : {};
    const model = await extendGraph(backbone, [{ name, ...pooling }], constants);
    return { model, featureNode: name, featureCount: shape[shape.length - 1] };
  } finally {
    positions.dispose();
  }
}

/** As `featureSite` chooses for a layers model. */
async function defaultFeatureNode(backbone: tf.GraphModel, rowShape: readonly number[]): Promise<string> {
  const output = backbone.outputs[0].name;
  if (isMap(await shapeAt(backbone, output, rowShape))) return output;
  const nodes = await nodesOf(backbone);
  for (let node = nodes.get(output); node?.input?.length; node = nodes.get(nodeName(node.input[0]))) {
    if (/^Mean$|Pool|^Merge$/.test(node.op)) break;
    if (/MatMul|Conv2D/.test(node.op)) return node.input[0];
  }
  return output;
}

async function shapeAt(model: tf.GraphModel, node: string, rowShape: readonly number[]): Promise<number[]> {
  const runner = graphRunner(model, { outputNode: node });
  const blank = tf.zeros([runner.fixedBatchSize ?? 1, ...rowShape]);
  const { outputs } = await runner.forward(blank, false).finally(() => blank.dispose());
  (outputs as tf.Tensor).dispose();
  return (outputs as tf.Tensor).shape;
}

function unusedName(wanted: string, taken: { has(name: string): boolean }): string {
  return taken.has(wanted) ? unusedName(`${wanted}_new`, taken) : wanted;
}

function describe<Model extends Backbone>(
  model: Model,
  backbone: Backbone,
  labels: readonly string[],
  featureNode: string,
) {
  const { input, trainedOn } = modelInfoOf(backbone);
  return withModelInfo(model, {
    task: 'classification',
    output: 'logits',
    labels: [...labels],
    featureNode,
    input,
    trainedOn,
  });
}

/** One model of the body and a dense layer with these weights. The body must not be used or freed afterwards. */
export async function joinHead(
  body: Body,
  [kernel, bias]: tf.Tensor[],
  { backbone, labels }: { backbone: Backbone; labels: readonly string[] },
): Promise<Backbone> {
  if (body.model instanceof tf.LayersModel) {
    const model = addDense(body.model, labels.length, DEFAULT_SEED);
    model.getLayer(LOGITS).setWeights([kernel, bias]);
    return describe(model, backbone, labels, body.featureNode);
  }
  const name = unusedName(LOGITS, await nodesOf(body.model));
  const head = [
    { name: `${name}/product`, op: 'MatMul', input: [body.featureNode, `${name}/kernel`] },
    { name, op: 'BiasAdd', input: [`${name}/product`, `${name}/bias`] },
  ];
  const model = await extendGraph(body.model, head, { [`${name}/kernel`]: kernel, [`${name}/bias`]: bias });
  body.model.dispose();
  return describe(model, backbone, labels, body.featureNode);
}

const addDense = (body: tf.LayersModel, classes: number, seed: number) =>
  tf.model({
    name: 'classifier',
    inputs: body.inputs,
    outputs: through(body.outputs[0], logitsLayer(LOGITS, classes, seed)),
  });

export interface HeadOptions {
  labels: readonly string[];
  /** Default: the model's own, or else its global pooling, or else what its last weighted layer reads. */
  featureNode?: string;
  seed?: number;
}

/**
 * Copies a layers model and gives the copy an untrained last layer for other classes, ready to fine-tune. The original
 * stays yours to free.
 *
 * @example
 * const model = buildResNet({ inputShape: [28, 28, 1], classes: 10, width: 8 });
 * replaceHead(model, { labels: ['cat', 'dog'] }).outputShape; // [null, 2]
 */
export function replaceHead(
  model: tf.LayersModel,
  { labels, featureNode, seed = DEFAULT_SEED }: HeadOptions,
): tf.LayersModel {
  checkTrainable(model);
  checkClassNames(labels);
  checkSeed(seed);
  const body = layersBody(model, featureNode);
  return describe(addDense(body.model, labels.length, seed), model, labels, body.featureNode);
}

export function checkTrainable(model: unknown): asserts model is tf.LayersModel {
  if (model instanceof tf.LayersModel) return;
  throw new ConformalError(
    'UNSUPPORTED_MODEL',
    'Only a layers model can be trained. A graph model can be a frozen backbone: use trainHead (--backbone).',
  );
}
