import { ConformalError, type WarningHandler, warnOnConsole } from '../../../calibration/errors.js';
import { forecastGarch } from '../../../models/garch.js';
import type { ProgressHandler } from '../../../models/progress.js';
import { fitGarch, rollingGarch } from '../../../training/garch/fit.js';
import { writeFileAtomically } from '../../files/atomic-write.js';
import { checkNotSameFile } from '../../files/same-file.js';
import { csvText, type Table } from '../../files/tables/index.js';
import { checkNames } from '../../options/jobs.js';
import { type ReturnSeries, type ReturnsOptions, readReturns } from './return-series.js';

export interface GarchFileOptions extends ReturnsOptions {
  /** Where to write a forecast for each day, from a fit to the `window` days before it (default 100). */
  out?: string;
  window?: number;
  onProgress?: ProgressHandler;
}

export const DEFAULT_WINDOW = 100;
const ADDED_COLUMNS = ['return', 'mean', 'volatility', 'squared_return', 'variance'];
const UNFIT = ['NO_DATA', 'NO_VARIATION'];

/**
 * Fits GARCH(1,1) to a column of a table, as `train garch` does. The options are its flags. `fits` has one entry, or
 * with `series` one for each series that can be fitted.
 *
 * @example
 * const { fits } = await fitGarchOnFile({ data: 'prices.csv', prices: 'Close' });
 */
export async function fitGarchOnFile(options: GarchFileOptions) {
  checkNames('fitGarchOnFile', options);
  const { out, window = DEFAULT_WINDOW, onWarning = warnOnConsole } = options;
  if (out !== undefined) await checkNotSameFile(options.data, out);
  const { table, series, missing } = await readReturns(options);
  const longest = series.reduce((most, { returns }) => Math.max(most, returns.length), 0);
  if (out !== undefined && longest <= window) {
    throw new ConformalError(
      'NO_DATA',
      `${table.name} gives ${longest} returns, which leaves no day to forecast after a window of ${window}. Give a longer series or a smaller --window.`,
    );
  }
  const fits = [];
  const rows = [];
  for (const one of series) {
    const { name, returns } = one;
    const warn: WarningHandler = ({ code, message }) =>
      onWarning({ code, message: name ? `Series "${name}": ${message}` : message });
    try {
      const fit = await fitGarch(returns, { onWarning: warn });
      fits.push({ name, fit, returns: returns.length, nextDay: forecastGarch(fit, returns) });
    } catch (error) {
      if (!name || !(error instanceof ConformalError && UNFIT.includes(error.code))) throw error;
      warn({ code: 'SERIES_LEFT_OUT', message: error.message });
      continue;
    }
    if (out === undefined) continue;
    if (returns.length > window) rows.push(await forecastRows(one, { ...options, window, onWarning: warn }));
    else
      warn({
        code: 'SERIES_LEFT_OUT',
        message: `Its ${returns.length} returns fill no window, so it has no forecasts.`,
      });
  }
  if (fits.length === 0) throw new ConformalError('NO_DATA', `No series of ${table.name} can be fitted.`);
  return { fits, missing, written: out === undefined ? undefined : await writeForecasts(table, rows.flat(), out) };
}

async function forecastRows({ returns, days }: ReturnSeries, { window, onProgress, onWarning }: GarchFileOptions) {
  const { forecasts } = await rollingGarch(returns, {
    window,
    onProgress,
    // The fit to the whole series has already said so.
    onWarning: (warning) => warning.code !== 'LOOKS_LIKE_PRICES' && onWarning?.(warning),
  });
  return forecasts.map(({ day, mean, variance }) => ({
    place: days[day].place,
    cells: [...days[day].cells, returns[day], mean, Math.sqrt(variance), returns[day] ** 2, variance],
  }));
}

async function writeForecasts(table: Table, rows: Awaited<ReturnType<typeof forecastRows>>, out: string) {
  const taken = new Set(table.columns.map((name) => name.toLowerCase()));
  const unusedName = (name: string): string => (taken.has(name) ? unusedName(`garch_${name}`) : name);
  const added = ADDED_COLUMNS.map(unusedName);
  const inTimeOrder = rows.sort((a, b) => a.place - b.place).map(({ cells }) => cells);
  await writeFileAtomically(out, csvText([[...table.columns, ...added], ...inTimeOrder]));
  return { forecasts: rows.length, added };
}
