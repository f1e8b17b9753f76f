import type { GarchParameters } from '../../models/garch.js';

export const PARAMETERS = 4;

/** The negative log-likelihood less its constant, and its derivatives by mu, omega, alpha and beta. */
export interface LocalShape {
  loss: number;
  gradient: number[];
  /** Row-major. */
  hessian: number[];
}

/**
 * One pass over returns of mean 0 and variance 1, with loss = ½ Σ (log hₜ + e²ₜ / hₜ).
 * The derivatives of h follow recursions of their own. In their names, M, W, A and B are mu, omega, alpha and beta.
 */
export function localShape(returns: Float64Array, { mu, omega, alpha, beta }: GarchParameters): LocalShape {
  // Before the first day, both e² and h are mean(e²) = 1 + mu².
  let square = 1 + mu * mu;
  let squareM = 2 * mu;
  let h = square;
  let [hM, hW, hA, hB] = [squareM, 0, 0, 0];
  let [hMM, hMA, hMB, hWB, hAB, hBB] = [2, 0, 0, 0, 0, 0];
  let [loss, m, w, a, b] = [0, 0, 0, 0, 0];
  let [mm, mw, ma, mb, ww, wa, wb, aa, ab, bb] = [0, 0, 0, 0, 0, 0, 0, 0, 0, 0];
  for (let day = 0; day < returns.length; day++) {
    hMM = 2 * alpha + beta * hMM;
    hMA = squareM + beta * hMA;
    hMB = hM + beta * hMB;
    hWB = hW + beta * hWB;
    hAB = hA + beta * hAB;
    hBB = 2 * hB + beta * hBB;
    hM = alpha * squareM + beta * hM;
    hW = 1 + beta * hW;
    hA = square + beta * hA;
    hB = h + beta * hB;
    h = omega + alpha * square + beta * h;

    const residual = returns[day] - mu;
    square = residual * residual;
    squareM = -2 * residual;
    const precision = 1 / h;
    const surprise = square * precision;
    const slope = 0.5 * (1 - surprise) * precision;
    const curve = (surprise - 0.5) * precision * precision;
    const cross = residual * precision * precision;
    const alongM = curve * hM + cross;
    loss += 0.5 * (Math.log(h) + surprise);
    m += slope * hM - residual * precision;
    w += slope * hW;
    a += slope * hA;
    b += slope * hB;
    mm += (alongM + cross) * hM + slope * hMM + precision;
    mw += alongM * hW;
    ma += alongM * hA + slope * hMA;
    mb += alongM * hB + slope * hMB;
    ww += curve * hW * hW;
    wa += curve * hW * hA;
    wb += curve * hW * hB + slope * hWB;
    aa += curve * hA * hA;
    ab += curve * hA * hB + slope * hAB;
    bb += curve * hB * hB + slope * hBB;
  }
  return { loss, gradient: [m, w, a, b], hessian: [mm, mw, ma, mb, mw, ww, wa, wb, ma, wa, aa, ab, mb, wb, ab, bb] };
}
