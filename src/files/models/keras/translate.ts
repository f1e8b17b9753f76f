import * as tf from '@tensorflow/tfjs';
import type { WarningHandler } from '../../../../calibration/errors.js';
import { isRegistered } from '../../../../models/keras/register.js';
import { constantStep, operandsOf, operatorOf } from './arithmetic.js';
import { createNamer, type Flow, ModelWriter } from './graph.js';
import { rescale, type Setting, type Step, stepsOf, TRAINING_ONLY } from './layer-rules.js';
import { callWithMasks, type Helper, hasMasks } from './masks.js';
import {
  type Call,
  callsOf,
  inputShapeOf,
  isReference,
  type KerasLayer,
  layersOf,
  nameOf,
  partsOf,
  type Reference,
  referencesIn,
  refuse,
  Untranslatable,
  unwrap,
} from './topology.js';
import { type LayerWeights, matchWeights, valuesOf, type Weight } from './weights.js';

/** By its version or its shape: people edit the version by hand. */
export function isKeras3({ modelTopology, generatedBy = '' }: tf.io.ModelArtifacts): boolean {
  return (
    /^keras v3\./.test(generatedBy) ||
    /"keras_version":"3\.|"batch_shape"|DTypePolicy"/.test(JSON.stringify(modelTopology))
  );
}

/** A Keras model in the layers and weight names of tfjs. What cannot be computed just as Keras does is refused. */
export function translateKeras(artifacts: tf.io.ModelArtifacts, onWarning: WarningHandler): tf.io.ModelArtifacts {
  const topology = unwrap(artifacts.modelTopology) as KerasLayer & { model_config?: KerasLayer };
  const source = topology.model_config ?? topology;
  if (!source.config || !layersOf(source)) {
    throw new Untranslatable(`is of the class ${source.class_name}, whose layers only its Python code knows`);
  }
  const { byLayer, checkAllPlaced } = matchWeights(source, artifacts);
  const translator = new Translator(isKeras3(artifacts), hasMasks(source), byLayer, onWarning);
  const modelTopology = translator.model(source).step;
  checkAllPlaced();
  const weights = [...translator.weights];
  return {
    ...artifacts,
    modelTopology: JSON.parse(JSON.stringify(modelTopology)),
    weightSpecs: weights.map(([name, { spec }]) => ({ ...spec, name })),
    weightData: tf.io.CompositeArrayBuffer.join(weights.map(([, { data }]) => data)),
  };
}

class Translator {
  readonly weights = new Map<string, Weight>();
  private readonly newName = createNamer();
  private readonly names = new Map<KerasLayer, Map<string, string>>();

  constructor(
    private readonly keras3: boolean,
    private readonly masked: boolean,
    private readonly sourceWeights: LayerWeights,
    private readonly onWarning: WarningHandler,
  ) {}

  model(model: KerasLayer): { step: Step; ranks: number[] } {
    const writer = new ModelWriter();
    const name = this.name(model);
    const sequential = !model.config.input_layers;
    const layers = partsOf(model);
    const sources = sequential
      ? [layers[0]]
      : referencesIn(model.config.input_layers).map(([input]) => findLayer(layers, input));
    const inputs = sources.map((layer) => {
      const shape = inputShapeOf(sequential ? model : layer);
      if (!shape) throw new Untranslatable(`does not say the shape of the input of "${nameOf(model)}"`);
      const inputName = this.name(layer, layer.class_name === 'InputLayer' ? '' : 'input');
      return writer.input(inputName, shape, layer.config.dtype);
    });
    const outputs = this.runModel(model, inputs, writer);
    return { step: writer.finish(name, inputs, outputs, sequential), ranks: outputs.map(({ rank }) => rank) };
  }

  /** The same for each call of a layer. Without a role, the layer's own name where that is free. */
  private name(layer: KerasLayer, role = ''): string {
    const roles = this.names.get(layer) ?? new Map<string, string>();
    const name = roles.get(role) ?? this.newName(nameOf(layer) + (role && `_${role}`));
    this.names.set(layer, roles.set(role, name));
    return name;
  }

  /** Works back from the outputs, so the operations with which Keras 3 spells out its masks are never met. */
  private runModel(model: KerasLayer, inputs: Flow[], writer: ModelWriter): Flow[] {
    const layers = partsOf(model);
    if (!model.config.input_layers) {
      const chain = layers.filter((layer) => layer.class_name !== 'InputLayer');
      return chain.reduce((flows, layer) => [this.runLayer(layer, flows, writer)(0)], inputs);
    }
    const done = new Map<string, (output: number) => Flow>(
      referencesIn(model.config.input_layers).map(([name], place) => [`${name} 0`, () => inputs[place]]),
    );
    const resolve = ([name, index, output]: Reference, isOutput = false): Flow => {
      const layer = findLayer(layers, name);
      const calls = callsOf(layer);
      // Where a nested model's calls count from 1: always in Keras 2, and among the outputs in Keras 3.
      const fromOne = layersOf(layer) && (!this.keras3 || (isOutput && layer.config.input_layers));
      const place = calls.length <= 1 ? 0 : index - (fromOne ? 1 : 0);
      const key = `${name} ${place}`;
      if (!done.has(key)) {
        if (!calls[place]) throw refuse(layer, 'no record of its inputs');
        done.set(key, () => {
          throw refuse(layer, 'its own output as an input');
        });
        const outputs = this.runCall(layer, calls[place], layers, (reference) => resolve(reference), writer);
        done.set(key, outputs);
      }
      return (done.get(key) as (output: number) => Flow)(output);
    };
    return referencesIn(model.config.output_layers).map((reference) => resolve(reference, true));
  }

  private runCall(
    layer: KerasLayer,
    call: Call,
    siblings: KerasLayer[],
    resolve: (reference: Reference) => Flow,
    writer: ModelWriter,
  ): (output: number) => Flow {
    const operator = operatorOf(layer);
    const { mask, initial_state: state, inputs: named, y: _, ...others } = call.keywords;
    const operands = [...referencesIn(named), ...operandsOf(layer, call)];
    const inputs = [...operands.filter(isReference), ...referencesIn(state)].map(resolve);
    const [extra] = Object.keys(others).filter((key) => referencesIn(others[key]).length > 0);
    if (extra || inputs.length === 0) throw refuse(layer, extra && `the argument "${extra}"`);
    const computed = referencesIn(mask).map(([name]) => findLayer(siblings, name).class_name);
    if (computed.length > 0 && (!inputs.some((input) => input.mask) || computed.includes('InputLayer'))) {
      throw refuse(layer, 'a mask that comes from no Embedding or Masking layer');
    }
    if (!operator) {
      if (operands.some((operand) => operand !== null && !isReference(operand))) throw refuse(layer);
      return this.runLayer(layer, inputs, writer);
    }
    if (!operands.every(isReference))
      return this.runLayer(layer, inputs, writer, [constantStep(layer, operator, operands)]);
    // A merging layer and an operation broadcast across ranks in different ways.
    if (operator === 'divide' || inputs.some(({ rank }) => rank !== inputs[0].rank)) throw refuse(layer);
    if (operator === 'subtract') {
      inputs[1] = { ...writer.call(this.name(layer, 'negated'), rescale(-1), [inputs[1]]), mask: inputs[1].mask };
    }
    return this.runLayer(layer, inputs, writer, [
      { class_name: operator === 'multiply' ? 'Multiply' : 'Add', config: {} },
    ]);
  }

  /** Gives each of the layer's outputs by its index. */
  private runLayer(layer: KerasLayer, inputs: Flow[], writer: ModelWriter, given?: Step[]): (output: number) => Flow {
    const outputAt = ({ reference: [name, call] }: Flow, output: number, rank: number): Flow => ({
      reference: [name, call, output],
      rank,
    });
    if (layersOf(layer)) {
      // Masks cannot cross into a nested tfjs model, and one that was never built has no input of its own.
      if (this.masked || !inputShapeOf(layer)) {
        const outputs = this.runModel(layer, inputs, writer);
        return (output) => outputs[output];
      }
      const { step, ranks } = this.model(layer);
      const first = writer.call(this.name(layer), step, inputs);
      return (output) => outputAt(first, output, ranks[output]);
    }
    const helper: Helper = (role, step, flows) => writer.call(this.name(layer, role), step, flows);
    const call = (flows: Flow[], steps = given ?? this.stepsOf(layer, flows[0].rank)) =>
      steps.reduce((fed, step, place) => {
        const name = this.name(layer, place === steps.length - 1 ? '' : `part${place + 1}`);
        if (step.main) this.nameWeights(layer, step, name);
        return [writer.call(name, step, fed)];
      }, flows)[0];
    const first = this.masked ? callWithMasks(layer, inputs, helper, call) : call(inputs);
    // The further outputs of a layer are the states of a recurrent one.
    return (output) => (output === 0 ? first : outputAt(first, output, 2));
  }

  private stepsOf(layer: KerasLayer, rank: number): Step[] {
    const setting: Setting = { keras3: this.keras3, rank, statistics: () => this.statistics(layer) };
    const [inner, backward] = partsOf(layer);
    if (TRAINING_ONLY.test(layer.class_name) && this.sourceWeights.has(layer)) throw refuse(layer, 'weights');
    if (!inner || !isRegistered(layer.class_name)) return stepsOf(layer, setting);
    const bidirectional = layer.class_name === 'Bidirectional';
    const wrapped = layersOf(inner)
      ? [this.model(inner).step]
      : stepsOf(inner, { ...setting, rank: bidirectional ? rank : rank - 1 });
    const { class_name, config } = wrapped[0];
    if (wrapped.length > 1) throw refuse(layer, `${inner.class_name} inside`);
    if (backward && !isMirror(inner, backward)) throw refuse(layer, 'a backward layer of another kind');
    const name = layersOf(inner) ? config.name : 'inner';
    const wrapper = { ...layer.config, layer: { class_name, config: { ...config, name } }, backward_layer: undefined };
    return stepsOf({ ...layer, config: wrapper }, setting);
  }

  private nameWeights(layer: KerasLayer, step: Step, name: string): void {
    const depthwise = ((step.config.layer as Step | undefined) ?? step).class_name === 'DepthwiseConv2D';
    for (const [short, weight] of this.sourceWeights.get(layer) ?? []) {
      const own = depthwise && short === 'kernel' ? 'depthwise_kernel' : short.replace('/', '_inner/');
      this.weights.set(`${name}/${own}`, weight);
    }
  }

  private statistics(layer: KerasLayer): ReturnType<Setting['statistics']> {
    const [mean, variance] = ['mean', 'variance'].map((name) => this.sourceWeights.get(layer)?.get(name));
    if (mean && variance) return { mean: valuesOf(mean), variance: valuesOf(variance), shape: mean.spec.shape };
    if (this.sourceWeights.has(layer)) throw refuse(layer, 'weights other than a mean and a variance');
    this.onWarning({
      code: 'ASSUMED_SCALING',
      message: `The Normalization layer "${nameOf(layer)}" holds no mean and variance, so it changes nothing, as in Keras before adapt(). If the model was trained on scaled inputs, export it again, or give --input-scaling.`,
    });
    return { mean: [0], variance: [1], shape: [] };
  }
}

function findLayer(layers: KerasLayer[], name: string): KerasLayer {
  const found = layers.find((layer) => nameOf(layer) === name);
  if (found) return found;
  throw new Untranslatable(`refers to a layer "${name}" that it does not hold`);
}

/** tfjs makes the backward layer as a copy of the forward one. */
const isMirror = (forward: KerasLayer, backward: KerasLayer): boolean =>
  forward.class_name === backward.class_name &&
  ['units', 'activation', 'recurrent_activation', 'use_bias', 'reset_after'].every(
    (key) => forward.config[key] === backward.config[key],
  );
