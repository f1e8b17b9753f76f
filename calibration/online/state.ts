import * as z from 'zod/mini';
import { checkNotNewer } from '../checks.js';
import { ConformalError } from '../errors.js';
import { isJsonNumber, type JsonNumber } from '../json-number.js';
import { FEATURE_COUNT, REMEMBERED_SCORES } from './scale/history.js';
import type { Weight } from './scale/weights.js';
import { DEFAULT_BUCKETS } from './score-map.js';

export const STATE_FORMAT = 3;

const isCount = (value: unknown): value is number => Number.isSafeInteger(value) && (value as number) >= 0;

/** One check for a whole list. A schema per item would be most of the time that a restore takes. */
const listOf = <Item>(isItem: (item: unknown) => boolean) =>
  z.custom<Item[]>((list) => Array.isArray(list) && list.every(isItem));

const count = z.custom<number>(isCount);
const counts = listOf<number>(isCount);
const numbers = listOf<number>(Number.isFinite);
const scores = listOf<JsonNumber>(isJsonNumber);

export const jsonNumber = z.custom<JsonNumber>(isJsonNumber);
const size = z.number().check(z.gte(0));
const sizes = (length: number) => z.array(size).check(z.length(length));

const forecastSchema = z.object({
  floor: z.number(),
  spread: size,
  tilt: z.number().check(z.gte(-100), z.lte(100)),
  features: numbers.check(z.length(FEATURE_COUNT)),
});

const ticketSchema = z.object({
  threshold: jsonNumber,
  warmingUp: z.boolean(),
  groups: listOf<string>((name) => typeof name === 'string'),
  map: count,
  bucket: count,
  labels: count,
  sides: z.optional(z.object({ below: jsonNumber, above: jsonNumber })),
  scale: z.optional(z.object({ forecast: forecastSchema, quantile: jsonNumber })),
  units: z.optional(z.array(z.number().check(z.positive()))),
});

const isWeight = (value: unknown) => {
  const { size, sizeSquares, tilt, tiltSquares, rows } = (value ?? {}) as Weight;
  const finite = [size, sizeSquares, tilt, tiltSquares].every(Number.isFinite);
  return finite && sizeSquares >= 1 && tiltSquares >= 1 && isCount(rows);
};

const historySchema = z.object({
  recent: numbers.check(z.maxLength(REMEMBERED_SCORES)),
  means: sizes(3),
  usual: size,
  excesses: count,
  share: size,
  sizes: sizes(2),
  predictions: count,
});

const scaleSchema = z.object({
  series: z.optional(z.string()),
  lateness: size,
  weights: z.object({
    features: listOf<Weight>(isWeight).check(z.length(FEATURE_COUNT)),
    groups: listOf<Weight>(isWeight),
    combinations: listOf<[number, Weight]>((pair) => Array.isArray(pair) && isCount(pair[0]) && isWeight(pair[1])),
  }),
  /** By the group that is the series, or 0. */
  histories: z.array(z.tuple([count, historySchema])),
});

const mappingSchema = z.object({
  warmUp: z.optional(count),
  range: z.optional(z.tuple([z.number(), z.number()])),
  map: z.optional(z.object({ edges: numbers, low: z.number(), high: z.number() })),
  mapNumber: count,
  relearnings: count,
  watch: z.object({ age: count, wait: count, strikes: count, escapes: count }),
  recent: z.object({
    scores,
    groups: listOf<number[]>((groups) => Array.isArray(groups) && groups.every(isCount)),
    missed: z.string().check(z.regex(/^[01]*$/)),
  }),
});

const mvpSchema = z.object({
  method: z.literal('mvp'),
  buckets: count,
  horizon: z.optional(count),
  cells: z.object({ counts, misses: counts }),
  totals: z.object({ counts, misses: counts }),
  mapping: mappingSchema,
});

const gcaciSchema = z.object({
  method: z.literal('gcaci'),
  stepSize: z.optional(z.number()),
  offsets: numbers,
  groupsPerRow: z.number().check(z.gte(1)),
  lateness: z.number().check(z.gte(0)),
  mapping: mappingSchema,
});

const aciSchema = z.object({
  method: z.literal('aci'),
  stepSize: z.number(),
  window: count,
  alpha: z.number(),
  lateness: z.number().check(z.gte(0)),
  recent: scores,
});

const stateSchema = z.object({
  // Formats 2 and 3 only add optional fields.
  format: z.literal([1, 2, STATE_FORMAT]),
  /** What the stream has shown that its theorem does not cover. */
  seen: z.optional(z.array(z.enum(['late-labels', 'out-of-range']))),
  epsilon: z.number(),
  groups: z.array(z.string()),
  maxGroups: z.optional(count),
  maxPending: count,
  random: z.array(z.int32()).check(z.length(4)),
  engine: z.discriminatedUnion('method', [mvpSchema, gcaciSchema, aciSchema]),
  scale: z.optional(scaleSchema),
  parts: z.optional(z.array(z.object({ mean: size, count }))),
  tally: z.object({
    issued: counts,
    infinite: counts,
    observed: counts,
    covered: counts,
    warmUp: z.object({ issued: count, infinite: count }),
    warmStartRows: count,
  }),
  pending: z.object({ nextId: count, dropped: count, items: z.array(z.tuple([count, ticketSchema])) }),
});

/** Plain data that survives JSON. docs/online.md describes it. */
export type OnlineState = z.infer<typeof stateSchema>;
export type EngineState = OnlineState['engine'];
export type MappingState = z.infer<typeof mappingSchema>;
export type ScaleState = z.infer<typeof scaleSchema>;
export type MvpState = z.infer<typeof mvpSchema>;
export type GcaciState = z.infer<typeof gcaciSchema>;
export type AciState = z.infer<typeof aciSchema>;

export const isTicket = (value: unknown): boolean => ticketSchema.safeParse(value).success;

export const damagedState = (fault: string, cause?: unknown): ConformalError =>
  new ConformalError('DAMAGED_STATE', `The saved online state is damaged: ${fault} Restore an earlier copy.`, {
    cause,
  });

/** Checks the format, the shape, and that the parts fit together. Long lists are shared with `value`, not copied. */
export function parseState(value: unknown): OnlineState {
  const format = (value as { format?: unknown } | null | undefined)?.format;
  checkNotNewer('The online state', format, STATE_FORMAT);
  if (typeof value === 'string')
    throw new ConformalError('DAMAGED_STATE', 'The online state is text. Parse it as JSON first.');
  const parsed = stateSchema.safeParse(value);
  if (!parsed.success) throw damagedState(`${parsed.error.issues[0].path.join('.') || 'it'} is missing or malformed.`);
  const misfit = Object.entries(fitsOf(parsed.data)).find(([, fits]) => !fits);
  if (misfit) throw damagedState(`${misfit[0]} does not fit the rest.`);
  return parsed.data;
}

const ascends = (values: readonly number[]) => values.every((value, at) => at === 0 || values[at - 1] < value);
const within = (parts: number[], wholes: number[], length: number) =>
  parts.length === length && wholes.length === length && parts.every((part, at) => part <= wholes[at]);

function fitsOf({ groups, random, engine, scale, tally, pending, maxPending }: OnlineState): Record<string, boolean> {
  const groupCount = groups.length + 1;
  const ids = pending.items.map(([id]) => id);
  const common = {
    groups: new Set(['all', ...groups]).size === groupCount,
    random: random.some((word) => word !== 0),
    tally: within(tally.infinite, tally.issued, groupCount) && within(tally.covered, tally.observed, groupCount),
    scale: !scale || (engine.method !== 'aci' && scale.weights.groups.length === groupCount),
    pending: ids.length <= maxPending && ascends([...ids, pending.nextId]),
  };
  if (engine.method === 'aci') return { ...common, 'engine.recent': engine.recent.length <= engine.window };
  if (engine.method === 'gcaci') {
    const mapping = mappingFits(engine.mapping, groupCount, DEFAULT_BUCKETS);
    return { ...common, ...mapping, 'engine.offsets': engine.offsets.length === groupCount };
  }
  const mapping = mappingFits(engine.mapping, groupCount, engine.buckets);
  return {
    ...common,
    ...mapping,
    'engine.cells': within(engine.cells.misses, engine.cells.counts, groupCount * engine.buckets),
    'engine.totals': within(engine.totals.misses, engine.totals.counts, groupCount),
  };
}

function mappingFits({ map, mapNumber, range, warmUp, recent }: MappingState, groupCount: number, buckets: number) {
  const rows = recent.scores.length;
  const edgesFit = (edges: number[]) =>
    edges.length === buckets - 1 && edges.every((edge, at) => at === 0 || edges[at - 1] <= edge);
  return {
    'engine.mapping': (range === undefined) !== (warmUp === undefined) && mapNumber > 0 === Boolean(map ?? range),
    'engine.mapping.map': map === undefined || edgesFit(map.edges),
    'engine.mapping.recent':
      rows <= (warmUp ?? 0) &&
      recent.groups.length === rows &&
      recent.missed.length === rows &&
      recent.groups.every((groups) => groups[0] === 0 && ascends(groups) && groups[groups.length - 1] < groupCount),
  };
}
