import cliProgress from 'cli-progress';
import type { WarningHandler } from '../../calibration/errors.js';
import { toJson } from '../../calibration/json-number.js';
import type { ProgressHandler } from '../../models/progress.js';
import type { BackendName } from '../backends/backend.js';

const LOG_INTERVAL_MS = 10_000;

// Before it has a rate to go by, cli-progress hands its formatter a word in place of the seconds.
const formatTime: typeof cliProgress.Format.TimeFormat = (seconds, ...rest) =>
  typeof seconds === 'number' ? cliProgress.Format.TimeFormat(seconds, ...rest) : '?';

let active: { stage: string; bar: cliProgress.SingleBar } | undefined;

/** One bar per stage, with the time left, on standard error. In a log it is a line every few seconds. */
export const showProgress: ProgressHandler = ({ stage, done, total, detail = '' }) => {
  if (active?.stage !== stage) {
    endProgress();
    if (done === total) return;
    const format = total ? '{stage} {bar} {value}/{total}, {eta_formatted} left {detail}' : '{stage} {value} {detail}';
    const bar = new cliProgress.SingleBar(
      {
        format,
        formatTime,
        barsize: 24,
        etaBuffer: 50,
        noTTYOutput: true,
        notTTYSchedule: LOG_INTERVAL_MS,
        linewrap: true,
      },
      cliProgress.Presets.shades_classic,
    );
    bar.start(total ?? Number.MAX_SAFE_INTEGER, done, { stage, detail });
    active = { stage, bar };
  }
  active.bar.update(done, { detail });
};

export function endProgress(): void {
  active?.bar.stop();
  active = undefined;
}

/** A remark for the person, kept out of the results. */
export function note(message: string): void {
  endProgress();
  process.stderr.write(`${message}\n`);
}

export const warn: WarningHandler = ({ code, message }) => note(`warning ${code}: ${message}`);

/** The options through which the library talks to the person. */
export const reporting = { onWarning: warn, onProgress: showProgress, onNote: note };

/** The flags that a command keeps to itself. */
export interface CommonFlags {
  backend?: BackendName;
  threads?: number;
  json?: boolean;
}

/** The other flags, as options of the library. */
export const optionsOf = <Flags extends CommonFlags>({ backend, threads, json, ...flags }: Flags) => ({
  ...flags,
  ...reporting,
});

/** The command's result on standard output: as JSON under `--json`, else in words. */
export function printResult(result: unknown, json: boolean | undefined, describe: () => string): void {
  endProgress();
  process.stdout.write(`${json ? toJson(result, 2) : describe()}\n`);
}
