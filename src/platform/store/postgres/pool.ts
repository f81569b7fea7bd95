import { Semaphore } from '../../concurrency.ts';
import { unavailable } from '../errors.ts';
import type { Session } from './session.ts';
import { CONNECT_TIMEOUT_MS } from './target.ts';

const SIZE = 10;
const IDLE_MS = 60_000;
const END_TIMEOUT_MS = 1000;
const MAX_WAIT = { ms: CONNECT_TIMEOUT_MS, error: () => unavailable('timeout in the wait for a free connection') };

/**
 * pg.Pool makes its client before it connects, where trying several hosts takes a client for each. It also has one time
 * limit for waiting and connecting, and no way to close its idle connections after a failover.
 */
export class Pool {
  readonly #dial: () => Promise<Session>;
  readonly #slots = new Semaphore(SIZE);
  readonly #reusable = new Set<Session>();
  readonly #idle: { session: Session; timer: NodeJS.Timeout }[] = [];
  readonly #ending = new Set<Promise<void>>();
  #closed = false;

  constructor(dial: () => Promise<Session>) {
    this.#dial = dial;
  }

  get load(): { busy: number; idle: number; waiting: number } {
    const { running, waiting } = this.#slots.load;
    return { busy: running, idle: this.#idle.length, waiting };
  }

  async use<T>(work: (session: Session) => Promise<T>): Promise<T> {
    if (this.#closed) throw unavailable('its connections have been closed');
    return this.#slots.run(() => this.#lend(work), MAX_WAIT);
  }

  /** It is closed now if it is idle, and else when it comes back. */
  retire(session: Session): void {
    this.#reusable.delete(session);
    const index = this.#idle.findIndex((spare) => spare.session === session);
    if (index < 0) return;
    clearTimeout(this.#idle.splice(index, 1)[0]?.timer);
    this.#end(session);
  }

  retireAll(which: (session: Session) => boolean = () => true): void {
    for (const session of this.#reusable) if (which(session)) this.retire(session);
  }

  /** Waits for the calls in flight, and leaves no socket open. */
  async close(): Promise<void> {
    this.#closed = true;
    await this.#slots.idle();
    this.retireAll();
    await Promise.all(this.#ending);
  }

  async #lend<T>(work: (session: Session) => Promise<T>): Promise<T> {
    const spare = this.#idle.pop();
    clearTimeout(spare?.timer);
    const session = spare?.session ?? (await this.#dial());
    if (!spare) this.#reusable.add(session.on('error', () => this.retire(session)));
    try {
      return await work(session);
    } finally {
      if (!this.#reusable.has(session)) this.#end(session);
      else this.#idle.push({ session, timer: setTimeout(() => this.retire(session), IDLE_MS) });
    }
  }

  #end(session: Session): void {
    const timer = setTimeout(() => session.destroy(), END_TIMEOUT_MS);
    const ending = session.end().finally(() => {
      clearTimeout(timer);
      this.#ending.delete(ending);
    });
    this.#ending.add(ending);
  }
}
