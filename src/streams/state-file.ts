import { readFile } from 'node:fs/promises';
import * as z from 'zod/mini';
import { checkNotNewer } from '../../calibration/checks.js';
import { ConformalError } from '../../calibration/errors.js';
import { toJson } from '../../calibration/json-number.js';
import type { Ticket } from '../../calibration/online/index.js';
import { isTicket, jsonNumber } from '../../calibration/online/state.js';
import { DEFAULT_SEED } from '../../calibration/random.js';
import { writeFileAtomically } from '../files/atomic-write.js';
import { ifPresent } from '../files/if-present.js';
import type { OnlineMethod } from '../methods.js';
import { type CalibrationOptions, optionTable, streamOptions } from '../options/calibration.js';
import { flagOf, valuesIn, without, wordsOf } from '../options/entry.js';
import { REPLAY } from '../options/jobs.js';
import { areOptions, isPlan, type Plan, type PlanOptions, streamPlan } from '../options/plan.js';
import { parseDelay } from './delay.js';

const KIND = 'tfjs-conformal online';
const FORMAT = 3;

const count = z.int().check(z.nonnegative());

const stateSchema = z.object({
  plan: z.custom<Plan>(isPlan),
  /** How the table is played, which must stay the same from run to run too. */
  replay: z.custom<Replay>((replay) => areOptions(replay, REPLAY)),
  columns: z.optional(z.record(z.string(), z.unknown())),
  /** Whether the score is a function, which cannot be stored. Earlier formats do not say. */
  ownScore: z.optional(z.boolean()),
  /** A classifier's classes, or what a regressor's outputs are. */
  outputs: z.array(z.string()),
  calibrator: z.unknown(),
  /** The labels that are not due yet, oldest first. */
  waiting: z.array(
    z.object({
      ticket: z.custom<Ticket>(isTicket),
      score: z.union([jsonNumber, z.readonly(z.array(jsonNumber))]),
      side: z.optional(z.number()),
      time: z.optional(z.number()),
    }),
  ),
  /** The last table's rows, to know them again at the start of a table that has grown. */
  seen: z.object({ rows: count, digest: z.string(), lastTime: z.optional(z.number()) }),
});

export interface Replay {
  /** How late each label arrives: rows, or a duration such as `7d`. Default 0. */
  delay: number | string;
  group: string[];
  /** Groups that only a later run will see, as column=value. */
  expectGroup?: string[];
  outputKind?: 'logits' | 'probabilities';
}

export type SavedRun = z.infer<typeof stateSchema>;

export const saveRun = (path: string, run: SavedRun): Promise<void> =>
  writeFileAtomically(path, `${toJson({ kind: KIND, format: FORMAT, ...run })}\n`);

/** Undefined if there is no such file yet. */
export async function loadRun(path: string): Promise<SavedRun | undefined> {
  const text = await ifPresent(readFile(path, 'utf8'));
  if (text === undefined) return undefined;
  const damaged = (fault: string) =>
    new ConformalError(
      'DAMAGED_STATE',
      `${path} ${fault}, and is left alone. Restore a copy, or name a new file to start afresh.`,
    );
  let stored: { kind?: unknown; format?: unknown; settings?: unknown } | null;
  try {
    stored = JSON.parse(text);
  } catch {
    throw damaged('is not whole JSON');
  }
  if (stored?.kind !== KIND || !Number.isInteger(stored.format)) throw damaged('is no state of the command "online"');
  checkNotNewer(path, Number(stored.format), FORMAT);
  const parsed = stateSchema.safeParse(stored.format === FORMAT ? stored : withPlan(stored));
  if (!parsed.success) throw damaged(`is damaged at ${parsed.error.issues[0].path.join('.')}`);
  return parsed.data;
}

/** Formats 1 and 2 have one list of settings. They do not name the task, which each run reads from its table anyway. */
function withPlan({ settings, ...stored }: { settings?: unknown }) {
  const { method, ...options } = valuesIn(optionTable(), Object(settings));
  const task = Object(settings).outputKind ? 'classification' : 'regression';
  return { ...stored, plan: { task, method, options }, replay: valuesIn(REPLAY, Object(settings)) };
}

export const stateMismatch = (path: string | undefined, was: string, is: string): ConformalError =>
  new ConformalError(
    'STATE_MISMATCH',
    `${path} was saved with ${was}, but this run has ${is}. Run as before, or name a new --state to start afresh.`,
  );

export interface Settings extends Replay, PlanOptions {
  method: OnlineMethod;
  seed: number;
}

// Earlier formats did not store these, so a run that goes on from one is taken at its word.
const NEW_IN_FORMAT_3 = ['rankWeight', 'scales', 'maxPending', 'control', 'positive', 'probabilities', 'pValues'];
const scoreOf = (isOwn: boolean) => (isOwn ? 'a score function' : 'a built-in score');

/** The plan and the way of playing, as one list. A resumed run takes what was saved, and refuses an option that differs. */
export function settingsOf(
  options: CalibrationOptions & Partial<Replay> & { state?: string },
  saved?: SavedRun,
): Settings {
  const asked = streamPlan(options);
  const wanted = { method: asked.method, seed: DEFAULT_SEED, delay: 0, group: [], ...asked.options };
  if (!saved) return { ...wanted, ...valuesIn<Partial<Replay>>(REPLAY, options) };
  const table = without({ ...streamOptions(), ...REPLAY }, 'alpha', 'groups');
  const kept: Record<string, unknown> = { method: saved.plan.method, ...saved.plan.options, ...saved.replay };
  const given = valuesIn(table, { ...valuesIn(table, options), epsilon: options.epsilon ?? options.alpha });
  const isOwn = typeof given.score === 'function';
  if (isOwn !== (saved.ownScore ?? isOwn)) throw stateMismatch(options.state, scoreOf(!isOwn), scoreOf(isOwn));
  for (const [name, value] of Object.entries(given)) {
    const wasNeverStored = saved.ownScore === undefined && kept[name] === undefined && NEW_IN_FORMAT_3.includes(name);
    // There is always room for more groups.
    if (name === 'maxGroups' || wasNeverStored || (name === 'score' && isOwn)) kept[name] = value;
    const [was, is] = [kept[name], value].map((each) => {
      if (name === 'delay') return `--delay ${parseDelay(each as Replay['delay']).words}`;
      const comparable = table[name].repeats ? [each ?? []].flat().sort() : (each ?? false);
      return wordsOf(name, table[name], comparable).join(' ') || `no ${flagOf(name)}`;
    });
    const lasts = (delay: unknown) => parseDelay(delay as Replay['delay']).milliseconds || Number.NaN;
    if (was !== is && !(name === 'delay' && lasts(kept.delay) === lasts(value)))
      throw stateMismatch(options.state, was, is);
  }
  return kept as unknown as Settings;
}
