import { closest, distance } from 'fastest-levenshtein';
import { type WarningHandler, warnOnConsole } from './errors.js';

/** Names that other libraries use, with ours. */
const OTHER_NAMES: Record<string, string> = {
  confidence: 'epsilon',
  confidencelevel: 'epsilon',
  coverage: 'epsilon',
  significance: 'epsilon',
  errorrate: 'epsilon',
  eps: 'epsilon',
  randomstate: 'seed',
  gamma: 'stepSize',
};

const plain = (name: string) => name.toLowerCase().replace(/[-_]/g, '');

function suggestOption(given: string, known: readonly string[]): string {
  const nearest = known[known.map(plain).indexOf(closest(plain(given), known.map(plain)))];
  const near = distance(plain(given), plain(nearest)) <= Math.ceil(given.length / 3) ? nearest : undefined;
  const meant = known.find((name) => name === OTHER_NAMES[plain(given)]) ?? near;
  if (meant === 'epsilon') return 'Did you mean "epsilon"? It is the miss rate: 0.1 for 90% coverage.';
  return meant ? `Did you mean "${meant}"?` : `The options are ${known.join(', ')}.`;
}

/** An option with a wrong name would silently leave its default in force. `known` lists the right ones, or has them as keys. */
export function warnOfUnknownOptions(
  caller: string,
  options: object & { onWarning?: WarningHandler } = {},
  known: object,
): void {
  const names = Array.isArray(known) ? [...new Set(known)] : Object.keys(known);
  for (const [name, value] of Object.entries(options)) {
    if (value === undefined || names.includes(name)) continue;
    const message = `${caller} has no option "${name}", so it is ignored. ${suggestOption(name, names)}`;
    (options.onWarning ?? warnOnConsole)({ code: 'UNKNOWN_OPTION', message });
  }
}

/** `alpha` is what most libraries call ε. */
export function epsilonOf(options: { epsilon?: number; alpha?: number; onWarning?: WarningHandler }) {
  const { epsilon, alpha, onWarning = warnOnConsole } = options;
  if (epsilon !== undefined && alpha !== undefined && epsilon !== alpha) {
    const message = `alpha is another name for epsilon, and both are given. epsilon ${epsilon} is used, and alpha ${alpha} is not.`;
    onWarning({ code: 'UNUSED_OPTION', message });
  }
  return epsilon ?? alpha;
}
