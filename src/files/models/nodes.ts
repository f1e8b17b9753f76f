import * as tf from '@tensorflow/tfjs';
import { type ModelInfo, modelInfoOf } from '../../../models/model-info.js';
import { feed, inputsOf, rowShapeOf } from '../../../models/wrap/feed.js';
import { type GraphNode, graphOf } from '../../../models/wrap/graph-runner.js';
import { describeShape } from '../../../models/wrap/inputs.js';
import { describePurpose, purposeOfModel } from '../../../models/wrap/purpose.js';
import type { ModelInput, RowShape } from '../../../models/wrap/runner.js';
import type { LoadedModel } from './load.js';
import { describeNeeds } from './needs.js';
import { sampleRowShape } from './probe.js';

export interface ModelNode {
  /** What `--output-node` and `--feature-node` take. */
  name: string;
  /** The layer's class, or the graph's operation. */
  type: string;
  /** Of one row. Absent where it cannot be told. */
  shape?: RowShape;
  /** How many nested models hold it. */
  depth: number;
}

/** The result of `describeModel`. */
export interface ModelDescription {
  format: 'layers' | 'graph';
  inputShape?: RowShape;
  inputs: ModelInput[];
  outputs: string[];
  /** Why the model cannot be calibrated on images, sound or text as they are. */
  limit?: string;
  info: Omit<ModelInfo, 'trainedOn'>;
  /** In the order in which they run. */
  nodes: ModelNode[];
}

/**
 * Lists a model's inputs, outputs and nodes, and what it says of itself, as `doctor` prints them.
 *
 * @example
 * console.log(describeModel(await loadModel('model')));
 */
export function describeModel(model: LoadedModel): ModelDescription {
  const { trainedOn: _, ...info } = modelInfoOf(model);
  const inputs = inputsOf(model);
  const purpose = purposeOfModel(model);
  const limit = purpose ? describePurpose(purpose) : describeNeeds(model);
  const shared = { inputShape: rowShapeOf(inputs), inputs, limit, info };
  return model instanceof tf.LayersModel
    ? {
        format: 'layers',
        outputs: model.outputs.map(({ sourceLayer }) => sourceLayer.name),
        ...shared,
        nodes: layerNodes(model, 0),
      }
    : { format: 'graph', outputs: model.outputNodes, ...shared, nodes: graphNodes(model) };
}

export function formatModelDescription(description: ModelDescription): string {
  const { format, inputShape, inputs, outputs, limit, info, nodes } = description;
  const { labels = [], input } = info;
  const cells = nodes.map(({ name, type, shape, depth }) => [
    '  '.repeat(depth + 1) + name,
    type,
    shape ? describeShape(shape) : '',
  ]);
  const widths = [0, 1].map((column) => Math.max(...cells.map((row) => row[column].length)));
  return [
    `A ${format} model. One row of input has shape ${inputShape ? describeShape(inputShape) : 'unknown'}.`,
    inputs.length > 1 &&
      `Inputs, in this order: ${inputs.map(({ name, shape = [] }) => `${name} ${describeShape(shape)}`).join(', ')}`,
    limit,
    `Outputs: ${outputs.join(', ')}${info.output ? ` (${info.output})` : ''}`,
    labels.length > 0 && `Classes (${labels.length}): ${labels.slice(0, 10).join(', ')}${labels[10] ? ', …' : ''}`,
    input?.kind === 'image' &&
      `Images: ${input.width}x${input.height}, ${input.resize}, ${input.channelOrder === 'bgr' ? 'BGR, ' : ''}${input.channelsFirst ? 'channels first, ' : ''}(pixel − ${input.mean}) / ${input.std}`,
    input?.kind === 'table' && `Columns: ${input.columns.map(({ name }) => name).join(', ')}`,
    'Names for --output-node and --feature-node:',
    ...cells.map(([name, type, shape]) => `${name.padEnd(widths[0])}  ${type.padEnd(widths[1])}  ${shape}`.trimEnd()),
  ]
    .filter(Boolean)
    .join('\n');
}

function layerNodes(model: tf.LayersModel, depth: number): ModelNode[] {
  return model.layers.flatMap((layer) => {
    if (layer.getClassName() === 'InputLayer') return [];
    const [output] = [layer.getOutputAt(0)].flat();
    const node = { name: layer.name, type: layer.getClassName(), shape: output.shape.slice(1), depth };
    return layer instanceof tf.LayersModel ? [node, ...layerNodes(layer, depth + 1)] : [node];
  });
}

function graphNodes(model: tf.GraphModel): ModelNode[] {
  const seen = new Set<GraphNode>();
  // Constants, and what is computed from them alone, are of no use as outputs.
  const fromInput = new Set<GraphNode>();
  const visit = (node: GraphNode) => {
    if (seen.has(node)) return;
    seen.add(node);
    node.inputs.forEach(visit);
    if (node.op === 'Placeholder' || node.inputs.some((input) => fromInput.has(input))) fromInput.add(node);
  };
  graphOf(model).outputs.forEach(visit);
  const nodes = [...fromInput].filter(({ op }) => op !== 'Placeholder');
  const shapes = shapesInOneRun(model, nodes);
  return nodes.map(({ name, op }, index) => ({ name, type: op, shape: shapes[index], depth: 0 }));
}

/** A graph stores no shapes for its inner nodes. */
function shapesInOneRun(model: tf.GraphModel, nodes: GraphNode[]): RowShape[] {
  const names = nodes.map(({ name }) => name);
  const inputs = inputsOf(model);
  try {
    return tf.tidy(() => {
      const blank = tf.zeros([inputs[0].rows ?? 1, ...sampleRowShape(model, rowShapeOf(inputs))]);
      const results = model.execute(feed(blank, inputs), names);
      return [results].flat().map((tensor) => tensor.shape.slice(1));
    });
  } catch {
    // Control flow or a lookup table. The names are still worth listing.
    return [];
  }
}
