import type { ServerResponse } from 'node:http';
import { Semaphore, withTimeout } from '../concurrency.ts';
import { DRAIN_MS } from './limits.ts';

/** The unanswered requests that came through somebody else's listener, whose connections are not ours to close. */
export class InFlight {
  readonly #requests = new Semaphore(Number.POSITIVE_INFINITY);

  add(res: ServerResponse): void {
    // The host may hand on a request whose caller has left.
    if (!res.destroyed) void this.#requests.run(() => new Promise((resolve) => res.once('close', resolve)));
  }

  /** Resolves when all are answered, or have had their time. */
  drain(): Promise<void> {
    return withTimeout(this.#requests.idle(), DRAIN_MS, () => {});
  }
}
