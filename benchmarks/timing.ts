import { existsSync } from 'node:fs';
import { resolve } from 'node:path';

export interface TimingOptions {
  /** Timed calls of each task. Default 9. */
  runs?: number;
  /** Untimed calls before them, which let the JIT compiler settle. Default 2. */
  warmUps?: number;
}

export function median(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** The median milliseconds of each task. The tasks take turns, so a busy moment of the machine slows them alike. */
export async function timeInTurns<Name extends string>(
  tasks: Record<Name, () => unknown>,
  { runs = 9, warmUps = 2 }: TimingOptions = {},
): Promise<Record<Name, number>> {
  const entries = Object.entries<() => unknown>(tasks).map(([name, task]) => ({ name, task, times: [] as number[] }));
  for (let run = -warmUps; run < runs; run++) {
    for (const { task, times } of entries) {
      const start = performance.now();
      await task();
      if (run >= 0) times.push(performance.now() - start);
    }
  }
  return Object.fromEntries(entries.map(({ name, times }) => [name, median(times)])) as Record<Name, number>;
}

/** The median milliseconds of one task. */
export const time = async (task: () => unknown, options?: TimingOptions): Promise<number> =>
  (await timeInTurns({ task }, options)).task;

const threeFigures = (value: number): string => Number(value.toPrecision(3)).toLocaleString('en');

export function printFigure(label: string, value: number, unit: string, remark = ''): void {
  console.log(`  ${label.padEnd(58)} ${threeFigures(value).padStart(9)} ${unit}${remark}`);
}

/** Prints a ratio beside its target. A miss is shown, and is no failure: timings depend on the machine's load. */
export function printRatio(
  label: string,
  ratio: number,
  { atLeast, atMost }: { atLeast?: number; atMost?: number } = {},
): void {
  const target = atLeast === undefined ? atMost !== undefined && `at most ${atMost}` : `at least ${atLeast}`;
  const met = ratio >= (atLeast ?? -Infinity) && ratio <= (atMost ?? Infinity);
  printFigure(label, ratio, '×', target ? `   (target: ${target}, ${met ? 'met' : 'MISSED'})` : '');
}

/** Ends a case that lacks something it needs, and says what. */
export function notRun(reason: string): never {
  console.log(`  NOT RUN: ${reason}`);
  process.exit();
}

/** A path in the folder of real data and models. Without it the case ends here. */
export function dataPath(...parts: string[]): string {
  const path = resolve(process.env.CONFORMAL_DATA ?? '../shared/data', ...parts);
  return existsSync(path) ? path : notRun(`${path} is missing. Set CONFORMAL_DATA to the folder of real data.`);
}
