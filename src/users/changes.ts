import { randomUUID } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { type Details, record } from '../audit/events.ts';
import { queueNotices, type SignIn } from '../backchannel/notices.ts';
import type { Config } from '../config/types.ts';
import { Conflict, Refusal } from '../refusal.ts';
import type { Database, Queryable } from '../store/database.ts';
import { isNameTaken } from './addresses.ts';
import { type AttributeChange, type Attributes, changeAttributes, checkAttributes } from './attributes.ts';
import { findUserByUsername, noSuchUser, requireUserById } from './directory.ts';
import type { Hasher } from './hasher.ts';
import { cancelLinks } from './links.ts';
import { checkEmail, checkUsername, isSearchable, nameKey, quoted } from './names.ts';
import { checkNewPassword } from './passwords.ts';
import { missingRoles, noSuchRole, requireRoles } from './roles.ts';
import { findUserByName, type User } from './user.ts';

type PasswordRules = Pick<Config, 'passwords'>;

export interface NewUser {
  username: string;
  password: string;
  /** Counts as verified, since an admin entered it. */
  email?: string | null;
  roles?: string[];
  attributes?: Attributes;
}

export interface UserUpdate {
  username?: string;
  /** Counts as verified. Null removes the address. */
  email?: string | null;
  attributes?: AttributeChange[];
}

export async function addUser(db: Database, hasher: Hasher, config: PasswordRules, user: NewUser): Promise<User> {
  const { username, password, email = null, roles = [], attributes = {} } = user;
  checkUsername(username);
  if (email !== null) checkEmail(email);
  checkAttributes(attributes);
  checkNewPassword(config, password, { username, email });
  const hash = await hasher.hash(password);
  const id = randomUUID();
  const adding = db.transaction(async (tx) => {
    await tx.query(
      `INSERT INTO users
         (id, username, username_key, email, email_key, email_verified, password_hash, attributes, created_at, updated_at)
       VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $9)`,
      [
        id,
        username,
        nameKey(username),
        email,
        email && nameKey(email),
        email !== null,
        hash,
        JSON.stringify(attributes),
        new Date(),
      ],
    );
    await insertRoles(tx, id, roles);
    await record(tx, { event: 'user.created', userId: id, details: { roles } });
    return requireUserById(tx, id);
  });
  return adding.catch((error) => explainTakenName(db, error, id, [username, email]));
}

/** Leaves a user who has this username as they are, also one that somebody else is adding at this moment. */
export async function addUserIfAbsent(
  db: Database,
  hasher: Hasher,
  config: PasswordRules,
  username: string,
  describe: () => Promise<Omit<NewUser, 'username'>>,
): Promise<{ user: User; added: boolean }> {
  const existing = await findUserByUsername(db, username);
  if (existing) return { user: existing, added: false };
  try {
    return { user: await addUser(db, hasher, config, { ...(await describe()), username }), added: true };
  } catch (error) {
    const winner = error instanceof Refusal && (await findUserByUsername(db, username));
    if (!winner) throw error;
    return { user: winner, added: false };
  }
}

export async function updateUser(db: Database, id: string, update: UserUpdate): Promise<User> {
  if (update.username !== undefined) checkUsername(update.username);
  if (typeof update.email === 'string') checkEmail(update.email);
  const updating = changeUser(db, id, async (tx) => {
    const user = await requireUserById(tx, id);
    const { username = user.username, email = user.email } = update;
    const verified = update.email === undefined ? user.emailVerified : email !== null;
    // Or they would work again if the address were changed back.
    if (email !== user.email) await cancelLinks(tx, id);
    const attributes = update.attributes ? changeAttributes(user.attributes, update.attributes) : user.attributes;
    await tx.query(
      `UPDATE users SET username = $2, username_key = $3, email = $4, email_key = $5, email_verified = $6,
         attributes = $7, updated_at = $8
       WHERE id = $1`,
      [
        id,
        username,
        nameKey(username),
        email,
        email && user.upstream === null ? nameKey(email) : null,
        verified,
        JSON.stringify(attributes),
        new Date(),
      ],
    );
    const updated = await requireUserById(tx, id);
    await record(tx, { event: 'user.updated', userId: id, details: differences(user, updated) });
    return updated;
  });
  return updating.catch((error) => explainTakenName(db, error, id, [update.username, update.email]));
}

/** Names what changed. The values of attributes and addresses stay out of the audit trail. */
function differences(before: User, after: User): Details {
  const fields = { username: 'username', email: 'email', email_verified: 'emailVerified' } as const;
  const names = Object.keys({ ...before.attributes, ...after.attributes });
  return {
    fields: Object.entries(fields).flatMap(([name, field]) => (before[field] === after[field] ? [] : [name])),
    attributes: names.filter((name) => !isDeepStrictEqual(before.attributes[name], after.attributes[name])),
    old_username: before.username === after.username ? undefined : before.username,
  };
}

export function disableUser(db: Database, id: string, check?: (tx: Queryable) => Promise<void>): Promise<void> {
  return changeUser(db, id, async (tx) => {
    await check?.(tx);
    await tx.query('UPDATE users SET disabled = true WHERE id = $1', [id]);
    await record(tx, { event: 'user.disabled', userId: id });
    await endSignIns(tx, id);
  });
}

export function enableUser(db: Database, id: string): Promise<void> {
  return changeUser(db, id, async (tx) => {
    await tx.query('UPDATE users SET disabled = false WHERE id = $1', [id]);
    await record(tx, { event: 'user.enabled', userId: id });
  });
}

export function signOutUser(db: Database, id: string): Promise<void> {
  return changeUser(db, id, async (tx) => {
    await endSignIns(tx, id);
    await record(tx, { event: 'user.signed_out', userId: id });
  });
}

/** Frees the user's names. Their id is kept, so that it is never anyone else's `sub`. */
export function deleteUser(db: Database, id: string, check?: (tx: Queryable) => Promise<void>): Promise<void> {
  return changeUser(db, id, async (tx) => {
    await check?.(tx);
    // Before the sessions, which is the order in which a login locks the two.
    await tx.query('SELECT FROM users WHERE id = $1 FOR UPDATE', [id]);
    await endSignIns(tx, id);
    await record(tx, { event: 'user.deleted', userId: id });
    await tx.query('DELETE FROM users WHERE id = $1', [id]);
    await tx.query('INSERT INTO deleted_users (id, deleted_at) VALUES ($1, $2)', [id, new Date()]);
  });
}

export function giveRole(db: Database, id: string, role: string): Promise<void> {
  return changeUser(db, id, (tx) => addToRoles(tx, id, [role]));
}

/** Records only the roles that the user did not yet have by name. */
export async function addToRoles(tx: Queryable, id: string, roles: string[]): Promise<void> {
  for (const { role } of await insertRoles(tx, id, roles)) {
    await record(tx, { event: 'user.role_added', userId: id, details: { role } });
  }
}

/** The user keeps the role's rights if another of their roles includes it. */
export function takeRole(
  db: Database,
  id: string,
  role: string,
  check?: (tx: Queryable) => Promise<void>,
): Promise<void> {
  return changeUser(db, id, async (tx) => {
    await check?.(tx);
    if ((await missingRoles(tx, [role])).length > 0) throw noSuchRole(role);
    const taken = await tx.query('DELETE FROM user_roles WHERE user_id = $1 AND role = $2 RETURNING 1', [id, role]);
    if (taken.length > 0) await record(tx, { event: 'user.role_removed', userId: id, details: { role } });
  });
}

/** Ends all the user's sessions and tokens. The new epoch catches those that a login in flight has yet to store. */
export async function endSignIns(tx: Queryable, userId: string): Promise<void> {
  await tx.query('UPDATE users SET epoch = epoch + 1 WHERE id = $1', [userId]);
  const ofSessions = await tx.query<SignIn>(
    `WITH ended AS (DELETE FROM sessions WHERE user_id = $1 RETURNING uid, client_ids)
     SELECT unnest(client_ids) AS "clientId", uid AS sid FROM ended`,
    [userId],
  );
  const ofGrants = await tx.query<SignIn>(
    `WITH ended AS (DELETE FROM grants WHERE user_id = $1 RETURNING client_id, sid)
     SELECT DISTINCT client_id AS "clientId", sid FROM ended`,
    [userId],
  );
  const apps = await tx.query<SignIn>(
    'DELETE FROM signed_in_apps WHERE user_id = $1 RETURNING client_id AS "clientId", NULL AS sid',
    [userId],
  );
  const current = [...ofSessions, ...ofGrants];
  const past = apps.filter((app) => !current.some(({ clientId }) => clientId === app.clientId));
  await queueNotices(tx, userId, [...current, ...past]);
}

/** Changes to one user take turns. Logins do not wait for them: this lock lets a foreign key be checked. */
export function changeUser<T>(db: Database, id: string, change: (tx: Queryable) => Promise<T>): Promise<T> {
  return db.transaction(async (tx) => {
    const rows = isSearchable(id) ? await tx.query('SELECT FROM users WHERE id = $1 FOR NO KEY UPDATE', [id]) : [];
    if (rows.length === 0) throw noSuchUser(id);
    return change(tx);
  });
}

export async function insertRoles(tx: Queryable, id: string, roles: string[]): Promise<{ role: string }[]> {
  await requireRoles(tx, roles);
  return tx.query(
    // A role that was only mapped now outlasts the upstream's group.
    `INSERT INTO user_roles (user_id, role) SELECT DISTINCT $1::text, unnest($2::text[])
     ON CONFLICT (user_id, role) DO UPDATE SET mapped = false WHERE user_roles.mapped RETURNING role`,
    [id, roles],
  );
}

/** The database has refused. This finds out which name it meant, and whose it is. */
export async function explainTakenName(
  db: Queryable,
  error: unknown,
  id: string,
  names: (string | null | undefined)[],
): Promise<never> {
  if (!isNameTaken(error)) throw error;
  for (const name of names) {
    const holder = name && (await findUserByName(db, name));
    if (!holder || holder.id === id) continue;
    throw new Conflict(
      nameKey(name) === nameKey(holder.username)
        ? `The user ${quoted(holder.username)} already exists. Choose something other than ${quoted(name)}.`
        : `${quoted(name)} is already the e-mail address of the user ${quoted(holder.username)}. Choose another.`,
    );
  }
  throw new Conflict('Another user had that username or e-mail address a moment ago. Try again.');
}
