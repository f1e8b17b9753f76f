import { checkChoice, checkNonNegative, checkNumbers, invalidOption } from '../calibration/checks.js';
import { ConformalError } from '../calibration/errors.js';
import { checkFiniteRows } from './rows.js';

/**
 * The parameters of GARCH(1,1).
 *
 * rₜ = mu + eₜ, where eₜ has variance hₜ = omega + alpha·e²ₜ₋₁ + beta·hₜ₋₁.
 */
export interface GarchParameters {
  mu: number;
  omega: number;
  alpha: number;
  beta: number;
}

/** The forecast of one day's return. */
export interface GarchForecast {
  mean: number;
  variance: number;
}

const RETURN_KINDS = ['simple', 'log'] as const;
export type ReturnKind = (typeof RETURN_KINDS)[number];

/**
 * Turns prices, oldest first, into the relative change from each to the next. There is one fewer: return i leads from
 * price i to price i + 1.
 *
 * @example
 * returnsFromPrices([100, 110, 99])[1]; // -0.1
 */
export function returnsFromPrices(prices: ArrayLike<number>, { kind = 'simple' }: { kind?: ReturnKind } = {}) {
  checkChoice('kind of return', kind, RETURN_KINDS);
  const series = finiteSeries('prices', prices);
  const row = series.findIndex((price) => price <= 0);
  if (row >= 0) {
    throw new ConformalError(
      'NOT_A_PRICE',
      `prices holds ${series[row]} at row ${row}, but prices are above 0. If these are returns, use them as they are.`,
    );
  }
  const simple = series.subarray(1).map((price, before) => (price - series[before]) / series[before]);
  return kind === 'log' ? simple.map(Math.log1p) : simple;
}

/**
 * Forecasts how much a price will move on the day after the last of `returns`. The day before the first counts as an
 * average one.
 *
 * @example
 * forecastGarch({ mu: 0, omega: 0.1, alpha: 0.1, beta: 0.8 }, [1, -3]).variance; // 4.1
 */
export function forecastGarch(parameters: GarchParameters, returns: ArrayLike<number>): GarchForecast {
  const { mu, omega, alpha, beta } = parameters;
  if (!Number.isFinite(mu)) throw invalidOption('mu', 'a finite number', mu);
  for (const [name, value] of Object.entries({ omega, alpha, beta })) checkNonNegative(name, value);
  const squares = finiteSeries('returns', returns).map((value) => (value - mu) ** 2);
  if (squares.length === 0) throw new ConformalError('NO_DATA', 'A forecast needs at least one past return.');
  let variance = omega + ((alpha + beta) * squares.reduce((sum, square) => sum + square, 0)) / squares.length;
  for (const square of squares) variance = omega + alpha * square + beta * variance;
  return { mean: mu, variance };
}

export function finiteSeries(name: string, values: ArrayLike<number>): Float64Array {
  checkNumbers(name, values);
  const series = new Float64Array(values);
  checkFiniteRows(name, series, 1);
  return series;
}
