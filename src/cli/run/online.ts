import { kindOf } from '../../../calibration/task.js';
import type { Evaluation } from '../../evaluate.js';
import { formatNumber, formatShare } from '../../report/format.js';
import { type ReplayOptions, replayTable } from '../../streams/replay-table.js';
import { describeCoverage } from '../describe.js';
import { optionsOf, printResult } from '../output.js';

export async function runOnline(path: string, flags: ReplayOptions & { json?: boolean }): Promise<void> {
  const run = await replayTable(path, optionsOf(flags));
  const { evaluation, certificate, remarks, settings, missing, sinceStart } = run;
  const { tradeoff: _, ...summary } = evaluation;
  const result = { ...certificate, score: settings.score, delay: settings.delay, ...summary, missing, sinceStart };
  printResult(result, flags.json, () => describeRun(evaluation, certificate.guarantee, remarks));
}

function describeRun(evaluation: Evaluation, guarantee: string, remarks: string[]): string {
  if (evaluation.observed === 0) return ['There are no new labelled rows.', ...remarks].join('\n');
  const { hasClasses, words } = kindOf(evaluation.kind);
  const layout = { corner: 'group', share: formatShare };
  const coverage = describeCoverage(evaluation, layout, {
    [`mean ${hasClasses ? '' : 'finite '}${words.shortSize}`]: (part) => formatNumber(part.meanFiniteSize),
    [`median ${words.shortSize}`]: (part) => formatNumber(part.medianSize),
    infinite: (part) => formatShare(part.infiniteShare),
  });
  return [coverage, guarantee, ...remarks].join('\n');
}
