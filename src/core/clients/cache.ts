import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import type { Client, Config } from '../../platform/config/types.ts';
import { batchLookUps } from '../../platform/store/batch.ts';
import type { Queryable } from '../../platform/store/database.ts';
import { clientUnder, isStorableId, readInForce, type StoredClient } from './store.ts';

/**
 * How long an answer is used, counted from before its query began. So this long after a change was committed, no
 * replica acts on what stood before, and none has to be told. It is not timed by `Date`, which can be set back.
 */
const TRUSTED_MS = 1000;
/** Of clients, and as many again of unknown ids, which so cannot crowd the clients out. */
const MAX_KEPT = 5000;
/** However many different ids are tried, they share about 200 queries a second. */
const QUERY_GAP_MS = 5;

/** Resolves once every replica goes by what was committed before the call. */
export async function outlastCaches(): Promise<void> {
  // A timer may fire a little early.
  await sleep(TRUSTED_MS + 20);
}

interface Kept {
  until: number;
  answer: Promise<Client | undefined>;
  /** The last that was read, so that an unchanged client stays the same object. */
  last?: { row: StoredClient; client: Client | undefined };
}

function keep(map: Map<string, Kept>, id: string, kept: Kept): void {
  map.delete(id);
  map.set(id, kept);
  for (const oldest of map.keys()) {
    if (map.size <= MAX_KEPT) break;
    map.delete(oldest);
  }
}

/** The stored clients that were asked for lately. */
export class StoredCache {
  readonly #config: Config;
  readonly #read: (id: string) => Promise<StoredClient | null>;
  readonly #known = new Map<string, Kept>();
  readonly #unknown = new Map<string, Kept>();

  constructor(config: Config, db: Queryable) {
    this.#config = config;
    this.#read = batchLookUps((ids: string[]) => readInForce(db, ids), QUERY_GAP_MS);
  }

  find(id: string): Promise<Client | undefined> | undefined {
    const before = this.#known.get(id) ?? this.#unknown.get(id);
    const now = performance.now();
    if (before && now < before.until) return before.answer;
    if (!isStorableId(id)) return undefined;

    const answer = this.#read(id).then((row) => this.#settle(id, kept, row));
    const kept: Kept = { until: now + TRUSTED_MS, answer, last: before?.last };
    answer.catch(() => {
      kept.until = 0;
    });
    keep(this.#known.has(id) ? this.#known : this.#unknown, id, kept);
    return answer;
  }

  forget(id: string): void {
    const kept = this.#known.get(id) ?? this.#unknown.get(id);
    if (kept) kept.until = 0;
  }

  #settle(id: string, kept: Kept, row: StoredClient | null): Client | undefined {
    if (!row) kept.last = undefined;
    else if (row.origin !== kept.last?.row.origin || !isDeepStrictEqual(row.entry, kept.last.row.entry)) {
      kept.last = { row, client: clientUnder(this.#config, row) };
    }
    const [from, to] = row ? [this.#unknown, this.#known] : [this.#known, this.#unknown];
    // Unless a later look-up has taken its place.
    if (from.get(id) === kept) {
      from.delete(id);
      keep(to, id, kept);
    }
    return kept.last?.client;
  }
}
