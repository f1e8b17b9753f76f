/** Runs `work` once its cost fits. */
export type Budget = <T>(cost: number, work: () => Promise<T>) => Promise<T>;

/** Work starts in the order of asking. What costs more than the whole budget runs alone. */
export function createBudget(total: number): Budget {
  let spent = 0;
  const waiting: { cost: number; start(): void }[] = [];
  function admit(): void {
    while (waiting.length > 0 && (spent === 0 || spent + waiting[0].cost <= total)) {
      spent += waiting[0].cost;
      waiting.shift()?.start();
    }
  }
  return async (cost, work) => {
    await new Promise<void>((start) => {
      waiting.push({ cost, start });
      admit();
    });
    try {
      return await work();
    } finally {
      spent -= cost;
      admit();
    }
  };
}

/** Each piece of work starts when the one before it has ended, however that went. */
export function oneAtATime(): <T>(work: () => Promise<T>) => Promise<T> {
  const budget = createBudget(1);
  return (work) => budget(1, work);
}
