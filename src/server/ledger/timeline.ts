import type { CoverageReply } from '../http/coverage-schema.js';
import type { LoadedEra } from './journal.js';
import { observedIn, startGroupTally } from './state.js';
import type { StoreInfo } from './store-info.js';

const ERAS_SHOWN = 5;

export const timeOf = (ms: number): string => new Date(ms).toISOString();

/** The eras whose history a report of `era` shows, the oldest first. */
export const erasUpTo = (era: number): number[] =>
  Array.from({ length: Math.min(ERAS_SHOWN, era + 1) }, (_, back) => era - back).reverse();

function totalsOf({ state }: LoadedEra) {
  const tally = state.groups.get('all') ?? startGroupTally();
  const [{ predicted, covered }, observed] = [tally, observedIn(tally)];
  return { predicted, observed, covered, coverage: observed === 0 ? null : covered / observed };
}

/** Coverage and size over time, through the swaps of bundles. */
export function timelineOf(
  { eras }: StoreInfo,
  shown: LoadedEra[],
): Pick<CoverageReply, 'eras' | 'history' | 'events'> {
  const startOf = (era: number) => (eras[era]?.startedAt === undefined ? null : timeOf(eras[era].startedAt));
  const swaps = eras.flatMap(({ bundleId }, era) =>
    era > shown[0].era ? { at: startOf(era) as string, era, kind: 'swap' as const, bundle: bundleId } : [],
  );
  const alarms = shown.flatMap(({ era, state }) =>
    Array.from(state.alarms.values(), (mark) => ({ ...mark, at: timeOf(mark.at), era, kind: 'alarm' as const })),
  );
  return {
    eras: eras.map(({ bundleId }, era) => {
      const loaded = shown.find((each) => each.era === era);
      const totals = loaded && totalsOf(loaded);
      return { era, bundle: bundleId, startedAt: startOf(era), endedAt: startOf(era + 1), ...totals };
    }),
    history: shown.flatMap(({ era, state, served }) =>
      Array.from(state.periods, ([sequence, { from, to, predicted, observed, covered, sized, meanSize }]) => ({
        ...{ era, sequence, from: timeOf(from), to: timeOf(to), predicted, observed, covered },
        target: 1 - served.epsilon,
        coverage: observed === 0 ? null : covered / observed,
        meanSize: sized === 0 ? null : meanSize,
      })),
    ),
    events: [...swaps, ...alarms].sort((one, other) => one.at.localeCompare(other.at)),
  };
}
