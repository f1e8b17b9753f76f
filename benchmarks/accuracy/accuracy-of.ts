import type { RowSource } from '../../models/rows.js';
import { type Model, wrapClassifier } from '../../models/wrap.js';

/** The share of rows whose largest output is that of their label. */
export async function accuracyOf(model: Model, xs: RowSource, ys: readonly string[]): Promise<number> {
  const classifier = wrapClassifier(model);
  const { outputs } = await classifier.run(xs);
  const chosen = outputs.map((row) => Array.from(row)).map((row) => row.indexOf(Math.max(...row)));
  return chosen.filter((index, row) => classifier.info.labels?.[index] === ys[row]).length / ys.length;
}

export const percent = (share: number): string => `${(100 * share).toFixed(1)}%`;
