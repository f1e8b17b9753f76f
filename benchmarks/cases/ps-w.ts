// psW, with its input checks and its own random draws, beside one sort of its scores.
import { binEdgesOf, createRandom, psW } from '../../calibration/index.js';
import { printFigure, printRatio, timeInTurns } from '../timing.js';

const ROWS = 50_000;
const { normal } = createRandom(1, 'ps-w benchmark');

/** From N(0, 1) to N(shift, 1). Without a shift most rows are kept, and so must be sorted: the slowest case. */
function problem(rows: number, shift: number) {
  const draw = (mean: number) => Float64Array.from({ length: rows }, () => mean + normal());
  const source = draw(0);
  return {
    scores: source.map((x) => Math.abs(normal()) * Math.exp(x / 2)),
    sourceWeights: source.map(Math.exp),
    targetWeights: draw(shift).map(Math.exp),
    binEdges: binEdgesOf(draw(0).map(Math.exp), 10),
    epsilon: 0.1,
    delta: 1e-5,
    seed: 1,
  };
}

for (const shift of [1, 0]) {
  const [small, large] = [problem(ROWS, shift), problem(10 * ROWS, shift)];
  if (psW(small).trivial) throw new Error('A trivial result would time too little.');
  const times = await timeInTurns(
    { sort: () => small.scores.slice().sort(), small: () => psW(small), large: () => psW(large) },
    { runs: 15, warmUps: 3 },
  );
  const name = shift === 0 ? 'no shift' : 'shift';
  printFigure(`psW on 50,000 + 50,000 rows, ${name}`, times.small, 'ms');
  printRatio('  over one Float64Array sort of the scores', times.small / times.sort, { atMost: 5 });
  printRatio('  ten times the rows (linear is 10, n log n is 12)', times.large / times.small, { atMost: 13 });
}
