import type { WarningHandler } from '../../calibration/errors.js';
import type { Finding } from '../../calibration/findings.js';
import type { Task } from '../../calibration/task.js';
import { type Learned, rowKey, watchForLearned } from '../../models/trained-rows.js';
import { type BatchReader, labelsOf, type ReadBatch, selectFromBatch } from '../data/output-batches.js';

// Where every row was trained on there is no guarantee, and this many give a fair estimate.
const MOST_HELD = 20_000;

/** Leaves out the rows that a model learned from. `findings` are known once the others have been read. */
export function selectUnseen(
  source: BatchReader,
  side: 'source' | 'target',
  learned: Learned,
  task: Task,
  onWarning: WarningHandler,
): { read: BatchReader; findings(): Finding[] } {
  let findings: Finding[] = [];
  async function* read(options: Parameters<BatchReader>[0]) {
    const watch = watchForLearned(learned);
    const held: ReadBatch[] = [];
    let [rows, kept] = [0, 0];
    for await (const batch of source({ ...options, identify: true })) {
      const { fingerprints, pictures, outputs, nameOf } = batch;
      const ys = fingerprints && side === 'source' ? labelsOf(batch, task) : undefined;
      const unseen = [...outputs.keys()].filter((row) => {
        const key = fingerprints && ys && rowKey(fingerprints[row], ys[row]);
        return !watch.leavesOut({ picture: pictures?.[row], key }, nameOf(row));
      });
      kept += unseen.length;
      if (kept === 0 && rows < MOST_HELD) held.push(batch);
      rows += outputs.length;
      if (unseen.length > 0) yield unseen.length < outputs.length ? selectFromBatch(batch, unseen) : batch;
    }
    findings = watch.report(side, onWarning);
    if (kept === 0) yield* held;
  }
  return { read: learned.any ? read : source, findings: () => findings };
}
