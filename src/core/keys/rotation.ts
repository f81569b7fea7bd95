import { setTimeout as sleep } from 'node:timers/promises';
import type { Algorithm, KeySettings } from '../../platform/config/types.ts';
import { Conflict, Missing } from '../../platform/refusal.ts';
import { lock, type Queryable } from '../../platform/store/database.ts';
import type { Sealer } from '../../platform/store/sealing.ts';
import { record } from '../audit/events.ts';
import { requireOpenable } from './ring.ts';
import { choresDue, FOLLOW_MS, keyToMark, unknownSeconds } from './schedule.ts';
import { insertKey, type KeyStore, readKeys, retire, type StoredKey } from './table.ts';

/** One change at a time across all replicas, and none with a master key that does not fit what is stored. */
function changeKeys(
  { db, sealer }: KeyStore,
  change: (tx: Queryable, keys: StoredKey[]) => Promise<void>,
): Promise<StoredKey[]> {
  return db.transaction(async (tx) => {
    await lock(tx, 'keys');
    const keys = await readKeys(tx);
    requireOpenable(keys, sealer);
    await change(tx, keys);
    return readKeys(tx);
  });
}

/** Makes the `next` key the active one, and a new `next`. */
async function promote(tx: Queryable, sealer: Sealer, settings: KeySettings, from: StoredKey): Promise<void> {
  await tx.query(
    `UPDATE signing_keys SET state = 'active', activated_at = $2, wanted_at = $3 WHERE algorithm = $1 AND state = 'next'`,
    // An algorithm that is still waiting to sign goes on waiting.
    [from.algorithm, new Date(Math.max(Date.now(), Number(from.activated_at))), from.wanted_at],
  );
  await insertKey(tx, sealer, from.algorithm, 'next', unknownSeconds(settings));
}

async function rotate(tx: Queryable, sealer: Sealer, settings: KeySettings, active: StoredKey[]): Promise<void> {
  for (const key of active) {
    await retire(tx, key.algorithm, ['active']);
    await promote(tx, sealer, settings, key);
    await record(tx, { event: 'key.rotated', details: { kid: key.kid, algorithm: key.algorithm } });
  }
}

function activeOf(keys: StoredKey[], algorithms?: Algorithm[]): StoredKey[] {
  return keys.filter((key) => key.state === 'active' && (algorithms?.includes(key.algorithm) ?? true));
}

async function create(tx: Queryable, sealer: Sealer, algorithms: Algorithm[], unknownFor: number): Promise<void> {
  for (const algorithm of algorithms) {
    for (const state of ['active', 'next'] as const) await insertKey(tx, sealer, algorithm, state, unknownFor);
  }
}

/** For commands, which make the first keys if there are none, and leave the schedule to the servers. */
export async function ensureKeys(store: KeyStore, settings: KeySettings): Promise<StoredKey[]> {
  const found = await readKeys(store.db);
  if (found.length > 0) return found;
  // The first keys are in every JWKS that there ever was, so they do not wait.
  return changeKeys(store, (tx, keys) =>
    create(tx, store.sealer, keys.length ? [] : choresDue([], settings).create, 0),
  );
}

/** Reads the keys, and first does whatever is due. Every replica calls this all the time, so it needs no cron. */
export async function tendKeys(store: KeyStore, settings: KeySettings): Promise<StoredKey[]> {
  const seen = await ensureKeys(store, settings);
  const wanted = keyToMark(seen, settings);
  if (wanted) await store.db.query('UPDATE signing_keys SET wanted_at = $2 WHERE kid = $1', [wanted.kid, new Date()]);
  if (Object.values(choresDue(seen, settings)).flat().length === 0) return seen;

  return changeKeys(store, async (tx, keys) => {
    const due = choresDue(keys, settings);
    await create(tx, store.sealer, due.create, unknownSeconds(settings));
    await rotate(tx, store.sealer, settings, activeOf(keys, due.rotate));
    for (const algorithm of due.abandon) {
      await retire(tx, algorithm, ['active', 'next']);
      await record(tx, { event: 'key.retired', details: { algorithm } });
    }
    await tx.query('DELETE FROM signing_keys WHERE kid = ANY ($1)', [due.remove]);
    for (const kid of due.remove) await record(tx, { event: 'key.removed', details: { kid } });
  });
}

/** Long enough for each replica to have read the keys again and to be serving them. */
function replicasFollow(): Promise<void> {
  return sleep(2 * FOLLOW_MS);
}

export async function rotateKeys(store: KeyStore, settings: KeySettings, force: boolean): Promise<StoredKey[]> {
  await ensureKeys(store, settings);
  const rotated = await changeKeys(store, async (tx, keys) => {
    const safeAt = Math.max(...keys.filter((key) => key.state === 'next').map((key) => +key.known_at));
    if (!force && safeAt > Date.now()) {
      throw new Conflict(
        `A cached JWKS may lack the next key until ${new Date(safeAt).toISOString()}, and its API would refuse new ` +
          'tokens. Try again then, or force it.',
        { hint: 'For that, add --force.' },
      );
    }
    await rotate(tx, store.sealer, settings, activeOf(keys));
  });
  await replicasFollow();
  return rotated;
}

/** Withdraws a key from the JWKS, and with it all the tokens that it signed. Another key takes its place. */
export async function revokeKey(store: KeyStore, settings: KeySettings, kid: string): Promise<StoredKey[]> {
  const left = await changeKeys(store, async (tx, keys) => {
    const key = keys.find((one) => one.kid === kid);
    if (!key) throw new Missing('There is no key with that kid.', { hint: 'To see them all: grantor keys list' });
    await tx.query('DELETE FROM signing_keys WHERE kid = $1', [kid]);
    await record(tx, { event: 'key.revoked', details: { kid, algorithm: key.algorithm, state: key.state } });
    if (key.state === 'active') await promote(tx, store.sealer, settings, key);
    if (key.state === 'next') await insertKey(tx, store.sealer, key.algorithm, 'next', unknownSeconds(settings));
  });
  await replicasFollow();
  return left;
}
