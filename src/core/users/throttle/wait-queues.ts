import { Semaphore, withTimeout } from '../../../platform/concurrency.ts';
import { Unavailable } from '../../../platform/refusal.ts';

/** Ahead of a typical client's timeout of 10 seconds. */
const MAX_WAIT_MS = 8000;
/** A place that another replica frees is found by asking again. */
const POLL_MS = 50;
const MAX_WAITING = 1024;
/** So that a flood for one name leaves room for the others. */
const MAX_IN_QUEUE = 256;

interface Queue {
  turns: Semaphore;
  wake?: () => void;
}

/** Where attempts wait for those in flight. Only the first of a queue asks the database, and none holds a connection. */
export class WaitQueues {
  readonly #queues = new Map<string, Queue>();
  #waiting = 0;

  has(key: string): boolean {
    return this.#queues.has(key);
  }

  wake(key: string): void {
    this.#queues.get(key)?.wake?.();
  }

  /** Calls `enter` until it gives something. Throws `Unavailable` if too many are waiting, or for too long `since`. */
  async wait<T>(key: string, since: number, enter: () => Promise<T | undefined>): Promise<T> {
    const queue: Queue = this.#queues.get(key) ?? { turns: new Semaphore(1) };
    const { running, waiting } = queue.turns.load;
    if (running + waiting >= MAX_IN_QUEUE || this.#waiting >= MAX_WAITING) {
      throw new Unavailable('Too many attempts are waiting for those in flight.');
    }
    this.#queues.set(key, queue);
    this.#waiting += 1;
    try {
      return await queue.turns.run(() => atHead(queue, since + MAX_WAIT_MS, enter));
    } finally {
      this.#waiting -= 1;
      if (queue.turns.load.running === 0 && this.#queues.get(key) === queue) this.#queues.delete(key);
    }
  }
}

async function atHead<T>(queue: Queue, deadline: number, enter: () => Promise<T | undefined>): Promise<T> {
  while (performance.now() < deadline) {
    // Set before asking, or a place that is freed meanwhile would be missed.
    const woken = new Promise<void>((resolve) => {
      queue.wake = resolve;
    });
    const entered = await enter();
    if (entered !== undefined) return entered;
    await withTimeout(woken, POLL_MS, () => {});
  }
  throw new Unavailable('An attempt waited too long for those in flight.');
}
