import { z } from 'zod';
import { startAlarm } from '../../../calibration/alarm.js';
import { ConformalError } from '../../../calibration/errors.js';
import { type OnlineCalibrator, restoreOnline } from '../../../calibration/online/index.js';

/** A row that was removed is null. */
type Rows<Key, Row> = [Key, Row | null][];

/** A map that knows which of its rows have been edited, so that only those need be stored. */
class Table<Key, Row> extends Map<Key, Row> {
  readonly #edited = new Set<Key>();

  /** Gives the row for the caller to change. */
  edit(key: Key, start: () => Row): Row {
    const row = this.get(key) ?? start();
    this.put(key, row);
    return row;
  }

  put(key: Key, row: Row | null): void {
    this.merge([[key, row]]);
    this.#edited.add(key);
  }

  /** The rows that were edited since the last call. */
  takeEdits(): Rows<Key, Row> {
    const rows: Rows<Key, Row> = Array.from(this.#edited, (key) => [key, this.get(key) ?? null]);
    this.#edited.clear();
    return rows;
  }

  /** Takes in rows that are stored already. */
  merge(rows: Rows<Key, Row>): void {
    for (const [key, row] of rows) {
      if (row === null) this.delete(key);
      else this.set(key, row);
    }
  }
}

/** A method's name and its arguments. A calibrator is deterministic, so its calls stand in for its far larger state. */
const callSchema = z.tuple([z.enum(['issue', 'learn']), z.array(z.unknown())]);
type Call = z.infer<typeof callSchema>;

/** A score may be infinite. It is not stored as text, since a group may be named "Infinity". */
function encode(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(encode);
  return value === Infinity || value === -Infinity ? { infinity: Math.sign(value) } : value;
}

function decode(stored: unknown): unknown {
  if (Array.isArray(stored)) return stored.map(decode);
  const { infinity } = Object(stored);
  return infinity ? infinity * Infinity : (stored ?? undefined);
}

/** The calibrator's two changing methods, which also note each call in `calls`. */
export function recording(calibrator: OnlineCalibrator, calls: Call[]): Pick<OnlineCalibrator, Call[0]> {
  const noted =
    (name: Call[0]) =>
    (...values: unknown[]) => {
      calls.push([name, values.map(encode)]);
      return Reflect.apply(calibrator[name], calibrator, values);
    };
  return { issue: noted('issue'), learn: noted('learn') };
}

function replay(calibrator: OnlineCalibrator, [name, stored]: Call): void {
  Reflect.apply(calibrator[name], calibrator, stored.map(decode));
}

const count = z.int().nonnegative();

/** A row whose loss lies between 0 and 1 is covered in part. */
const covered = z.number().nonnegative();

const labelTallySchema = z.object({
  covered,
  /** The alarm hears one label of each unit, and counts them as `observed`. These are the others. */
  unheard: count.default(0),
  alarm: z.object({ observed: count, wealth: z.array(z.number()), firing: z.boolean() }),
  firedAt: z.number().nullable(),
  /** The row whose label last set the alarm off. */
  firedOn: z.object({ sequence: count, turn: count }).optional(),
});

/** `sized` counts the predictions whose size is finite. */
const sizeTally = { predicted: count, sized: count, meanSize: z.number() };

const groupTallySchema = labelTallySchema.extend({
  ...sizeTally,
  expired: count,
  infinite: count,
  empty: count,
  /** Labels of rows that the promise says nothing of, such as those that got no answer. */
  uncounted: count.default(0),
});

/** A run of predictions, and their labels whenever they came. `merges` is how often its length has been doubled. */
const periodSchema = z.object({
  ...sizeTally,
  from: z.number(),
  to: z.number(),
  observed: count,
  covered,
  merges: count,
});

const alarmMarkSchema = z.object({
  at: z.number(),
  sequence: count,
  group: z.string().optional(),
  class: z.string().optional(),
});

const rows = <Key extends z.ZodType, Row extends z.ZodType>(key: Key, row: Row) =>
  z.array(z.tuple([key, row.nullable()]));

/** A whole state has all the rows, and the calibrator. A change has the rows that changed, and the calls. */
const entrySchema = z.object({
  groups: rows(z.string(), groupTallySchema),
  classes: rows(count, labelTallySchema),
  sizes: rows(z.number(), count),
  periods: rows(count, periodSchema).default([]),
  alarms: rows(count, alarmMarkSchema).default([]),
  units: rows(z.string(), z.literal(1)).default([]),
  calibrator: z.unknown().optional(),
  calls: z.array(callSchema).default([]),
});

export type LabelTally = z.infer<typeof labelTallySchema>;
export type GroupTally = z.infer<typeof groupTallySchema>;
export type Period = z.infer<typeof periodSchema>;
export type AlarmMark = z.infer<typeof alarmMarkSchema>;

const startTables = () => ({
  groups: new Table<string, GroupTally>(),
  /** By class index, where each class has a threshold. */
  classes: new Table<number, LabelTally>(),
  /** Counts of finite sizes, by the lower edge of their bin. */
  sizes: new Table<number, number>(),
  /** By the sequence number of their first prediction, ascending. */
  periods: new Table<number, Period>(),
  /** The latest times when an alarm began, by a running number. */
  alarms: new Table<number, AlarmMark>(),
  /** Hashes of the latest units that the alarms have heard of, oldest first. */
  units: new Table<string, 1>(),
});

type Tables = ReturnType<typeof startTables>;
const TABLE_NAMES = Object.keys(startTables()) as (keyof Tables)[];

/** All that the store holds of one era, besides the predictions themselves. */
export interface State extends Tables {
  calibrator?: OnlineCalibrator;
  /** What has been asked of the calibrator, and is not yet stored. */
  calls: Call[];
}

export const startState = (calibrator?: OnlineCalibrator): State => ({ ...startTables(), calibrator, calls: [] });

const startLabelTally = (): LabelTally => ({ covered: 0, unheard: 0, alarm: startAlarm(), firedAt: null });

export const startGroupTally = (): GroupTally => ({
  ...startLabelTally(),
  ...{ predicted: 0, expired: 0, infinite: 0, empty: 0, uncounted: 0, sized: 0, meanSize: 0 },
});

export const observedIn = ({ alarm, unheard }: LabelTally): number => alarm.observed + unheard;
export const labelsOf = (tally: GroupTally): number => observedIn(tally) + tally.uncounted;

export const groupTally = ({ groups }: State, name: string): GroupTally => groups.edit(name, startGroupTally);
export const classTally = ({ classes }: State, index: number): LabelTally => classes.edit(index, startLabelTally);

export function saveState(state: State): string {
  const tables = TABLE_NAMES.map((name) => [name, [...state[name]]]);
  return JSON.stringify({ ...Object.fromEntries(tables), calibrator: state.calibrator?.save() });
}

/** What has changed since the last call, if anything has. Its cost does not depend on the size of the state. */
export function takeChange(state: State): string | undefined {
  const parts = [
    ...TABLE_NAMES.map((name) => [name, state[name].takeEdits()] as const),
    ['calls', state.calls.splice(0)] as const,
  ];
  return parts.some(([, items]) => items.length > 0) ? JSON.stringify(Object.fromEntries(parts)) : undefined;
}

export const isChange = (entry: string): boolean => 'calls' in parseStored(z.looseObject({}), entry);

/** Takes in a whole state, or a change. */
export function applyEntry(state: State, text: string): void {
  const entry = parseStored(entrySchema, text);
  for (const name of TABLE_NAMES) (state[name] as Table<unknown, unknown>).merge(entry[name] as Rows<unknown, unknown>);
  if (entry.calibrator !== undefined) state.calibrator = restoreOnline(entry.calibrator);
  try {
    for (const call of entry.calls) replay(state.calibrator as OnlineCalibrator, call);
  } catch (cause) {
    throw damagedStore(cause);
  }
}

export const damagedStore = (cause?: unknown) =>
  new ConformalError('DAMAGED_STATE', "The store's state is damaged. Restore it from a backup.", { cause });

export function parseStored<Schema extends z.ZodType>(schema: Schema, text: string): z.output<Schema> {
  try {
    return schema.parse(JSON.parse(text));
  } catch (cause) {
    throw damagedStore(cause);
  }
}
