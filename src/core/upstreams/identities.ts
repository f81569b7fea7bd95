import { randomUUID } from 'node:crypto';
import { Conflict, refusal, Unavailable } from '../../platform/refusal.ts';
import { type Database, lock, type Queryable } from '../../platform/store/database.ts';
import { record } from '../audit/events.ts';
import { requireUserById } from '../users/details.ts';
import { isNameTaken } from '../users/names/rules.ts';
import { isStorable, isUsername } from '../users/names/syntax.ts';
import { type UpstreamNameRules, usernameAt } from '../users/names/upstream-users.ts';
import { insertUser, setNames } from '../users/names/writes.ts';
import { replaceUpstreamAttributes } from '../users/upstream-attributes.ts';
import type { User } from '../users/user.ts';
import type { Identity, Upstream } from './connector.ts';
import { addressOf } from './email.ts';
import type { Provisioning } from './provisioned/sign-in.ts';
import { noteAnswer } from './roles.ts';

/** Four times what OIDC allows, and well inside what an index entry holds. */
const MAX_SUBJECT_BYTES = 1024;
const NAME_RACES = 3;

export function isSubject(subject: string): boolean {
  return subject !== '' && isStorable(subject) && Buffer.byteLength(subject) <= MAX_SUBJECT_BYTES;
}

/** The user whom the upstream knows by this subject, made if need be. They may be disabled. */
export function userForIdentity(db: Database, upstream: Upstream, identity: Identity): Promise<User> {
  return withIdentity(db, upstream, identity, async (tx, holder) => {
    if (holder?.migrated) throw refusal('upstream.moved', { name: upstream.name }, Conflict);
    return settleUser(tx, upstream, identity, holder?.id);
  });
}

/** A change by SCIM holds it alone, and sign-ins share it. It is taken before any other. */
export const provisioningLock = ({ id }: Upstream): string => `provisioning ${id}`;

async function provisioningOf(
  tx: Queryable,
  upstream: Upstream,
  identity: Identity,
): Promise<Provisioning | undefined> {
  if (!upstream.scim_token) return undefined;
  return (await import('./provisioned/sign-in.ts')).provisioningOf(tx, upstream, identity);
}

/** A migrated link outlasts its user. */
type Holder = { id: string; migrated: false } | { id: string | null; migrated: true };

/** Work on one identity takes turns, and is given its user, locked. It runs again if it loses a race for a name. */
export async function withIdentity<T>(
  db: Database,
  upstream: Upstream,
  { subject }: Identity,
  work: (tx: Queryable, holder: Holder | undefined) => Promise<T>,
): Promise<T> {
  if (!isSubject(subject)) throw refusal('upstream.no_id', { name: upstream.name });
  for (let race = 0; race < NAME_RACES; race++) {
    try {
      return await db.transaction(async (tx) => {
        if (upstream.scim_token) await lock(tx, provisioningLock(upstream), { shared: true });
        await lock(tx, `identity ${upstream.id} ${subject}`);
        const link = 'FROM upstream_links WHERE upstream = $1 AND subject = $2';
        await tx.query(`SELECT FROM users WHERE id = (SELECT user_id ${link}) FOR NO KEY UPDATE`, [
          upstream.id,
          subject,
        ]);
        // Read again, since the link may have been removed while this waited for the user.
        const [holder] = await tx.query<Holder>(`SELECT user_id AS id, migrated ${link}`, [upstream.id, subject]);
        return work(tx, holder);
      });
    } catch (error) {
      if (!isNameTaken(error)) throw error;
    }
  }
  throw new Unavailable('Other users kept taking the name that this one was to have.');
}

/** Inside `withIdentity`. `rules` is needed where the user may get a name without a prefix. */
export async function settleUser(
  tx: Queryable,
  upstream: Upstream,
  sent: Identity,
  id?: string,
  rules: UpstreamNameRules = {},
): Promise<User> {
  const provisioning = await provisioningOf(tx, upstream, sent);
  const known = id ?? (await provisioning?.takeUser());
  const userId = known ?? (await createUser(tx, upstream, sent));
  const identity = (await provisioning?.settle(userId)) ?? sent;
  const user = await requireUserById(tx, userId);
  if (user.upstream === upstream.id) await refreshClaims(tx, rules, user, upstream, identity);
  if (!known) await record(tx, { event: 'user.created', userId: user.id, details: { upstream: upstream.id } });
  await noteAnswer(tx, user.id, upstream, identity);
  return requireUserById(tx, user.id);
}

/** With their id for a name, until `refreshClaims`. */
export async function createUser(tx: Queryable, upstream: Upstream, identity: Identity): Promise<string> {
  const id = randomUUID();
  await insertUser(tx, {}, 'upstream', { id, username: id, email: null, emailVerified: false, upstream: upstream.id });
  await insertLink(tx, id, upstream, identity);
  return id;
}

async function insertLink(tx: Queryable, userId: string, upstream: Upstream, identity: Identity): Promise<boolean> {
  const name = [identity.username, identity.email].find(isUsername);
  const rows = await tx.query(
    `INSERT INTO upstream_links (upstream, subject, user_id, name, created_at) VALUES ($1, $2, $3, $4, $5)
     ON CONFLICT DO NOTHING RETURNING 1`,
    [upstream.id, identity.subject, userId, name, new Date()],
  );
  return rows.length > 0;
}

/** For the upstream's own user, who is locked. */
export async function refreshClaims(
  tx: Queryable,
  rules: UpstreamNameRules,
  user: User,
  upstream: Upstream,
  identity: Identity,
): Promise<void> {
  const username = await usernameAt(tx, rules, upstream, identity, user);
  const { email, emailVerified } = addressOf(upstream, identity);
  const keepsNames = upstream.connector.namesOnce && 'name' in user.attributes;
  const changed = !keepsNames && (await replaceUpstreamAttributes(tx, user, upstream, identity.attributes));
  const renamed = username !== user.username || email !== user.email || emailVerified !== user.emailVerified;
  if (renamed) await setNames(tx, rules, 'upstream', user, { username, email, emailVerified });
  if (!(changed || renamed) || user.username === user.id) return;
  const details = { upstream: upstream.id, old_username: username === user.username ? undefined : user.username };
  await record(tx, { event: 'user.updated', userId: user.id, details });
}

/** The caller has seen a sign-in to both. `tell` runs in the same transaction, if the link is new. */
export function linkIdentity(
  db: Database,
  user: User,
  upstream: Upstream,
  identity: Identity,
  tell?: (tx: Queryable) => Promise<void>,
): Promise<void> {
  return withIdentity(db, upstream, identity, async (tx, holder) => {
    if (user.upstream !== null) throw refusal('upstream.not_local');
    if (holder?.id && holder.id !== user.id) throw refusal('upstream.taken', { name: upstream.name }, Conflict);
    if (holder?.migrated) throw refusal('upstream.moved', { name: upstream.name }, Conflict);
    await tx.query('SELECT FROM users WHERE id = $1 FOR NO KEY UPDATE', [user.id]);
    const { epoch } = await requireUserById(tx, user.id);
    if (epoch !== user.epoch) throw refusal('refused.signed_out_meanwhile', {}, Conflict);
    const provisioning = await provisioningOf(tx, upstream, identity);
    if (!holder) {
      if (!(await insertLink(tx, user.id, upstream, identity))) {
        throw refusal('upstream.second', { name: upstream.name }, Conflict);
      }
      await record(tx, { event: 'upstream.linked', userId: user.id, details: { upstream: upstream.id } });
      await tell?.(tx);
    }
    await noteAnswer(tx, user.id, upstream, (await provisioning?.settle(user.id)) ?? identity);
  });
}
