import * as tf from '@tensorflow/tfjs';
import { ConformalError } from '../../calibration/errors.js';
import { describeInputs, feed, inputsOf } from './feed.js';
import {
  chooseOutput,
  joinHeads,
  type NodeChoice,
  type Runner,
  readsAllHeads,
  unknownNode,
  widthOf,
} from './runner.js';

type Layer = tf.layers.Layer;

const RESHAPING_LAYERS = new Set(['Reshape', 'Flatten', 'Dropout']);

const innerLayers = (layer: Layer): Layer[] => (layer as tf.LayersModel).layers ?? [];

/** Depth first, a nested model after its own layers. */
const allLayers = (model: Layer): Layer[] => innerLayers(model).flatMap((layer) => [...allLayers(layer), layer]);

/** A Sequential that opens another is inlined and never called, so its last layer stands for it. */
const lastLayerOf = (layer: Layer): Layer =>
  innerLayers(layer).length > 0 ? lastLayerOf((layer as tf.LayersModel).outputs[0].sourceLayer) : layer;

const first = <T>(value: T | T[]): T => (Array.isArray(value) ? value[0] : value);

export function layersRunner(model: tf.LayersModel, choice: NodeChoice): Runner {
  const { outputNode, featureNode } = choice;
  // A Sequential names its outputs only once it is built.
  if (!model.built) model.build(model.inputs.map(({ shape }) => shape)[0]);
  const inputs = inputsOf(model);
  const layers = allLayers(model);
  function findLayer(name: string): Layer {
    const found = layers.findLast((layer) => layer.name === name);
    if (found) return lastLayerOf(found);
    const names = layers.map((layer) => layer.name);
    throw unknownNode(name, names);
  }

  const allHeads = readsAllHeads(choice);
  const outputIndex = allHeads ? 0 : chooseOutput(model.outputNames, outputNode);
  const innerOutput = outputIndex === undefined ? findLayer(String(outputNode)) : undefined;
  const output = outputIndex === undefined ? undefined : model.outputs[outputIndex];
  const lastLayer = innerOutput ?? (output as tf.SymbolicTensor).sourceLayer;
  const featureLayer = featureNode === undefined ? undefined : findLayer(featureNode);
  const head = layersBefore(lastLayer).find((layer) => layer.weights.length > 0);

  return {
    ...describeInputs(inputs),
    stateful: layers.some((layer) => innerLayers(layer).length === 0 && layer.stateful),
    outputWidth: widthOf((output ?? first(lastLayer.getOutputAt(0))).shape.slice(1)),
    ...outputKindOf(lastLayer),
    async forward(xs, withFeatures) {
      return tf.tidy(() => {
        const outputTap = innerOutput && tap(innerOutput, 'output');
        const featureTap = withFeatures ? tapFeatures(featureLayer, head) : undefined;
        try {
          const results = [model.predictOnBatch(feed(xs, inputs))].flat();
          const chosen = allHeads
            ? joinHeads(model.outputNames, results)
            : { outputs: outputTap ? outputTap.read() : results[Number(outputIndex)] };
          return { ...chosen, ...(featureTap && { features: featureTap.read() }) };
        } finally {
          featureTap?.remove();
          outputTap?.remove();
        }
      });
    },
  };
}

/** By default the features are what the last weighted layer reads. */
function tapFeatures(chosen: Layer | undefined, head: Layer | undefined) {
  if (chosen && chosen.getClassName() !== 'InputLayer') return tap(chosen, 'output');
  return chosen || !head ? undefined : tap(head, 'input');
}

/**
 * Copies what passes through a layer during one synchronous call. A second model with more outputs would be the usual
 * way, but the layers of a nested model are not connected to the outer model's input.
 */
export function tap(layer: Layer, side: 'input' | 'output') {
  const own = Object.getOwnPropertyDescriptor(layer, 'call');
  const call = layer.call;
  let seen: tf.Tensor | undefined;
  layer.call = (inputs, kwargs) => {
    const outputs = call.call(layer, inputs, kwargs);
    seen?.dispose();
    seen = tf.keep(first(side === 'input' ? inputs : outputs).clone());
    return outputs;
  };
  return {
    read(): tf.Tensor {
      if (seen) return seen.clone();
      throw new ConformalError('UNKNOWN_NODE', `The layer "${layer.name}" computes nothing. Choose a later one.`);
    },
    remove() {
      seen?.dispose();
      if (own) Object.defineProperty(layer, 'call', own);
      else Reflect.deleteProperty(layer, 'call');
    },
  };
}

/** The layer and those that feed it along its first inputs, last first, with nested models opened. */
function layersBefore(last: Layer): Layer[] {
  const chain: Layer[] = [];
  const visited = new Set<Layer>();
  for (
    let layer: Layer | undefined = last;
    layer && !visited.has(layer);
    layer = layer.inboundNodes.at(-1)?.inboundLayers[0]
  ) {
    visited.add(layer);
    const nested = innerLayers(layer).length > 0;
    chain.push(...(nested ? layersBefore((layer as tf.LayersModel).outputs[0].sourceLayer) : [layer]));
  }
  return chain;
}

function outputKindOf(last: Layer): Pick<Runner, 'outputKind' | 'independent'> {
  const layer = layersBefore(last).find((candidate) => !RESHAPING_LAYERS.has(candidate.getClassName()));
  const activation = layer?.getClassName() === 'Softmax' ? 'softmax' : layer?.getConfig().activation;
  if (activation === 'softmax') return { outputKind: 'probabilities' };
  if (activation === 'sigmoid') return { outputKind: 'probabilities', independent: true };
  return activation === 'linear' && layer?.weights.length ? { outputKind: 'logits' } : {};
}
