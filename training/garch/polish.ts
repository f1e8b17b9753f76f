import type { GarchParameters } from '../../models/garch.js';
import { type LocalShape, localShape, PARAMETERS } from './likelihood.js';

const MOST_PERSISTENCE = 1 - 1e-6;

// A point is [mu, omega, alpha, the share of the persistence left by alpha that beta takes].
// In these terms alpha + beta < 1 is a plain bound.
const LEAST = [-Infinity, 1e-6, 0, 0];
const MOST = [Infinity, Infinity, 0.999, 1];
const ALPHA = 2;
const SHARE = 3;

const MOST_STEPS = 200;
const SETTLED_LOSS = 1e-10;
const LEAST_DAMPING = 1e-4;

/** Damped Newton steps in float64 to the nearest optimum, which may lie on a bound. */
export function polish(returns: Float64Array, start: GarchParameters): { parameters: GarchParameters; loss: number } {
  let point = [start.mu, start.omega, start.alpha, start.beta / (MOST_PERSISTENCE - start.alpha)];
  let shape = shapeAt(returns, point);
  let damping = 0;
  for (let attempt = 0; attempt < MOST_STEPS; attempt++) {
    const next = boundedStep(point, shape, damping);
    const nextShape = next && shapeAt(returns, next);
    const gain = nextShape ? shape.loss - nextShape.loss : -Infinity;
    if (next && nextShape && gain > -SETTLED_LOSS) {
      point = next;
      shape = nextShape;
      if (gain < SETTLED_LOSS) break;
      damping = damping > LEAST_DAMPING ? damping / 8 : 0;
    } else {
      damping = Math.max(LEAST_DAMPING, damping * 5);
    }
  }
  return { parameters: parametersAt(point), loss: shape.loss };
}

function parametersAt([mu, omega, alpha, share]: number[]): GarchParameters {
  return { mu, omega, alpha, beta: share * (MOST_PERSISTENCE - alpha) };
}

/** The chain rule, from beta to its share. */
function shapeAt(returns: Float64Array, point: number[]): LocalShape {
  const shape = localShape(returns, parametersAt(point));
  const { gradient, hessian } = shape;
  const byBeta = gradient[SHARE];
  const convert = (values: number[], ofAlpha: number, ofBeta: number) => {
    values[ofAlpha] -= point[SHARE] * values[ofBeta];
    values[ofBeta] *= MOST_PERSISTENCE - point[ALPHA];
  };
  convert(gradient, ALPHA, SHARE);
  for (let row = 0; row < PARAMETERS; row++) convert(hessian, row * PARAMETERS + ALPHA, row * PARAMETERS + SHARE);
  for (let at = 0; at < PARAMETERS; at++) convert(hessian, ALPHA * PARAMETERS + at, SHARE * PARAMETERS + at);
  hessian[ALPHA * PARAMETERS + SHARE] -= byBeta;
  hessian[SHARE * PARAMETERS + ALPHA] -= byBeta;
  return shape;
}

/** A coordinate that is pressed against a bound, or would cross one, is pinned there, and the rest are solved again. */
function boundedStep(point: number[], shape: LocalShape, damping: number): number[] | undefined {
  const pinned = point.map((value, at) => (value === (shape.gradient[at] > 0 ? LEAST : MOST)[at] ? value : undefined));
  for (;;) {
    const next = newtonStep(point, shape, damping, pinned);
    if (!next) return undefined;
    let first: { at: number; bound: number; share: number } | undefined;
    for (let at = 0; at < PARAMETERS; at++) {
      const bound = Math.min(Math.max(next[at], LEAST[at]), MOST[at]);
      const share = (bound - point[at]) / (next[at] - point[at]);
      if (bound !== next[at] && (!first || share < first.share)) first = { at, bound, share };
    }
    if (!first) return next;
    pinned[first.at] = first.bound;
  }
}

/** By elimination without pivoting. Undefined where a pivot shows that the damped Hessian has no minimum. */
function newtonStep(
  point: number[],
  { gradient, hessian }: LocalShape,
  damping: number,
  pinned: (number | undefined)[],
) {
  const matrix = hessian.slice();
  const step = gradient.map((slope) => -slope);
  for (let row = 0; row < PARAMETERS; row++) {
    const diagonal = row * PARAMETERS + row;
    const pin = pinned[row];
    if (pin === undefined) {
      matrix[diagonal] += damping * (Math.abs(matrix[diagonal]) + 1);
    } else {
      matrix.fill(0, row * PARAMETERS, (row + 1) * PARAMETERS)[diagonal] = 1;
      step[row] = pin - point[row];
    }
  }
  for (let lead = 0; lead < PARAMETERS; lead++) {
    const pivot = matrix[lead * PARAMETERS + lead];
    if (!(pivot > 0)) return undefined;
    for (let row = 0; row < PARAMETERS; row++) {
      if (row === lead) continue;
      const factor = matrix[row * PARAMETERS + lead] / pivot;
      for (let at = lead; at < PARAMETERS; at++)
        matrix[row * PARAMETERS + at] -= factor * matrix[lead * PARAMETERS + at];
      step[row] -= factor * step[lead];
    }
  }
  const next = point.map((value, at) => pinned[at] ?? value + step[at] / matrix[at * PARAMETERS + at]);
  return next.every(Number.isFinite) ? next : undefined;
}
