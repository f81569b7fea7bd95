import { OVER_CAPACITY } from './causes.ts';
import { Failure } from './failure.ts';

/** For each kind of record. One holder alone gets a fifth of those that are not reserved. */
export const PLACES = 120_000;
/** These go only to holders that have few. Else 45 floods, each taking a fifth of what is left, would leave none. */
const RESERVED = 20_000;
const FEW = 5;
/** A record takes one place for each of these, so the places bound the bytes too. */
export const PLACE_BYTES = 4096;
/** A holder keeps this many places free for each one that it has, so every further flood gets less than the last. */
const FREE_FOR_EACH_HELD = 4;
const RETRY_AFTER_SECONDS = 60;

export type Kind = 'sign-ins' | 'prompts' | 'pushed requests' | 'device requests' | 'upstream sign-ins' | 'DPoP proofs';

export interface Reservation {
  kind: Kind;
  key: string;
  /** A network, or a user. */
  holder: string;
  /** The same for every record of a kind, so that the oldest is the first to end. */
  seconds: number;
  bytes?: number;
}

export class OverCapacity extends Failure {
  constructor(kind: Kind) {
    super(429, 'too_many_requests', OVER_CAPACITY({ kind }), {
      headers: { 'Retry-After': String(RETRY_AFTER_SECONDS) },
    });
  }
}

class Tally {
  readonly #records = new Map<string, { holder: string; places: number; endsAt: number }>();
  readonly #held = new Map<string, number>();
  #free = PLACES;
  #tidiedAt = 0;

  take({ key, holder, seconds, bytes = 1 }: Reservation): boolean {
    this.#tidy();
    if (this.#records.has(key)) return true;
    const places = Math.ceil(bytes / PLACE_BYTES);
    const held = (this.#held.get(holder) ?? 0) + places;
    const mustStayFree = held <= FEW ? 0 : RESERVED + held * FREE_FOR_EACH_HELD;
    if (this.#free - places < mustStayFree) return false;
    this.#records.set(key, { holder, places, endsAt: Date.now() + seconds * 1000 });
    this.#held.set(holder, held);
    this.#free -= places;
    return true;
  }

  release(key: string): void {
    const record = this.#records.get(key);
    if (!record) return;
    const held = (this.#held.get(record.holder) ?? 0) - record.places;
    if (held > 0) this.#held.set(record.holder, held);
    else this.#held.delete(record.holder);
    this.#records.delete(key);
    this.#free += record.places;
  }

  #tidy(): void {
    const now = Date.now();
    if (Math.abs(now - this.#tidiedAt) < 1000) return;
    this.#tidiedAt = now;
    for (const [key, { endsAt }] of this.#records) {
      if (endsAt > now) return;
      this.release(key);
    }
  }
}

/**
 * Bounds how many records strangers can have stored. It refuses new ones, and never drops one. The count is this
 * process's own, so it costs no query, a flood that is refused reaches no store, and it holds for Postgres and Redis alike.
 */
export class Capacity {
  readonly #tallies = new Map<Kind, Tally>();

  /** False, with nothing taken, if the holder has had its share. */
  tryTake(reservation: Reservation): boolean {
    const tally = this.#tallies.get(reservation.kind) ?? new Tally();
    this.#tallies.set(reservation.kind, tally);
    return tally.take(reservation);
  }

  /** Runs `save` if there is room. What could not be saved holds no place, so an outage fills nothing. */
  async keep<T>(reservation: Reservation, save: () => Promise<T>): Promise<T> {
    if (!this.tryTake(reservation)) throw new OverCapacity(reservation.kind);
    try {
      return await save();
    } catch (error) {
      this.release(reservation.kind, reservation.key);
      throw error;
    }
  }

  release(kind: Kind, key: string): void {
    this.#tallies.get(kind)?.release(key);
  }
}
