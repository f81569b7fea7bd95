import { inSeconds } from '../../../platform/clock.ts';
import { observe } from '../../audit/trail.ts';
import { Throttled } from './throttled.ts';

const MAX_WRONG = 20;
const WINDOW_SECONDS = 60;
/** About 2 MB. Whoever has enough networks to push their own entry out has as many allowances anyway. */
const MAX_ENTRIES = 10_000;

/** Wrong client secrets, in this process's memory, so that client credentials need no store. */
export class SecretGuesses {
  /** The oldest window first. */
  readonly #entries = new Map<string, { wrong: number; until: Date }>();

  /**
   * Counts for one client on one network, so a misconfigured client locks out no other. It is synchronous, so
   * parallel guesses cannot pass the limit.
   */
  guess(network: string, clientId: string, isRight: () => boolean): boolean {
    const key = `${network} ${clientId}`;
    const found = this.#entries.get(key);
    const entry = found && found.until > new Date() ? found : undefined;
    if (entry && entry.wrong >= MAX_WRONG) {
      throw new Throttled('refused.too_many_secrets', entry.until, 'secret');
    }
    if (isRight()) return true;
    if (entry) entry.wrong += 1;
    else this.#open(key);
    if (entry?.wrong === MAX_WRONG) observe({ event: 'client.locked', clientId });
    return false;
  }

  #open(key: string): void {
    this.#entries.delete(key);
    const now = new Date();
    for (const [oldest, { until }] of this.#entries) {
      if (until > now && this.#entries.size < MAX_ENTRIES) break;
      this.#entries.delete(oldest);
    }
    this.#entries.set(key, { wrong: 1, until: inSeconds(WINDOW_SECONDS) });
  }
}
