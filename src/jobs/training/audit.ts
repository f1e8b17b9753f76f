import { relatedRows } from '../../../calibration/audit/checks.js';
import type { Sample } from '../../../calibration/audit/sample.js';
import { answerTo, type Doubt } from '../../../calibration/claim.js';
import { warnOnConsole } from '../../../calibration/errors.js';
import { type ModelInfo, modelInfoOf, withModelInfo } from '../../../models/model-info.js';
import { type UnitReading, unitsInForce } from '../../files/units.js';

export interface AuditOptions extends Omit<UnitReading, 'rememberedUnits'> {
  /** Says that the rows are independent, as `unit: 'none'` does. */
  units?: 'none';
  /** Doubts about the rows that you have looked into. They are not checked. */
  trust?: readonly Doubt[];
}

export type Doubts = NonNullable<ModelInfo['doubts']>;

/** Looks for related rows before they are split, unless their units are named. `sample` is read only then. */
export async function doubtsOfRows(sample: () => Sample | Promise<Sample>, options: AuditOptions): Promise<Doubts> {
  const { units, trust, onWarning = warnOnConsole } = options;
  if (unitsInForce(options).isGiven || units === 'none' || trust?.includes('related-rows')) return [];
  const found = relatedRows({ ...(await sample()), hasUnits: false }, 'train again, and name that');
  if (found === undefined) return [];
  onWarning({ code: 'RELATED_ROWS', message: `${found} ${answerTo('related-rows')}` });
  const message = `The model may have learned from relatives of these rows. In its training data: ${found}`;
  return [{ reason: 'related-rows', message }];
}

/** The model, which now remembers how its units were named and what was doubted. */
export function remembering<Model extends object>(model: Model, options: UnitReading, found: Doubts): Model {
  const info = modelInfoOf(model);
  const { unit, unitPattern } = unitsInForce(options);
  const doubts = [...(info.doubts ?? []).filter((old) => !found.some(({ reason }) => reason === old.reason)), ...found];
  const named = (unit ?? unitPattern) !== undefined && { unit, unitPattern };
  return withModelInfo(model, { ...info, ...named, ...(doubts.length > 0 && { doubts }) });
}
