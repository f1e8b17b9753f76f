import * as tf from '@tensorflow/tfjs';
import { unknownNode } from './wrap/runner.js';

/** A layer's place in a model, with nested models opened. The model's input has no `inputs`. */
export interface Site {
  layer: tf.layers.Layer;
  inputs: Site[];
  /** Which of the layer's outputs this is. */
  index: number;
  shape: tf.Shape;
}

/** A model's layers, with those of nested models in their place. */
export const leafLayers = (model: tf.LayersModel): tf.layers.Layer[] =>
  model.layers.flatMap((layer) => (layer instanceof tf.LayersModel ? leafLayers(layer) : [layer]));

/** Every site that leads to the model's first output, by each name that it goes by, and that output. */
function traceModel(model: tf.LayersModel): { output: Site; named: Map<string, Site> } {
  const named = new Map<string, Site>();
  function trace(tensor: tf.SymbolicTensor, known: Map<tf.SymbolicTensor, Site>): Site {
    const found = known.get(tensor);
    if (found) return found;
    const { sourceLayer: layer, outputTensorIndex: index = 0, shape } = tensor;
    const inputs = tensor.inputs.map((input) => trace(input, known));
    const site =
      layer instanceof tf.LayersModel
        ? trace(layer.outputs[index], new Map(layer.inputs.map((input, place) => [input, inputs[place]])))
        : { layer, inputs, index, shape };
    known.set(tensor, site);
    named.set(layer.name, site);
    return site;
  }
  const output = trace(model.outputs[0], new Map());
  // A Sequential adopts the tensors of a nested model that comes first in it, so tracing never meets that model.
  for (let [first] = model.layers; first instanceof tf.LayersModel; [first] = first.layers) {
    const site = named.get(first.outputs[0].sourceLayer.name);
    if (site && !named.has(first.name)) named.set(first.name, site);
  }
  return { output, named };
}

/** Whether a batch of this shape has several positions for each row, as a picture does. */
export const isMap = (shape: tf.Shape) => shape.slice(1, -1).some((length) => length !== 1);

/**
 * Where a model's features are: the named layer, or else what its last weighted layer reads.
 * A model without a head, which ends in pooling or in a feature map, gives its output.
 */
export function featureSite(model: tf.LayersModel, featureNode?: string): Site {
  const { output, named } = traceModel(model);
  if (featureNode !== undefined) {
    const site = named.get(featureNode);
    if (site) return site;
    throw unknownNode(featureNode, [...named.keys()]);
  }
  for (let site = output; site.inputs.length > 0 && !isMap(site.shape); [site] = site.inputs) {
    if (site.layer.weights.length > 0) return site.inputs[0];
  }
  return output;
}

/** The global pooling before a model's head, if it has one. A head's hidden layers know only its own classes. */
export function poolingSite(model: tf.LayersModel): Site | undefined {
  for (let site = traceModel(model).output; site.inputs.length > 0 && !isMap(site.shape); [site] = site.inputs) {
    if (site.layer.getClassName().startsWith('Global')) return site;
  }
  return undefined;
}

/** New layers with the same settings and weights as those that lead to `last`, applied to `input`. */
export function copyLayers(last: Site, input: tf.SymbolicTensor, takenNames: readonly string[]): tf.SymbolicTensor {
  const names = new Set([input.sourceLayer.name, ...takenNames]);
  const layers = new Map<tf.layers.Layer, tf.layers.Layer>();
  const tensors = new Map<Site, tf.SymbolicTensor>();
  function copy(site: Site): tf.SymbolicTensor {
    if (site.inputs.length === 0) return input;
    const done = tensors.get(site);
    if (done) return done;
    const inputs = site.inputs.map(copy);
    const layer = layers.get(site.layer) ?? blankCopy(site.layer, names);
    const tensor = [layer.apply(inputs.length === 1 ? inputs[0] : inputs)].flat()[site.index] as tf.SymbolicTensor;
    layer.setWeights(site.layer.getWeights());
    layers.set(site.layer, layer);
    tensors.set(site, tensor);
    return tensor;
  }
  return copy(last);
}

function blankCopy(layer: tf.layers.Layer, names: Set<string>): tf.layers.Layer {
  let { name } = layer;
  while (names.has(name)) name = `${name}_base`;
  names.add(name);
  const kind = layer.constructor as tf.serialization.SerializableConstructor<tf.layers.Layer> &
    typeof tf.serialization.Serializable;
  const copy = kind.fromConfig(kind, { ...layer.getConfig(), name });
  // The weights are about to be overwritten, so drawing them at random would be wasted.
  copy.setFastWeightInitDuringBuild(true);
  return copy;
}
