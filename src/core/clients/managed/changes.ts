// What an admin does to stored clients. Each change commits with its audit event.
import { isDeepStrictEqual } from 'node:util';
import { epochSeconds, fromEpochSeconds } from '../../../platform/clock.ts';
import { Conflict, Missing, Refusal } from '../../../platform/refusal.ts';
import type { Queryable } from '../../../platform/store/database.ts';
import { record } from '../../audit/events.ts';
import type { Services } from '../../services.ts';
import { hasGrants, revokeClient } from '../../tokens/revocation.ts';
import { refuseSubjectClashes } from '../../users/subjects.ts';
import { outlastCaches } from '../cache.ts';
import { isStranger } from '../clients.ts';
import { fileClient } from '../listing.ts';
import { addStored, getStored, removeStored, replaceEntry, type StoredClient, setBlocked } from '../store.ts';
import { type Draft, newEntry, patchedEntry } from './entry.ts';

type Managing = Pick<Services, 'config' | 'db' | 'newestClients'>;

/** Also if a stored client has the id: its grants are then those of the file's. */
function refuseFileClient({ config }: Managing, id: string): void {
  if (fileClient(config, id)) throw new Conflict('A client of the config file has this id, and is changed only there.');
}

/** The row is held until the transaction ends. */
async function hold(services: Managing, tx: Queryable, id: string): Promise<StoredClient> {
  refuseFileClient(services, id);
  const row = await getStored(tx, id, { forUpdate: true });
  if (!row) throw new Missing('There is no such client.');
  return row;
}

/** A client that has left the file may have had the id. Its own tokens have no grant, and only its use tells of them. */
async function disownPast(tx: Queryable, id: string): Promise<void> {
  if (await hasGrants(tx, id)) {
    throw new Conflict('An earlier client of this id still has grants. End them with `grantor clients revoke`.');
  }
  await tx.query(
    `WITH used AS (DELETE FROM client_usage WHERE client_id = $1 RETURNING 1)
     INSERT INTO revoked_clients (client_id, issued_before) SELECT $1, $2 WHERE EXISTS (SELECT FROM used)
     ON CONFLICT (client_id) DO UPDATE SET issued_before = greatest(revoked_clients.issued_before, $2)`,
    [id, fromEpochSeconds(epochSeconds())],
  );
}

export async function createClient(services: Managing, sent: unknown): Promise<Draft> {
  const draft = await newEntry(services.config, sent);
  const { client_id, entry } = draft;
  refuseFileClient(services, client_id);
  await services.db.transaction(async (tx) => {
    await refuseSubjectClashes(tx, [client_id]).catch((error: unknown) => {
      throw error instanceof Refusal ? new Conflict(error.message) : error;
    });
    if (!(await addStored(tx, { client_id, origin: 'api', entry }))) throw new Conflict('A client has this id.');
    await disownPast(tx, client_id);
    await record(tx, { event: 'client.created', clientId: client_id, details: { keys: Object.keys(entry).sort() } });
  });
  services.newestClients().forget(client_id);
  return draft;
}

export async function updateClient(services: Managing, id: string, patch: unknown): Promise<Draft> {
  const draft = await services.db.transaction(async (tx) => {
    const row = await hold(services, tx, id);
    if (isStranger(row)) throw new Conflict('This client describes itself. It can only be blocked or deleted.');
    const next = await patchedEntry(services.config, row, patch);
    const changed = Object.keys({ ...row.entry, ...next.entry }).filter(
      (key) => !isDeepStrictEqual(row.entry[key], next.entry[key]),
    );
    if (changed.length === 0) return next;
    await replaceEntry(tx, id, next.entry);
    await record(tx, { event: 'client.updated', clientId: id, details: { keys: changed.sort() } });
    return next;
  });
  services.newestClients().forget(id);
  return draft;
}

/** Revokes only once no replica gives it tokens any more, so that none is issued after the line. */
async function endTokens({ db }: Managing, id: string): Promise<void> {
  await outlastCaches();
  await revokeClient(db, id);
  await db.query('DELETE FROM devices WHERE client_id = $1', [id]);
}

/** When it returns, every replica refuses the client, and all that it held has ended. Gives when it was blocked. */
export async function blockClient(services: Managing, id: string): Promise<Date | null | undefined> {
  const blockedAt = await services.db.transaction(async (tx) => {
    const row = await hold(services, tx, id);
    if (row.blocked_at) return row.blocked_at;
    await setBlocked(tx, id, true);
    await record(tx, { event: 'client.blocked', clientId: id });
    return (await getStored(tx, id))?.blocked_at;
  });
  services.newestClients().forget(id);
  await endTokens(services, id);
  return blockedAt;
}

/** Whether it is blocked, and the server stopped or the database failed before its tokens had ended. */
async function isHalfBlocked(db: Queryable, id: string): Promise<boolean> {
  const blockedAt = (await getStored(db, id))?.blocked_at;
  if (!blockedAt) return false;
  const lines = await db.query('SELECT FROM revoked_clients WHERE client_id = $1 AND issued_before > $2', [
    id,
    blockedAt,
  ]);
  return lines.length === 0 || hasGrants(db, id);
}

/** It revives no token and no consent. */
export async function unblockClient(services: Managing, id: string): Promise<void> {
  refuseFileClient(services, id);
  if (await isHalfBlocked(services.db, id)) await endTokens(services, id);
  await services.db.transaction(async (tx) => {
    if (!(await hold(services, tx, id)).blocked_at) return;
    await setBlocked(tx, id, false);
    await record(tx, { event: 'client.unblocked', clientId: id });
  });
  services.newestClients().forget(id);
}

/** The row goes last, so the id is not free while anything of it is left. Cut short, it leaves a blocked client. */
export async function deleteClient(services: Managing, id: string): Promise<void> {
  const blockedAt = await blockClient(services, id);
  await services.db.transaction(async (tx) => {
    const row = await getStored(tx, id, { forUpdate: true });
    if (!row) return;
    if (Number(row.blocked_at) !== Number(blockedAt)) {
      throw new Conflict('The client was unblocked or made again while it was being deleted. Try again.');
    }
    // Or the next client of this id would be told of this one's users.
    await tx.query('DELETE FROM signed_in_apps WHERE client_id = $1', [id]);
    await tx.query('DELETE FROM logout_notices WHERE client_id = $1', [id]);
    await removeStored(tx, id);
    await record(tx, { event: 'client.deleted', clientId: id, details: { origin: row.origin } });
  });
}
