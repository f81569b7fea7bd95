import type { Logger } from 'pino';
import { Semaphore, withTimeout } from './concurrency.ts';

interface Work<Item> {
  /** Leases as much of what is due as there is room for. */
  claim(inFlight: Item[]): Promise<Item[]>;
  /** Sends it, and then removes or postpones its row. */
  attempt(item: Item, signal: AbortSignal): Promise<void>;
  timeout: { ms: number; error(): Error };
  /** How long a stop lets attempts go on. Those that it cuts off are left for the next server. */
  stopGraceMs: number;
  /** What the log says when `attempt` throws. */
  failure: string;
}

/** Sends what is queued in Postgres, apart from any request. */
export class QueueWorker<Item> {
  readonly #work: Work<Item>;
  readonly #log: Logger;
  /** Claims take turns, or two would fill the same room. */
  readonly #claims = new Semaphore(1);
  readonly #inFlight = new Map<Item, { cancel: AbortController; done: Promise<void> }>();
  #nextClaim: Promise<void> | undefined;
  #stopped = false;

  constructor(log: Logger, work: Work<Item>) {
    this.#log = log;
    this.#work = work;
  }

  /** Starts on what is due, and waits for no attempt. Those who call during a claim share the one after it. */
  sendDue(): Promise<void> {
    if (!this.#nextClaim || this.#claims.load.waiting === 0) {
      this.#nextClaim = this.#claims.run(async () => {
        if (!this.#stopped) for (const item of await this.#work.claim([...this.#inFlight.keys()])) this.#start(item);
      });
      // The poll awaits the result, and reports a fault that lasts.
      this.#nextClaim.catch(() => {});
    }
    return this.#nextClaim;
  }

  async stop(): Promise<void> {
    this.#stopped = true;
    await this.#claims.idle();
    const finished = Promise.all([...this.#inFlight.values()].map(({ done }) => done));
    await withTimeout(finished, this.#work.stopGraceMs, () => {
      for (const { cancel } of this.#inFlight.values()) cancel.abort(new Error('the server is stopping'));
      return finished;
    });
  }

  #start(item: Item): void {
    const { attempt, timeout, failure } = this.#work;
    const cancel = new AbortController();
    const timer = setTimeout(() => cancel.abort(timeout.error()), timeout.ms);
    const done = attempt(item, cancel.signal)
      .catch((error) => this.#log.warn({ reason: String(error) }, failure))
      .finally(() => {
        clearTimeout(timer);
        this.#inFlight.delete(item);
        void this.sendDue();
      });
    this.#inFlight.set(item, { cancel, done });
  }
}
