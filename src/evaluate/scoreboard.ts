import { createMetrics, type MetricsSummary } from '../../calibration/index.js';
import type { Task, TaskKind } from '../../calibration/task.js';
import { lossOf, type Measure, type Truth } from '../../calibration/tasks/types.js';
import type { Round } from '../predictor/rounds.js';
import { createTradeoff, type TradeoffPoint } from './tradeoff.js';

/** How a predictor fared on labelled rows. */
export interface Evaluation extends MetricsSummary {
  kind: TaskKind;
  /** What is promised, if not coverage. `coverage` is then this figure, over the `observed` rows that it applies to. */
  measure?: Measure;
  /** With `measure`: all the labelled rows. */
  rows?: number;
  /** Error against size, had one threshold served all rows. Ascending by threshold. */
  tradeoff: TradeoffPoint[];
}

export interface ScoreboardOptions {
  epsilon: number;
  /** Default: those that the rounds name. */
  groups?: readonly string[];
  /** False spares its cost. `chosen` is a threshold that it must include. */
  tradeoff?: false | { chosen?: number };
}

/** Counts judged rounds, in bounded memory. */
export function createScoreboard(task: Task, { epsilon, groups, tradeoff: wanted = {} }: ScoreboardOptions) {
  const metrics = createMetrics({ epsilon, groups, labels: task.classes });
  const tradeoff = wanted ? createTradeoff(task, wanted.chosen) : undefined;
  const { risk } = task;
  let rows = 0;
  return {
    add(
      { outputs, threshold, prediction }: Round,
      groups: readonly string[],
      y: Truth,
      covered: boolean,
      unit?: string,
    ): void {
      const size = task.sizeOf(prediction);
      // A threshold chosen by the true class would sort the rows by their labels.
      const single = typeof threshold === 'number' ? threshold : undefined;
      const risked = risk && {
        loss: lossOf(risk, outputs, y, threshold),
        measures: risk.measures(outputs, y, threshold),
      };
      const forecasts = task.forecasts?.(outputs, y);
      metrics.add({
        covered,
        size,
        groups,
        unit,
        threshold: single,
        forecasts,
        ...risked,
        ...task.outcome(prediction, y),
      });
      rows++;
      tradeoff?.add(outputs, y);
    },
    evaluation: (): Evaluation => ({
      kind: task.spec.kind,
      ...(risk && { measure: risk.measure, rows }),
      ...metrics.summary(),
      tradeoff: tradeoff?.points() ?? [],
    }),
  };
}
