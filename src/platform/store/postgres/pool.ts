import { unavailable } from '../errors.ts';
import { CONNECT_TIMEOUT_MS } from './route.ts';
import type { Session } from './session.ts';

const SIZE = 10;
const IDLE_MS = 60_000;
const GOODBYE_TIMEOUT_MS = 1000;

/** The driver's own pool knows one host and one way to reach it, and cannot renew its connections. */
export class Pool {
  readonly #dial: () => Promise<Session>;
  /** Those that may be lent again. */
  readonly #sound = new Set<Session>();
  readonly #idle: { session: Session; timer: NodeJS.Timeout }[] = [];
  /** First come, first served. */
  readonly #waiting = new Set<() => void>();
  readonly #goodbyes = new Set<Promise<void>>();
  /** On loan, or being opened for a borrower. */
  #busy = 0;
  #whenDrained: (() => void) | undefined;

  constructor(dial: () => Promise<Session>) {
    this.#dial = dial;
  }

  get load(): { busy: number; idle: number; waiting: number } {
    return { busy: this.#busy, idle: this.#idle.length, waiting: this.#waiting.size };
  }

  async borrow(): Promise<Session> {
    if (this.#whenDrained) throw unavailable('its connections have been closed');
    if (this.#busy < SIZE) this.#busy++;
    else await this.#turn();
    const spare = this.#idle.pop();
    clearTimeout(spare?.timer);
    if (spare) return spare.session;
    try {
      const session = await this.#dial();
      this.#sound.add(session);
      return session.on('error', () => this.retire(session));
    } catch (error) {
      this.#passTurn();
      throw error;
    }
  }

  giveBack(session: Session): void {
    if (this.#sound.has(session)) this.#idle.push({ session, timer: setTimeout(() => this.retire(session), IDLE_MS) });
    else this.#hangUp(session);
    this.#passTurn();
  }

  /** It is closed now if it is idle, and else when it comes back. */
  retire(session: Session): void {
    this.#sound.delete(session);
    const index = this.#idle.findIndex((spare) => spare.session === session);
    if (index < 0) return;
    clearTimeout(this.#idle.splice(index, 1)[0]?.timer);
    this.#hangUp(session);
  }

  retireAll(which: (session: Session) => boolean = () => true): void {
    for (const session of this.#sound) if (which(session)) this.retire(session);
  }

  /** Waits for the borrowers, and leaves no socket open. */
  async close(): Promise<void> {
    await new Promise<void>((resolve) => {
      this.#whenDrained = resolve;
      if (this.#busy === 0) resolve();
    });
    this.retireAll();
    await Promise.all(this.#goodbyes);
  }

  #turn(): Promise<void> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => {
        this.#waiting.delete(take);
        reject(unavailable('timeout in the wait for a free connection'));
      }, CONNECT_TIMEOUT_MS);
      const take = (): void => {
        this.#waiting.delete(take);
        clearTimeout(timer);
        resolve();
      };
      this.#waiting.add(take);
    });
  }

  #passTurn(): void {
    const [next] = this.#waiting;
    if (next) next();
    else if (--this.#busy === 0) this.#whenDrained?.();
  }

  #hangUp(session: Session): void {
    const timer = setTimeout(() => session.destroy(), GOODBYE_TIMEOUT_MS);
    const goodbye = session.end().finally(() => {
      clearTimeout(timer);
      this.#goodbyes.delete(goodbye);
    });
    this.#goodbyes.add(goodbye);
  }
}
