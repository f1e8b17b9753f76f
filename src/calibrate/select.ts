import { ConformalError } from '../../calibration/errors.js';
import type { Finding } from '../../calibration/findings.js';
import type { Task } from '../../calibration/task.js';
import { nameRow, type RowName } from '../../calibration/tasks/types.js';
import { type Learned, rowKey, watchForLearned } from '../../models/trained-rows.js';
import { type BatchReader, labelsOf, type ReadBatch, selectFromBatch } from '../data/output-batches.js';
import { isOnline } from '../methods.js';
import type { WorkingPlan } from '../options/plan.js';
import { openSource } from './collect.js';
import { holdRows, readerOf } from './held-rows.js';

// Where every row was trained on there is no guarantee, and this many give a fair estimate.
const MOST_HELD = 20_000;

/**
 * The rows that may calibrate: not those that a model learned from, nor their units, and one random row of each other
 * unit. Those are independent, so no later split can part a unit. `findings` are known once they have been read.
 */
export function select(
  source: BatchReader,
  side: 'source' | 'target',
  learned: Learned,
  task: Task,
  plan: WorkingPlan,
) {
  const { seed, units } = plan.options;
  const watch = watchForLearned(learned);
  const findings: Finding[] = [];
  const groups: string[] = [];
  let kept = 0;

  async function* unseen(batches: AsyncIterable<ReadBatch>) {
    const held: ReadBatch[] = [];
    let rows = 0;
    for await (const batch of batches) {
      const { fingerprints, pictures, outputs, nameOf } = batch;
      const ys = fingerprints && side === 'source' ? labelsOf(batch, task) : undefined;
      const passing = [...outputs.keys()].filter((row) => {
        const key = fingerprints && ys && rowKey(fingerprints[row], ys[row]);
        return !watch.leavesOut({ picture: pictures?.[row], key, unit: batch.units?.[row] }, nameOf(row));
      });
      kept += passing.length;
      if (kept === 0 && rows < MOST_HELD) held.push(batch);
      rows += outputs.length;
      if (passing.length > 0) yield passing.length < outputs.length ? selectFromBatch(batch, passing) : batch;
    }
    if (kept === 0) yield* held;
  }

  async function* oneOfEachUnit(rows: BatchReader, features: boolean) {
    const held = await holdRows(rows, side === 'source' ? task : undefined, { features, seed, byUnit: true }, side);
    // Only now is it known which units have a row that was learned from.
    const clean = held.rows.filter(({ unit }) => !watch.knows(unit));
    const chosen = clean.length > 0 ? clean : held.rows;
    if (clean.length < held.rows.length) kept = clean.length;
    for (const group of held.groups) groups.push(group);
    const counts = { units: chosen.length, rowsOfUnits: held.seen, ...(held.unused > 0 && { unused: held.unused }) };
    if (side === 'source') findings.push({ counts, scope: 'It is about a random row of a new unit.' });
    yield* readerOf(chosen)({ features, stage: side });
  }

  const read: BatchReader = async function* (reading) {
    const opened = await openSource(source, { ...reading, identify: learned.any }, side);
    async function* all() {
      for await (const batch of opened.read(reading)) {
        if (Boolean(batch.units) !== Boolean(opened.first.units)) throw unitsForSome(batch.nameOf(0));
        yield units === 'none' ? { ...batch, units: undefined } : batch;
      }
    }
    const rows = () => (learned.any ? unseen(all()) : all());
    const hasUnits = opened.first.units && units !== 'none' && !isOnline(plan.method);
    yield* hasUnits ? oneOfEachUnit(rows, Boolean(reading.features)) : rows();
    findings.push(...watch.report(side, kept, plan.onWarning));
  };
  return { read, findings, groups };
}

const unitsForSome = (row: RowName) =>
  new ConformalError(
    'MISSING_VALUE',
    `Some rows name their unit, and others do not, from ${nameRow(row)} on. Name it for all.`,
  );
