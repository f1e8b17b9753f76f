import { countEach, groupBy, sumOf } from '../arrays.js';
import { percent } from '../batch/wording.js';
import { fingerprint } from '../fingerprint.js';
import { comparableFeatures, likenessOfNeighbours, shareOfCloseCopies } from './features.js';
import { centredRanks, correlationWithin, persistence, strataOf } from './order.js';
import type { Sample } from './sample.js';

// In standard errors. Chance reaches the first about once in 400 samples, and the others hardly ever.
const CLEAR = { scores: 2.8, features: 4, predictions: 5 };
// Predictions that follow each other show a series, and then a hint in the scores is enough.
const HINT = 1.25;
// The next row, for visits and frames, and the last dozen, for a series that drifts.
const REACHES = [1, 12];
// Pictures that were collected apart reach 0.22 in the order of their files, and frames of one object 0.3 to 0.6.
const LEAST_SHARE = { alike: 0.25, closeCopies: 0.3, copies: 0.05, explained: 0.4 };
const FEWEST_COPIED = 5;
const FEW_VALUES = 64;
const FEWEST_IDS = { named: 4, unnamed: 20 };
const THINGS =
  'patient|subject|participant|person|user|customer|client|account|household|speaker|author|student|animal|session|video|clip|track|study|device|machine';
const ID_HEADING = new RegExp(`\\b(id|uuid|guid)$|^id\\b|^(${THINGS}) ?(id|no|nr|number|name|code|key)?$`);

const wordsIn = (heading: string) =>
  heading
    .replace(/([a-z])([A-Z])|[_.#-]/g, '$1 $2')
    .toLowerCase()
    .trim();
export const isHeadedLikeAnId = (heading: string): boolean => ID_HEADING.test(wordsIn(heading));

/** The columns that could name units, each with the rows of every value. */
export function idColumnsOf({ rows, columns }: Sample) {
  return columns.flatMap((name, column) => {
    const filled = [...rows.keys()].filter((row) => rows[row].cells?.[column] !== undefined);
    const byValue = groupBy(filled, (row) => rows[row].cells?.[column]);
    // A number under any other heading is more likely a measure, such as an age.
    const isText = [...byValue.keys()].every((value) => !/^[-+]?[\d.,]+(e[-+]?\d+)?%?$/i.test(String(value)));
    const fewest = isHeadedLikeAnId(name) ? FEWEST_IDS.named : isText ? FEWEST_IDS.unnamed : Infinity;
    const repeats = filled.length - byValue.size;
    return byValue.size >= fewest && repeats >= LEAST_SHARE.copies * filled.length ? [{ name, byValue }] : [];
  });
}

/** What shows the rows to be related, if anything does. Before there is a model, a regressor's labels are its scores. */
export function signOfRelatedRows(sample: Sample): { sign: string; column?: string; otherCure?: string } | undefined {
  const { rows, task, hasClasses } = sample;
  const scores = rows.map(({ outputs, y }) =>
    task && outputs ? task.score(outputs, y) : hasClasses ? 0 : [y].flat()[0],
  );
  const what = task ? 'errors' : 'labels';
  const strata = strataOf(sample, scores);
  const ranks = centredRanks(scores, strata);
  const ids = idColumnsOf(sample);
  const telling = ids.find(
    ({ name, byValue }) =>
      persistence(ranks, byValue.values(), Infinity) > CLEAR.scores &&
      // A district explains a little of the errors in a fair sample too.
      (isHeadedLikeAnId(name) || correlationWithin(ranks, byValue.values()) > LEAST_SHARE.explained),
  );
  if (telling) return { sign: `Rows with the same "${telling.name}" have alike ${what}`, column: telling.name };

  const found = (sign: string, otherCure?: string) => ({
    otherCure,
    sign,
    column: (ids.find(({ name }) => isHeadedLikeAnId(name)) ?? ids[0])?.name,
  });
  const copies = shareOfCopies(sample, scores);
  if (copies >= LEAST_SHARE.copies)
    return found(`About ${percent(copies, 2)} of the rows are copies of others`, ' Or remove the copies.');
  const inOrder = [[...rows.keys()]];
  const predictions = hasClasses ? [] : rows.flatMap(({ outputs }) => outputs?.[0] ?? []);
  const isSeries =
    predictions.length > 0 && persistence(centredRanks(predictions, strata), inOrder, 1) > CLEAR.predictions;
  // Labels follow any input that the file is sorted by.
  if (task && REACHES.some((reach) => persistence(ranks, inOrder, reach) > (isSeries ? HINT : CLEAR.scores)))
    return found(
      `Rows that follow each other have alike errors`,
      ' For a time series, use an online method, such as mvp.',
    );
  const features = comparableFeatures(rows, strata);
  const { share, z } = likenessOfNeighbours(features, strata);
  if (share > LEAST_SHARE.alike && z > CLEAR.features) return found('Rows that follow each other have alike inputs');
  // However the file is sorted, since copies show in any order. The rows of a small class lie close together too.
  const classes = [...groupBy(rows.keys(), (row) => hasClasses && String(rows[row].y)).values()];
  const everyRow = strata.length === classes.length ? features : comparableFeatures(rows, classes);
  return shareOfCloseCopies(everyRow) > LEAST_SHARE.closeCopies
    ? found('Many rows are nearly copies of others')
    : undefined;
}

/**
 * Rows of few values are equal by chance, but then equal outputs also come with different labels. Copies never do, and
 * repeat a model's mistakes too.
 */
function shareOfCopies({ rows, task, total, hasClasses }: Sample, scores: readonly number[]): number {
  // A forecast that is exactly right, such as of 0, says nothing.
  const telling = [...rows.keys()].filter((row) => hasClasses || !task || scores[row] !== 0);
  const sets = [...groupBy(telling, (row) => fingerprint(rows[row].outputs ?? rows[row].features ?? [row])).values()];
  const repeated = sets.filter((members) => members.length > 1);
  const copied = repeated.filter((members) => new Set(members.map((row) => String(rows[row].y))).size === 1);
  const mixed = repeated.length - copied.length;
  if (copied.length < Math.max(FEWEST_COPIED, 4 * mixed)) return 0;

  const equallyOften = Math.max(...countEach(copied.map(({ length }) => length)).values()) >= 0.9 * sets.length;
  const isDiscrete = rows.every(({ y }) => [y].flat().every(Number.isInteger));
  if (isDiscrete && !equallyOften && sets.length <= FEW_VALUES) return 0;
  const isMistake = ([row]: number[]) => task?.bestGuess?.(rows[row].outputs ?? []) !== rows[row].y;
  if (hasClasses && !equallyOften && copied.filter(isMistake).length < Math.max(2, 3 * mixed)) return 0;
  const extra = sumOf(copied.map(({ length }) => length - 1)) / rows.length;
  // A sample of the file meets a row's copy only as often as it meets any other row.
  return Math.max(extra, Math.min(0.5, (extra * total) / rows.length));
}
