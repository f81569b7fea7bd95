import type { ServerResponse } from 'node:http';
import { DRAIN_MS } from './limits.ts';

/** The unanswered requests that came through somebody else's listener, whose connections are not ours to close. */
export class InFlight {
  #count = 0;
  #whenNone: (() => void) | undefined;

  add(res: ServerResponse): void {
    // The host may hand on a request whose caller has left.
    if (res.destroyed) return;
    this.#count += 1;
    res.once('close', () => {
      this.#count -= 1;
      if (this.#count === 0) this.#whenNone?.();
    });
  }

  /** Resolves when all are answered, or have had their time. */
  async drain(): Promise<void> {
    if (this.#count === 0) return;
    let timer: NodeJS.Timeout | undefined;
    await new Promise<void>((resolve) => {
      this.#whenNone = resolve;
      timer = setTimeout(resolve, DRAIN_MS);
    });
    clearTimeout(timer);
  }
}
