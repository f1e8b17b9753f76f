import { encodeRows } from '../../../models/table-input.js';
import { wrapRegressor } from '../../../models/wrap.js';

/** What the wrapper, given no options, makes of rows of numbers or of a table. */
export async function outputsOf(model, rows): Promise<number[][]> {
  const wrapped = wrapRegressor(model);
  const encoded = wrapped.info.input?.kind === 'table' && encodeRows(wrapped.info.input, rows);
  const { outputs } = await wrapped.run(encoded || rows);
  return outputs.map((row) => Array.from(row));
}
