export interface Rate {
  burst: number;
  perSecond: number;
}

/** A token bucket. */
export class Allowance {
  readonly #rate: Rate;
  #left: number;
  #at = Date.now();

  constructor(rate: Rate) {
    this.#rate = rate;
    this.#left = rate.burst;
  }

  take(amount = 1): boolean {
    const now = Date.now();
    const earned = (Math.max(0, now - this.#at) / 1000) * this.#rate.perSecond;
    this.#left = Math.min(this.#rate.burst, this.#left + earned);
    this.#at = now;
    if (this.#left < amount) return false;
    this.#left -= amount;
    return true;
  }
}

/** Whoever has more networks than this is held by the allowance for all. */
const MAX_CALLERS = 5000;

/** One allowance for each caller, and one for all of them together. */
export class Allowances {
  readonly #each: Rate;
  readonly #all: Allowance;
  readonly #callers = new Map<string, Allowance>();

  constructor(each: Rate, all: Rate) {
    this.#each = each;
    this.#all = new Allowance(all);
  }

  take(caller: string): boolean {
    if (this.#callers.size >= MAX_CALLERS) this.#callers.clear();
    const own = this.#callers.get(caller) ?? new Allowance(this.#each);
    this.#callers.set(caller, own);
    return own.take() && this.#all.take();
  }
}
