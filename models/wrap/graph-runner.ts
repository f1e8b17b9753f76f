import * as tf from '@tensorflow/tfjs';
import { checkSingleInput, chooseOutput, type NodeChoice, type Runner, unknownNode } from './runner.js';

/** The part of tfjs's parsed graph that is read here. */
interface GraphNode {
  name: string;
  op: string;
  category: string;
  inputs: GraphNode[];
  inputNames: string[];
}

const WEIGHTED_OPS = /MatMul|Conv2D/;
const RESHAPING_OPS = new Set(['Identity', 'Reshape', 'Squeeze']);
const ASYNCHRONOUS_CATEGORIES = new Set(['control', 'dynamic', 'hash_table']);

const withoutPort = (name: string) => name.replace(/:\d+$/, '');

export function graphRunner(model: tf.GraphModel, { outputNode, featureNode }: NodeChoice): Runner {
  checkSingleInput(model.inputs.length);
  const { graph } = (model as unknown as { executor: { graph: { nodes: Record<string, GraphNode> } } }).executor;
  const nodes = new Map(Object.entries(graph.nodes));
  function findNode(name: string): GraphNode {
    const found = nodes.get(withoutPort(name));
    if (found) return found;
    throw unknownNode(name, [...model.outputNodes, ...nodes.keys()]);
  }

  // A signature gives outputs names of their own, which `outputNodes` lists in the order of `outputs`.
  const outputIndex = chooseOutput(model.outputNodes, outputNode);
  const outputName = outputIndex === undefined ? String(outputNode) : model.outputNodes[outputIndex];
  const chain = nodesBefore(findNode(outputIndex === undefined ? outputName : model.outputs[outputIndex].name));
  if (featureNode !== undefined) findNode(featureNode);
  const featureName = featureNode ?? chain.find((node) => WEIGHTED_OPS.test(node.op))?.inputNames[0];
  const lastOp = chain.find((node) => !RESHAPING_OPS.has(node.op))?.op;
  const asynchronous = [...nodes.values()].some(
    (node) => ASYNCHRONOUS_CATEGORIES.has(node.category) || /^NonMaxSuppression|^Where$/.test(node.op),
  );
  const [{ shape, dtype }] = model.inputs;

  return {
    inputShape: shape?.length ? shape.slice(1).map((length) => (length < 0 ? null : length)) : undefined,
    inputType: dtype,
    fixedBatchSize: shape?.length && shape[0] > 0 ? shape[0] : undefined,
    outputKind: lastOp === 'Softmax' || lastOp === 'Sigmoid' ? 'probabilities' : undefined,
    async forward(xs, withFeatures) {
      const names = withFeatures && featureName ? [outputName, featureName] : [outputName];
      const [outputs, features] = asynchronous
        ? [await model.executeAsync(xs, names)].flat()
        : tf.tidy(() => [model.execute(xs, names)].flat().map((tensor) => tensor.clone()));
      return { outputs, features };
    },
  };
}

/** The node and those that feed it along its first inputs, last first. */
function nodesBefore(last: GraphNode): GraphNode[] {
  const chain = new Set<GraphNode>();
  for (let node: GraphNode | undefined = last; node && !chain.has(node); node = node.inputs[0]) chain.add(node);
  return [...chain];
}
