import * as tf from '@tensorflow/tfjs';
import { describeInputs, feed, inputsOf } from './feed.js';
import { chooseOutput, joinHeads, type NodeChoice, type Runner, readsAllHeads, unknownNode } from './runner.js';

/** The part of tfjs's parsed graph that is read here. */
export interface GraphNode {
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

type ParsedGraph = { nodes: Record<string, GraphNode>; outputs: GraphNode[] };

export const graphOf = (model: tf.GraphModel) =>
  (model as unknown as { executor: { graph: ParsedGraph } }).executor.graph;

export function graphRunner(model: tf.GraphModel, choice: NodeChoice): Runner {
  const { outputNode, featureNode } = choice;
  const inputs = inputsOf(model);
  const nodes = new Map(Object.entries(graphOf(model).nodes));
  function findNode(name: string): GraphNode {
    const found = nodes.get(withoutPort(name));
    if (found) return found;
    throw unknownNode(name, [...model.outputNodes, ...nodes.keys()]);
  }

  // A signature gives outputs names of their own, which `outputNodes` lists in the order of `outputs`.
  const allHeads = readsAllHeads(choice);
  const outputIndex = allHeads ? 0 : chooseOutput(model.outputNodes, outputNode);
  const outputName = outputIndex === undefined ? String(outputNode) : model.outputNodes[outputIndex];
  const chain = nodesBefore(findNode(outputIndex === undefined ? outputName : model.outputs[outputIndex].name));
  if (featureNode !== undefined) findNode(featureNode);
  const featureName = featureNode ?? chain.find((node) => WEIGHTED_OPS.test(node.op))?.inputNames[0];
  const lastOp = chain.find((node) => !RESHAPING_OPS.has(node.op))?.op;
  const asynchronous =
    inputs.length < model.inputs.length ||
    [...nodes.values()].some(
      (node) => ASYNCHRONOUS_CATEGORIES.has(node.category) || /^NonMaxSuppression|^Where$/.test(node.op),
    );
  const heads = allHeads ? model.outputNodes : [outputName];

  async function execute(xs: tf.Tensor, names: string[]): Promise<tf.Tensor[]> {
    const fed = feed(xs, inputs);
    // By name, so that tfjs adds the handles of its lookup tables.
    const named = Object.fromEntries(inputs.map(({ name }, place) => [name, fed[place]]));
    const copies = (results: tf.Tensor | tf.Tensor[]) => [results].flat().map((tensor) => tensor.clone());
    try {
      if (!asynchronous) return tf.tidy(() => copies(model.execute(named, names)));
      return [await model.executeAsync(named, names)]
        .flat()
        .map((tensor) => (fed.includes(tensor) ? tensor.clone() : tensor));
    } finally {
      tf.dispose(fed);
    }
  }

  // A converted graph may accept any batch, and yet reshape it as if it held one row.
  let oneAtATime = false;
  async function executeRows(xs: tf.Tensor, names: string[]): Promise<tf.Tensor[]> {
    const [rows] = xs.shape;
    if (rows === 1 || inputs.some((input) => input.rows)) return execute(xs, names);
    const together = oneAtATime ? [] : await execute(xs, names).catch(() => []);
    if (together[0]?.shape[0] === rows) return together;
    tf.dispose(together);
    const singles = tf.split(xs, rows);
    const results: tf.Tensor[][] = [];
    try {
      for (const row of singles) results.push(await execute(row, names));
      oneAtATime = true;
      return names.map((_, place) => tf.concat(results.map((result) => result[place])));
    } finally {
      tf.dispose([singles, results]);
    }
  }

  return {
    ...describeInputs(inputs),
    outputKind: lastOp === 'Softmax' || lastOp === 'Sigmoid' ? 'probabilities' : undefined,
    independent: lastOp === 'Sigmoid' || undefined,
    async forward(xs, withFeatures) {
      const results = await executeRows(xs, withFeatures && featureName ? [...heads, featureName] : heads);
      const [features] = results.splice(heads.length);
      if (!allHeads) return { outputs: results[0], features };
      try {
        return { ...joinHeads(heads, results), features };
      } finally {
        tf.dispose(results);
      }
    },
  };
}

/** The node and those that feed it along its first inputs, last first. */
function nodesBefore(last: GraphNode): GraphNode[] {
  const chain = new Set<GraphNode>();
  for (let node: GraphNode | undefined = last; node && !chain.has(node); node = node.inputs[0]) chain.add(node);
  return [...chain];
}
