import { checkChoice, checkInteger, checkProbability, invalidOption, show } from '../checks.js';
import { qualify } from '../claim.js';
import { ConformalError } from '../errors.js';
import { warnOfUnknownOptions } from '../known-options.js';
import { createRandom, type Random, restoreRandom } from '../random.js';
import { limitOf } from './engine.js';
import { createGroupIndex } from './groups.js';
import { ONLINE_METHOD_TABLE, ONLINE_METHODS, STREAM_OPTIONS } from './methods.js';
import { createPartUnits } from './parts.js';
import { createPendingStore, DEFAULT_MAX_PENDING, type PendingState } from './pending.js';
import { createScaledEngine } from './scale/scaled-engine.js';
import { damagedState, isTicket, type OnlineState, parseState, STATE_FORMAT } from './state.js';
import { copyTally, countGroup, countIssue, countLabel, reportGroups, startTally } from './tally.js';
import { fromTicket, toTicket, type Waiting } from './ticket.js';
import type {
  AciOptions,
  CalibratorOptions,
  GcaciOptions,
  IssuedThreshold,
  MvpOptions,
  OnlineCalibrator,
  RowHint,
  ScoreMapOptions,
  Ticket,
} from './types.js';
import { rowsToReplay } from './warm-start.js';

/**
 * Makes a calibrator for a stream of scores that keeps coverage within each group, by multivalid prediction. It keeps
 * it within each bucket of thresholds too.
 *
 * @example
 * const mvp = createMvp({ epsilon: 0.1, groups: ['night'], seed: 1 });
 * for (let round = 0; round < 2000; round++) {
 *   const { id, threshold } = mvp.predict(round % 3 === 0 ? ['night'] : []);
 *   mvp.observe(id, Math.abs(Math.sin(round))); // the true answer's score, such as the size of the error
 * }
 * mvp.report().groups[1].coverage; // 0.9
 */
export const createMvp = (options: MvpOptions): OnlineCalibrator => createCalibrator({ ...options, method: 'mvp' });

/**
 * Makes a calibrator for a stream of scores that keeps coverage over all rows together, by adaptive conformal
 * inference. Groups are only reported.
 *
 * @example
 * const aci = createAci({ epsilon: 0.1 });
 * for (let round = 0; round < 2000; round++) aci.observe(aci.predict().id, Math.abs(Math.sin(round)));
 * aci.report().groups[0].coverage; // 0.9
 */
export const createAci = (options: AciOptions): OnlineCalibrator => createCalibrator({ ...options, method: 'aci' });

/**
 * Makes a calibrator for a stream of scores that keeps coverage within each group, by group-conditional ACI.
 *
 * @example
 * const gcaci = createGcaci({ epsilon: 0.1, groups: ['night'] });
 * const { id, threshold } = gcaci.predict(['night']);
 * const { covered } = gcaci.observe(id, 2.5);
 */
export const createGcaci = (options: GcaciOptions): OnlineCalibrator =>
  createCalibrator({ ...options, method: 'gcaci' });

/**
 * Makes a calibrator for a stream of scores, by the name of its method: `mvp`, `aci` or `gcaci`.
 *
 * @example
 * const calibrator = createCalibrator({ method: 'gcaci', epsilon: 0.1 });
 * const { id, threshold } = calibrator.predict();
 * const { covered } = calibrator.observe(id, 2.5);
 */
export function createCalibrator(options: CalibratorOptions): OnlineCalibrator {
  checkChoice('online method', options.method, ONLINE_METHODS);
  warnOfUnknownOptions(options.method, options, [...STREAM_OPTIONS, 'method', 'epsilon', 'groups', 'seed']);
  checkOptionsApply(options);
  return assemble(options, createRandom(options.seed, 'online'));
}

/**
 * Continues a calibrator exactly where `save` left off. `maxGroups` lets it take in new groups from now on, or more of
 * them.
 *
 * @example
 * const mvp = createMvp({ epsilon: 0.1 });
 * mvp.predict();
 * const saved = JSON.stringify(mvp.save());
 * restoreOnline(JSON.parse(saved)).report().pending; // 1
 */
export function restoreOnline(saved: unknown, { maxGroups }: { maxGroups?: number } = {}): OnlineCalibrator {
  const state = parseState(saved);
  const { epsilon, groups, maxPending, engine, scale } = state;
  if (maxGroups !== undefined) checkInteger('maxGroups', maxGroups, Math.max(1, groups.length));
  const mapOptions = engine.method === 'aci' ? {} : { warmUp: engine.mapping.warmUp, range: engine.mapping.range };
  const scaleOptions = scale && { adaptive: true, series: scale.series };
  const options = { epsilon, groups, maxPending, maxGroups: maxGroups ?? state.maxGroups };
  try {
    return assemble({ ...engine, ...mapOptions, ...scaleOptions, ...options }, restoreRandom(state.random), state);
  } catch (error) {
    throw error instanceof ConformalError ? damagedState(error.message, error) : error;
  }
}

function checkOptionsApply(options: CalibratorOptions): void {
  for (const [option, value] of Object.entries(options)) {
    const methods = ONLINE_METHOD_TABLE.filter((entry) => entry.options.includes(option)).map(({ name }) => name);
    if (value === undefined || value === false || methods.length === 0 || methods.includes(options.method)) continue;
    throw new ConformalError(
      'INVALID_OPTION',
      `${option} is an option of ${methods.join(' and ')}, not of ${options.method}. Leave it out.`,
    );
  }
}

function checkScaleOptions({ adaptive = false, series }: ScoreMapOptions): void {
  if (typeof adaptive !== 'boolean') throw invalidOption('adaptive', 'true or false', adaptive);
  if (series === undefined) return;
  if (typeof series !== 'string') throw invalidOption('series', 'the name before the "=" of its groups', series);
  if (!adaptive) throw new ConformalError('INVALID_OPTION', 'series needs the learned scale. Give adaptive: true.');
}

function checkNumber(name: string, value: unknown): void {
  if (typeof value === 'number' && !Number.isNaN(value)) return;
  throw new ConformalError('NOT_A_NUMBER', `The ${name} is ${show(value)}, where a number is needed.`);
}

const convertPending = <From, To>(state: PendingState<From>, convert: (item: From) => To): PendingState<To> => ({
  ...state,
  items: state.items.map(([id, item]) => [id, convert(item)]),
});

function assemble(options: CalibratorOptions & ScoreMapOptions, random: Random, saved?: OnlineState): OnlineCalibrator {
  const { method, epsilon, range, maxGroups, maxPending = DEFAULT_MAX_PENDING } = options;
  checkProbability('epsilon', epsilon);
  checkScaleOptions(options);
  const index = createGroupIndex(options.groups, maxGroups);
  const { createEngine } = ONLINE_METHOD_TABLE[ONLINE_METHODS.indexOf(method)];
  const plain = createEngine(options, { groups: index.names.length, random }, saved?.engine);
  const scaled = options.adaptive ? createScaledEngine(plain, options, index.names, saved?.scale) : undefined;
  const engine = scaled ?? plain;
  const parts = createPartUnits(saved?.parts);
  const tally = saved ? copyTally(saved.tally) : startTally(index.names.length);
  const pending = createPendingStore(maxPending, saved && convertPending(saved.pending, readTicket));
  const seen = new Set(saved?.seen);
  // Earlier formats show late labels only by their mean.
  if (saved && 'lateness' in saved.engine && saved.engine.lateness > 0) seen.add('late-labels');
  let groupNames: readonly string[] | undefined;

  function noteScore(score: number): void {
    if (range && !(score >= range[0] && score <= range[1])) seen.add('out-of-range');
  }

  function readTicket(ticket: Ticket): Waiting {
    if (isTicket(ticket) && (scaled || !ticket.scale)) {
      const waiting = fromTicket(ticket, index);
      if (waiting.labels <= tally.observed[0] && engine.recognizes(waiting.issued)) return waiting;
    }
    throw new ConformalError('INVALID_TICKET', 'A ticket is malformed, or was not issued by this calibrator.');
  }

  function addGroup(name: string): void {
    index.add(name);
    engine.addGroup();
    countGroup(tally);
    groupNames = undefined;
  }

  function issue(groups?: readonly string[], hint?: RowHint): Waiting {
    const prediction = hint?.prediction ?? 0;
    if (!Number.isFinite(prediction)) throw invalidOption('prediction', 'a finite number', prediction);
    const units = hint?.parts === undefined ? undefined : parts.unitsFor(hint.parts);
    if (maxGroups !== undefined) for (const name of index.newNames([groups])) addGroup(name);
    const issued = engine.issue(index.indicesOf(groups), hint);
    countIssue(tally, issued);
    return { issued, labels: tally.observed[0], units };
  }

  function learn(
    { issued, labels, units }: Waiting,
    given: number | readonly number[],
    side?: number,
  ): { covered: boolean } {
    if (issued.sides) checkNumber('side of a two-sided prediction', side);
    const score = units ? parts.score(given as number[], units, issued.threshold === Infinity) : (given as number);
    checkNumber('score', score);
    const covered = score <= limitOf(issued, side);
    // Adding 0 turns −0 into 0, as saving to JSON would.
    engine.learn(issued, score + 0, tally.observed[0] - labels, Math.sign(side ?? 0));
    if (tally.observed[0] > labels) seen.add('late-labels');
    noteScore(score);
    countLabel(tally, issued, covered);
    return { covered };
  }

  return {
    method,
    epsilon,
    maxGroups,
    adaptive: scaled !== undefined,
    get groups() {
      groupNames ??= index.names.slice(1);
      return groupNames;
    },
    checkGroups: (rows) => void index.newNames(rows),
    predict(groups, hint) {
      const waiting = issue(groups, hint);
      const { threshold, warmingUp, sides } = waiting.issued;
      const id = pending.add(waiting);
      const result: IssuedThreshold = { id, threshold, warmingUp };
      if (sides) result.sides = { ...sides };
      if (waiting.units) result.units = [...waiting.units];
      return result;
    },
    observe(id, score, side) {
      const result = learn(pending.get(id), score, side);
      pending.delete(id);
      return result;
    },
    issue: (groups, hint) => toTicket(issue(groups, hint), index),
    learn: (ticket, score, side) => learn(readTicket(ticket), score, side),
    warmStart(given) {
      const rows = rowsToReplay(given, index, random, addGroup);
      engine.warmStart(rows);
      for (const { score } of rows) noteScore(score);
      tally.warmStartRows += rows.length;
    },
    report: () => ({
      method,
      epsilon,
      ...engine.status(),
      groups: reportGroups(tally, index.names),
      warmUp: { ...tally.warmUp },
      warmStartRows: tally.warmStartRows,
      pending: pending.size,
      dropped: pending.dropped,
    }),
    describe: () => qualify(engine.describe(), ...seen),
    save: () => ({
      // The oldest that holds it.
      format: seen.size > 0 ? STATE_FORMAT : 2,
      ...(seen.size > 0 && { seen: [...seen] }),
      epsilon,
      groups: index.names.slice(1),
      ...(maxGroups !== undefined && { maxGroups }),
      maxPending,
      random: random.state(),
      engine: engine.save(),
      ...(scaled && { scale: scaled.saveScale() }),
      ...(parts.save().length > 0 && { parts: parts.save() }),
      tally: copyTally(tally),
      pending: convertPending(pending.save(), (waiting) => toTicket(waiting, index)),
    }),
  };
}
