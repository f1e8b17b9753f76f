import { type WarningHandler, warnOnConsole } from '../../../calibration/errors.js';
import type { Row, Table } from './types.js';

/** `label` puts "yes" in this column for a row that the person could not label. */
export const SKIPPED_COLUMN = 'label_skipped';

export interface SkipHandlers {
  /** Told how many rows were left out because `label` marked them as skipped. */
  onSkipped?: (count: number) => void;
  /** Told how many others were left out, for a missing value or a broken file. */
  onDropped?: (count: number) => void;
  /** Told if `where` chooses rows by their label. */
  onChosenByLabel?: () => void;
  onWarning?: WarningHandler;
}

/** Counts the rows that were marked as skipped, and have not been given a label since. */
export function createSkipTally(table: Table, labelColumns: readonly number[]) {
  const mark = table.findColumn(SKIPPED_COLUMN);
  const isBlank = (row: Row, column: number) => row.raw(column).trim() === '';
  let skipped = 0;
  return {
    /** Whether the row is one. */
    count(row: Row): boolean {
      if (mark === undefined || isBlank(row, mark) || !labelColumns.every((column) => isBlank(row, column)))
        return false;
      skipped++;
      return true;
    },
    report({ onSkipped, onWarning = warnOnConsole }: SkipHandlers): void {
      if (skipped === 0) return;
      onSkipped?.(skipped);
      onWarning({
        code: 'SKIPPED_ROWS',
        message: `The labeller skipped ${skipped} of the rows of ${table.name}, so the result speaks only for rows that can be labelled.`,
      });
    },
  };
}
