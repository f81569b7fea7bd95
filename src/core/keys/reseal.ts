import { mailPurpose } from '../../platform/mail/queue.ts';
import { Refusal } from '../../platform/refusal.ts';
import { lock } from '../../platform/store/database.ts';
import { record } from '../audit/events.ts';
import { USAGE_KEY_PURPOSE } from '../clients/usage/recorder.ts';
import { totpPurpose } from '../users/factors/totp.ts';
import { type KeyStore, SAML_KEY_PURPOSE, sealPurpose } from './table.ts';

/** A column that is sealed under the master key. Logins in progress are too, but last only an hour. */
interface SealedColumn {
  table: string;
  /** A unique text column, from which the purpose is made. */
  id: string;
  column: string;
  purpose(id: string): string;
}

const SEALED: SealedColumn[] = [
  { table: 'totp_secrets', id: 'user_id', column: 'secret', purpose: totpPurpose },
  { table: 'mail_queue', id: 'id', column: 'message', purpose: mailPurpose },
  { table: 'signing_keys', id: 'kid', column: 'private_jwk', purpose: sealPurpose },
  { table: 'usage_key', id: 'id', column: 'sealed', purpose: () => USAGE_KEY_PURPOSE },
  { table: 'saml_key', id: 'id', column: 'sealed', purpose: () => SAML_KEY_PURPOSE },
  { table: 'devices', id: 'id', column: 'params', purpose: (id) => `device ${id}` },
];

const BATCH = 500;

interface SealedValue {
  place: SealedColumn;
  id: string;
  sealed: Buffer;
}

async function* sealedValues({ db }: KeyStore): AsyncGenerator<SealedValue> {
  for (const place of SEALED) {
    const { table, id, column } = place;
    for (let after: string | undefined = ''; after !== undefined; ) {
      const rows: { id: string; sealed: Buffer }[] = await db.query(
        `SELECT ${id} AS id, ${column} AS sealed FROM ${table}
         WHERE ${id} > $1 AND ${column} IS NOT NULL ORDER BY ${id} LIMIT ${BATCH}`,
        [after],
      );
      for (const row of rows) yield { place, ...row };
      after = rows[BATCH - 1]?.id;
    }
  }
}

interface SealCounts {
  /** Sealed by the first master key. */
  current: number;
  /** Sealed by a later one in the list. */
  old: number;
  /** Sealed by none of them. */
  unopenable: number;
}

export async function countSeals(store: KeyStore): Promise<SealCounts> {
  const counts = { current: 0, old: 0, unopenable: 0 };
  for await (const { place, id, sealed } of sealedValues(store)) {
    if (!store.sealer.open(sealed, place.purpose(id))) counts.unopenable++;
    else counts[store.sealer.isCurrent(sealed) ? 'current' : 'old']++;
  }
  return counts;
}

type Replacement = SealedValue & { resealed: Buffer };

/** A transaction and an event for each batch, so that no lock is held for long. */
function replace({ db }: KeyStore, batch: Replacement[]): Promise<number> {
  return db.transaction(async (tx) => {
    // A rotation locks the same rows in another order.
    await lock(tx, 'keys');
    let values = 0;
    for (const { place, id, sealed, resealed } of batch) {
      // Only over what was read, since a server may have replaced it meanwhile.
      const changed = await tx.query(
        `UPDATE ${place.table} SET ${place.column} = $3 WHERE ${place.id} = $1 AND ${place.column} = $2 RETURNING 1`,
        [id, sealed, resealed],
      );
      values += changed.length;
    }
    if (values > 0) await record(tx, { event: 'key.resealed', details: { values } });
    return values;
  });
}

/** Seals everything under the first master key, and gives how many values that changed. It is safe to run again. */
export async function reseal(store: KeyStore): Promise<number> {
  const { sealer } = store;
  const batch: Replacement[] = [];
  let total = 0;
  for await (const value of sealedValues(store)) {
    const { place, id, sealed } = value;
    const plain = sealer.open(sealed, place.purpose(id));
    if (!plain)
      throw new Refusal(`master_key cannot open a value in ${place.table}. Add the key that sealed it to the list.`);
    if (!sealer.isCurrent(sealed)) batch.push({ ...value, resealed: sealer.seal(plain, place.purpose(id)) });
    if (batch.length === BATCH) total += await replace(store, batch.splice(0));
  }
  return total + (await replace(store, batch));
}
