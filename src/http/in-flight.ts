import type { ServerResponse } from 'node:http';
import { DRAIN_MS } from './limits.ts';

/** The unanswered requests that came through somebody else's listener, whose connections are not ours to close. */
export class InFlight {
  readonly #answers = new Set<Promise<void>>();

  add(res: ServerResponse): void {
    // The host may hand on a request whose caller has left.
    if (res.destroyed) return;
    const answer = new Promise<void>((resolve) => {
      res.once('close', () => {
        this.#answers.delete(answer);
        resolve();
      });
    });
    this.#answers.add(answer);
  }

  /** Resolves when those that it has now are answered, or have had their time. */
  async drain(): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    const deadline = new Promise((resolve) => {
      timer = setTimeout(resolve, DRAIN_MS);
    });
    await Promise.race([Promise.all(this.#answers), deadline]);
    clearTimeout(timer);
  }
}
