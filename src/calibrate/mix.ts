import { counted, percent } from '../../calibration/batch/wording.js';
import { drawByShares, readShares } from '../../calibration/class-shares.js';
import { ConformalError } from '../../calibration/errors.js';
import type { Finding } from '../../calibration/findings.js';
import type { Task } from '../../calibration/task.js';
import type { BatchReader } from '../data/output-batches.js';
import type { WorkingPlan } from '../options/plan.js';
import { holdRows, readerOf } from './held-rows.js';

// Of δ, or else of ε, for the chance that a class runs out of rows.
const SPENT = { delta: 0.1, epsilon: 0.001 };
const MOST_LISTED = 6;

/** Draws the rows as the stated shares of the classes would have. `plan` has what that leaves of δ or ε. */
export async function mix(read: BatchReader, task: Task, plan: WorkingPlan) {
  const { classShares, seed, adapt, epsilon, delta } = plan.options;
  if (!classShares) return { read, plan, groups: [], findings: [] };
  const { classes = [] } = task;
  if (!task.bestGuess)
    throw new ConformalError('INVALID_OPTION', 'classShares is for rows that have one class each. Leave it out.');
  const features = adapt === true || Boolean(plan.needs.weights);
  const { rows, groups } = await holdRows(read, task, { features, seed });
  if (plan.needs.weights && (plan.discriminator || rows.some(({ weight }) => weight !== undefined)))
    throw new ConformalError(
      'INVALID_OPTION',
      'The given weights or discriminator are for the rows as they are, and classShares would change their mix. Leave out one of the two.',
    );
  const labels = rows.map(({ y }) => Number(y));
  const shares = readShares(classShares, classes, labels);
  const [level, asked] = delta === undefined ? (['epsilon', epsilon] as const) : (['delta', delta] as const);
  const left = Number(((1 - SPENT[level]) * asked).toPrecision(12));
  const drawn = drawByShares(labels, shares, SPENT[level] * asked, seed);
  if (drawn.length === 0)
    throw new ConformalError('NO_DATA', `${counted(rows.length)} are too few to draw by these shares. Add rows.`);
  const stated = classes.flatMap((name, label) => (shares[label] > 0 ? `${name} ${percent(shares[label], 3)}` : []));
  const mixed =
    classShares === 'even'
      ? `equally, over ${stated.length} classes`
      : `as ${stated.slice(0, MOST_LISTED).join(', ')}${stated.length > MOST_LISTED ? ', …' : ''}`;
  const finding: Finding = {
    restates: { level, from: left, to: asked },
    counts: { notDrawn: rows.length - drawn.length },
    assumption: `New rows are shared out ${mixed}, and each class's calibration rows are a fair sample of that class.`,
  };
  const spent = { ...plan, options: { ...plan.options, [level]: left } };
  return { read: readerOf(drawn.map((row) => rows[row])), plan: spent, groups, findings: [finding] };
}
