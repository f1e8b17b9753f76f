import type { GarchFit } from '../../../training/garch/fit.js';
import { commandLine } from '../../files/shell-words.js';
import { DEFAULT_WINDOW, fitGarchOnFile, type GarchFileOptions } from '../../jobs/training/garch.js';
import { printable } from '../describe.js';
import { type CommonFlags, optionsOf, printResult } from '../output.js';
import { startBackend } from '../start-backend.js';

type GarchFlags = GarchFileOptions & CommonFlags;

export async function runTrainGarch(flags: GarchFlags): Promise<void> {
  const { out, window = DEFAULT_WINDOW } = flags;
  await startBackend(flags);
  const { fits, missing, written: table } = await fitGarchOnFile(optionsOf(flags));
  const written = table && { table: out, window, forecasts: table.forecasts, ...nextCommands(table.added, flags) };
  const results = fits.map(({ name, fit, ...rest }) => ({ ...(name && { name }), ...fit, ...rest }));
  printResult(
    { ...(flags.series === undefined ? results[0] : { series: results }), missing, ...written },
    flags.json,
    () =>
      [
        ...fits.flatMap(({ name, fit, returns, nextDay }) => [
          `${name && `${printable(name)}: `}GARCH(1,1) on all ${returns} returns: ${describeFit(fit)}.`,
          `By that fit, the next day's variance is ${nextDay.variance.toPrecision(6)}.`,
        ]),
        ...(written
          ? [
              `Wrote ${written.forecasts} forecasts to ${out}, each from a fit to the ${window} days before it.`,
              `Intervals for the squared return:\n  ${written.next}`,
              `Intervals for the return:\n  ${written.nextForReturns}`,
            ]
          : ['Give --out FILE to write a forecast for every day, which `online` reads.']),
      ].join('\n'),
  );
}

function describeFit({ logLikelihood, ...parameters }: GarchFit): string {
  const parts = Object.entries(parameters).map(([name, value]) => `${name} ${value.toPrecision(6)}`);
  return `${parts.join(', ')}, log-likelihood ${logLikelihood.toFixed(3)}`;
}

function nextCommands(added: string[], { out = '', time, dateOrder, keepOrder, series }: GarchFlags) {
  const order = keepOrder
    ? ['--keep-order']
    : [...(time ? ['--time', time] : []), ...(dateOrder ? ['--date-order', dateOrder] : [])];
  const online = (label: string, prediction: string, scale: string, ...more: string[]) =>
    commandLine([
      'online',
      out,
      '--label',
      label,
      '--prediction',
      prediction,
      '--scale',
      scale,
      ...more,
      ...order,
      ...(series ? ['--series', series] : []),
    ]);
  const [dayReturn, mean, volatility, squaredReturn, variance] = added;
  return {
    next: online(squaredReturn, variance, variance, '--min-label', '0'),
    nextForReturns: online(dayReturn, mean, volatility),
  };
}
