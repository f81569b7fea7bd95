/** Gives what `late` gives, or throws, if `work` has not settled in time. It leaves no timer behind. */
export async function withTimeout<T, Late>(work: Promise<T>, ms: number, late: () => Late): Promise<T | Late> {
  let timer: NodeJS.Timeout | undefined;
  const expired = new Promise((resolve) => {
    timer = setTimeout(resolve, ms);
  });
  return Promise.race([work, expired.then(late)]).finally(() => clearTimeout(timer));
}

/** Runs a bounded number of tasks at a time, in the order in which they came. */
export class Semaphore {
  readonly #size: number;
  readonly #waiting = new Set<() => void>();
  readonly #whenIdle: (() => void)[] = [];
  #running = 0;

  constructor(size: number) {
    this.#size = size;
  }

  get load(): { running: number; waiting: number } {
    return { running: this.#running, waiting: this.#waiting.size };
  }

  /** With `maxWait`, a task whose turn has not come by then never runs. */
  async run<T>(task: () => Promise<T>, maxWait?: { ms: number; error(): Error }): Promise<T> {
    if (this.#running < this.#size) this.#running += 1;
    else {
      let timer: NodeJS.Timeout | undefined;
      await new Promise<void>((start, fail) => {
        this.#waiting.add(start);
        timer = maxWait && setTimeout(() => this.#waiting.delete(start) && fail(maxWait.error()), maxWait.ms);
      });
      clearTimeout(timer);
    }
    try {
      return await task();
    } finally {
      // The slot is handed on, not freed, so that a newcomer cannot take it first.
      const [next] = this.#waiting;
      if (next && this.#waiting.delete(next)) next();
      else if (--this.#running === 0) for (const resolve of this.#whenIdle.splice(0)) resolve();
    }
  }

  /** Resolves when no task runs or waits. */
  async idle(): Promise<void> {
    if (this.#running > 0) await new Promise<void>((resolve) => this.#whenIdle.push(resolve));
  }
}
