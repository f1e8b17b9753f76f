import { countEach } from '../calibration/arrays.js';
import { counted } from '../calibration/batch/wording.js';
import { clopperPearsonLower } from '../calibration/bounds/clopper-pearson.js';
import type { WarningHandler } from '../calibration/errors.js';
import type { Finding } from '../calibration/findings.js';
import { fingerprint } from '../calibration/fingerprint.js';
import { nameRow, type RowName, type Truth } from '../calibration/tasks/types.js';
import { unitKey } from './data/units.js';
import type { ModelInfo } from './model-info.js';

// About 3 MB of model.json.
const MOST_KEPT = 200_000;
const SIGNIFICANCE = 1e-4;

/** The label counts too: a new measurement at the same inputs is a new row. */
export const rowKey = (inputs: number, y: Truth): string =>
  fingerprint([y].flat(), inputs).toString(36).padStart(11, '0');

/** What a model stores of its training rows. Of very many it keeps the lowest keys, which are a random sample. */
export const keepRowKeys = (keys: readonly string[]): string[] => keys.toSorted().slice(0, MOST_KEPT);

/** The rows, pictures and units that a model, and any discriminator beside it, learned from. */
export function learnedBy(model?: ModelInfo, ...others: (ModelInfo | undefined)[]) {
  const pictures = new Set([model, ...others].flatMap((info) => info?.trainedOn ?? []));
  const rows = model?.trainedRows ?? [];
  const units = new Set([model, ...others].flatMap((info) => info?.trainedUnits ?? []));
  return { pictures, rows, units, any: pictures.size + rows.length + units.size > 0 };
}

export type Learned = ReturnType<typeof learnedBy>;

/**
 * A model fits its training rows better than new ones, so they would make a threshold too low. They are left out where
 * that leaves a fair sample. It would not where rows also match by chance, as in a table of a few categories: there
 * they stay, and void the claim if chance does not explain them.
 */
export function watchForLearned({ pictures, units, rows: trained }: Learned) {
  const counts = countEach(trained);
  const pairs = [...counts.values()].filter((count) => count === 2).length;
  // Good and Turing: a new row equals one that training saw once with chance 2 × pairs / rows. This is well above that.
  const chance = (2 * (pairs + 4 * Math.sqrt(pairs) + 5)) / trained.length;
  // No two training rows are equal and all are known, so a match is that very row.
  let exact = counts.size === trained.length && trained.length < MOST_KEPT;
  const matched = new Set<string>();
  // The units of the rows that were left out, whose other rows are no better.
  const met = new Set<string | undefined>();
  let [rows, seen, related, noun, example] = [0, 0, 0, 'row', ''];
  const count = () =>
    related + (seen > 0 && (exact || clopperPearsonLower(matched.size, rows, SIGNIFICANCE) > chance) ? seen : 0);
  return {
    /** Notes a row, by the hash of its picture or by its `rowKey`, and by its unit. */
    leavesOut({ picture, key = '', unit }: { picture?: string; key?: string; unit?: string }, name: RowName): boolean {
      rows++;
      if (picture !== undefined) [exact, noun] = [true, 'image'];
      const isLearned = picture === undefined ? counts.has(key) : pictures.has(picture);
      const isRelated = !(isLearned && exact) && unit !== undefined && units.size > 0 && units.has(unitKey(unit));
      if (!isLearned && !isRelated) return false;
      if (isRelated) related++;
      else if (++seen && counts.get(key) === 1) matched.add(key);
      example ||= nameRow(name);
      if (isRelated || exact) met.add(unit);
      return isRelated || exact;
    },
    knows: (unit?: string) => unit !== undefined && met.has(unit),
    /** How many of the rows so far it learned from, or 0 if chance explains them. */
    count,
    /** Warns of them. If none would be `kept`, the caller keeps them all, and the finding voids the claim. */
    report(side: string, kept: number, onWarning: WarningHandler): Finding[] {
      if (count() === 0) return [];
      const byUnit = [...met].some((unit) => unit !== undefined);
      const voided = kept === 0 || (!exact && count() > related);
      const outcome = voided
        ? `That voids the guarantee: use other ${byUnit ? 'unit' : noun}s, or train with --holdout${byUnit ? ' and --unit' : ''}.`
        : `They would void the guarantee, so only the other ${byUnit ? 'units' : kept} are used.`;
      const among = `among the training ${noun}s${related > 0 ? ', or of the same units by name' : ''}`;
      const message = `${count()} of the ${counted(rows, `${side} ${noun}`)}, such as ${example}, are also ${among}. ${outcome}`;
      onWarning({ code: noun === 'row' ? 'SHARED_ROWS' : 'SHARED_IMAGES', message });
      return voided ? [{ reason: 'training-rows' }] : [];
    },
  };
}
