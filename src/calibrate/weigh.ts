import type { Distances } from '../../calibration/batch/cross-check.js';
import { ConformalError } from '../../calibration/errors.js';
import { binEdgesOf, defaultBinCount } from '../../calibration/index.js';
import { createRandom, deriveSeed, shuffledIndices } from '../../calibration/random.js';
import type { Discriminator } from '../../models/discriminator.js';
import type { Matrix } from '../../models/rows.js';
import { trainDiscriminator } from '../../training/discriminator.js';
import { fitStandardization } from '../../training/standardize.js';
import type { WorkingPlan } from '../options/plan.js';
import type { Side } from './collect.js';

/** The rows that are left for calibration, with their weights. */
export interface Weighed {
  /** Indices into the source, in their first order. */
  rows: number[];
  sourceWeights: number[];
  targetWeights: number[];
  binEdges: readonly number[];
  /** Present if the discriminator was trained here, on rows too few to be trusted alone. */
  distances?: Distances;
  /** The rows that were split off. */
  counts: { discriminatorSource: number; discriminatorTarget: number; binEdges: number };
  /** Present if it was trained here. The caller frees it. */
  trained?: Discriminator;
}

// Labelled rows are dear, and the bins need only an order of the rows from g, so most are left for calibration.
const FOR_DISCRIMINATOR = { source: 0.2, target: 0.3, most: 5000 };
const FOR_EDGES = { share: 0.1, most: 2000 };

/**
 * PS-W is valid only if the weights and the bins were fixed without a look at the calibration rows.
 * So the rows that train g, those that place the edges and those that calibrate are three seeded, disjoint parts.
 */
export async function weigh(source: Side, target: Side | undefined, plan: WorkingPlan): Promise<Weighed> {
  checkSides(source, target, plan);
  const { needs, discriminator, onProgress, onWarning } = plan;
  const { seed, bins, binEdges } = plan.options;
  const training = source.features.length > 0;
  const givenEdges = binEdges ?? (source.weightsGiven || bins ? undefined : discriminator?.binEdges);
  const share = (size: number, fraction: number, most: number) => Math.min(most, Math.ceil(size * fraction));
  const targetSize = target?.size ?? 0;
  const counts = {
    discriminatorSource: training ? share(source.size, FOR_DISCRIMINATOR.source, FOR_DISCRIMINATOR.most) : 0,
    discriminatorTarget: training ? share(targetSize, FOR_DISCRIMINATOR.target, FOR_DISCRIMINATOR.most) : 0,
    binEdges: needs.bins && !givenEdges ? share(source.size, FOR_EDGES.share, FOR_EDGES.most) : 0,
  };
  const [sourceTraining, edgeRows, rows] = split(
    'source',
    source.size,
    [counts.discriminatorSource, counts.binEdges],
    seed,
  );
  const [targetTraining, targetRows] = target ? splitTarget(target, counts.discriminatorTarget) : [[], []];
  counts.discriminatorTarget = targetTraining.length;
  /** A unit that is on both sides goes where its source row went. */
  function splitTarget({ size, units }: Side, learning: number): number[][] {
    const parts = split('target', size, [learning], seed);
    const calibrates = new Map(source.units.map((unit) => [unit, false]));
    if (!training || calibrates.size === 0) return parts;
    for (const row of rows) calibrates.set(source.units[row], true);
    const [all, own] = [[...Array(size).keys()], new Set(parts[1])];
    return [false, true].map((wanted) => all.filter((row) => (calibrates.get(units[row]) ?? own.has(row)) === wanted));
  }

  const trained =
    training && target
      ? await trainDiscriminator({
          source: takeRows(source.features, sourceTraining),
          target: takeRows(target.features, targetTraining),
          seed: deriveSeed(seed, 'discriminator'),
          onProgress,
          onWarning,
        })
      : undefined;
  function distancesOf({ features }: Side, chosen: number[]): number[] {
    const { mean, scale } = fitStandardization([takeRows(source.features, sourceTraining)]);
    const all = features.flatMap(({ values, rows, columns }) =>
      Array.from({ length: rows }, (_, row) =>
        mean.reduce((sum, middle, column) => sum + ((values[row * columns + column] - middle) * scale[column]) ** 2, 0),
      ),
    );
    return chosen.map((row) => all[row]);
  }
  try {
    const ofSource = await weightsOf(source, trained);
    const ofTarget = target ? await weightsOf(target, trained) : [];
    const edgeWeights = edgeRows.map((row) => ofSource[row]);
    return {
      rows,
      sourceWeights: rows.map((row) => ofSource[row]),
      targetWeights: targetRows.map((row) => ofTarget[row]),
      binEdges: givenEdges ?? (needs.bins ? binEdgesOf(edgeWeights, bins ?? defaultBinCount(rows.length)) : []),
      distances: trained && target && { source: distancesOf(source, rows), target: distancesOf(target, targetRows) },
      counts,
      trained,
    };
  } catch (error) {
    trained?.dispose();
    throw error;
  }
}

function checkSides(source: Side, target: Side | undefined, { method, options: { binEdges } }: WorkingPlan): void {
  const fail = (message: string) => {
    throw new ConformalError('INVALID_OPTION', message);
  };
  if (!target && source.weights.length === 0) {
    fail(`${method} needs a target to learn the weights from, a discriminator, or a weight for each source row.`);
  }
  if (target && source.weightsGiven !== target.weightsGiven)
    fail('Give weights for both the source and the target, or for neither.');
  if (binEdges && source.features.length > 0)
    fail('binEdges belong to a discriminator or to given weights. Give those too, or leave the edges out.');
}

/** Parts of the given sizes and then the rest, each in the rows' first order. */
function split(side: string, size: number, sizes: number[], seed: number): number[][] {
  const setAside = sizes.reduce((sum, part) => sum + part, 0);
  if (size <= setAside) {
    throw new ConformalError(
      'NO_DATA',
      `The ${side} has ${size} rows, and none is left once the discriminator and the bins have theirs. Hundreds are needed.`,
    );
  }
  const order = shuffledIndices(size, createRandom(seed, 'split', side));
  return [...sizes.map((part) => order.splice(0, part)), order].map((rows) => rows.sort((left, right) => left - right));
}

/** `rows` ascend. */
function takeRows(batches: readonly Matrix[], rows: readonly number[]): Matrix {
  const { columns } = batches[0];
  const values = new Float32Array(rows.length * columns);
  let batch = 0;
  let firstRow = 0;
  rows.forEach((row, place) => {
    while (row >= firstRow + batches[batch].rows) firstRow += batches[batch++].rows;
    const start = (row - firstRow) * columns;
    values.set(batches[batch].values.subarray(start, start + columns), place * columns);
  });
  return { values, rows: rows.length, columns };
}

async function weightsOf(side: Side, trained: Discriminator | undefined): Promise<number[]> {
  if (!trained) return side.weights;
  const weights: number[] = [];
  for (const batch of side.features) for (const weight of await trained.weights(batch)) weights.push(weight);
  return weights;
}
