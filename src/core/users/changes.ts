import { randomUUID } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import type { Config } from '../../platform/config/types.ts';
import { Refusal } from '../../platform/refusal.ts';
import type { Database, Queryable } from '../../platform/store/database.ts';
import { type Details, record } from '../audit/events.ts';
import { type AttributeChange, type Attributes, changeAttributes, checkAttributes } from './attributes.ts';
import { findUserByUsername, noSuchUser, requireUserById } from './details.ts';
import type { Hasher } from './hasher.ts';
import { cancelLinks } from './links.ts';
import { queueNotices, type SignIn } from './logout-notices.ts';
import { type AdminNameRules, refuseDirectoryName } from './names/directories.ts';
import { checkEmail, checkUsername, isSearchable, nameKey } from './names/syntax.ts';
import { explainTakenName, insertUser, setNames, usernameWith } from './names/writes.ts';
import { checkNewPassword } from './passwords.ts';
import { missingRoles, noSuchRole, requireRoles } from './roles.ts';
import type { User } from './user.ts';

type Rules = Pick<Config, 'passwords'> & AdminNameRules;
/** Runs first in the change's transaction, and can refuse by throwing. */
export type Check = (tx: Queryable) => Promise<void>;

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

export async function addUser(db: Database, hasher: Hasher, config: Rules, user: NewUser): Promise<User> {
  const { username, password, email = null, roles = [], attributes = {} } = user;
  checkUsername(username);
  if (email !== null) checkEmail(email);
  checkAttributes(attributes);
  checkNewPassword(config, password, { username, email });
  await refuseDirectoryName(config, username, email);
  const hash = await hasher.hash(password);
  const id = randomUUID();
  const adding = db.transaction(async (tx) => {
    await insertUser(tx, config, 'admin', { id, username, email, emailVerified: email !== null, hash, attributes });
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
  config: Rules,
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

/** `rules` is needed to change a name. */
export async function updateUser(
  db: Database,
  id: string,
  update: UserUpdate,
  rules: AdminNameRules = {},
): Promise<User> {
  if (typeof update.email === 'string') checkEmail(update.email);
  if (update.username !== undefined) checkUsername(update.username);
  const before = await requireUserById(db, id);
  await checkRenaming(before, update, rules);
  const updating = changeUser(db, id, async (tx) => {
    const user = await requireUserById(tx, id);
    const { username = usernameWith(user, update.email), email = user.email } = update;
    const emailVerified = update.email === undefined ? user.emailVerified : email !== null;
    // Or they would work again if the address were changed back.
    if (email !== user.email) await cancelLinks(tx, id);
    const attributes = update.attributes ? changeAttributes(user.attributes, update.attributes) : user.attributes;
    await setNames(tx, rules, 'admin', user, { username, email, emailVerified });
    // What is set here outlasts the upstream's sending it.
    await tx.query(
      'UPDATE users SET attributes = $2, upstream_attributes = upstream_attributes - $3::text[] WHERE id = $1',
      [id, JSON.stringify(attributes), update.attributes?.map(([key]) => key) ?? []],
    );
    const updated = await requireUserById(tx, id);
    await record(tx, { event: 'user.updated', userId: id, details: differences(user, updated) });
    return updated;
  });
  return updating.catch((error) => explainTakenName(db, error, id, [update.username, update.email]));
}

/** A name in a directory where the user has an account may be their own. */
async function checkRenaming(user: User, update: UserUpdate, rules: AdminNameRules): Promise<void> {
  const { email, username = usernameWith(user, email) } = update;
  if (nameKey(username) === nameKey(user.username)) return;
  const verified = email === undefined && user.emailVerified ? user.email : (email ?? null);
  const ownUpstreams = user.links.map(({ upstream }) => upstream);
  await refuseDirectoryName(rules, username, verified, ownUpstreams);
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

export function disableUser(db: Database, id: string, check?: Check): Promise<void> {
  return changeUser(db, id, async (tx) => {
    await check?.(tx);
    await setDisabled(tx, id, true);
  });
}

export function enableUser(db: Database, id: string): Promise<void> {
  return changeUser(db, id, (tx) => setDisabled(tx, id, false));
}

/** The user is locked. `upstream` is set where its provisioning asks for this, and not an admin. */
export async function setDisabled(tx: Queryable, id: string, disabled: boolean, upstream?: string): Promise<void> {
  await tx.query('UPDATE users SET disabled = $2, disabled_by_scim = $3 WHERE id = $1', [
    id,
    disabled,
    disabled && upstream !== undefined,
  ]);
  await record(tx, { event: disabled ? 'user.disabled' : 'user.enabled', userId: id, details: { upstream } });
  if (disabled) await endSignIns(tx, id);
}

export function signOutUser(db: Database, id: string, check?: Check): Promise<void> {
  return changeUser(db, id, async (tx) => {
    await check?.(tx);
    await endSignIns(tx, id);
    await record(tx, { event: 'user.signed_out', userId: id });
  });
}

/** Frees the user's names. Their id is kept, so that it is never anyone else's `sub`. */
export function deleteUser(db: Database, id: string, check?: Check): Promise<void> {
  return changeUser(db, id, async (tx) => {
    await check?.(tx);
    await removeUser(tx, id);
  });
}

export async function removeUser(tx: Queryable, id: string): Promise<void> {
  // Before the sessions, which is the order in which a login locks the two.
  await tx.query('SELECT FROM users WHERE id = $1 FOR UPDATE', [id]);
  await endSignIns(tx, id);
  await record(tx, { event: 'user.deleted', userId: id });
  await tx.query('DELETE FROM users WHERE id = $1', [id]);
  await tx.query('INSERT INTO deleted_users (id, deleted_at) VALUES ($1, $2)', [id, new Date()]);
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
export function takeRole(db: Database, id: string, role: string, check?: Check): Promise<void> {
  return changeUser(db, id, async (tx) => {
    await check?.(tx);
    if ((await missingRoles(tx, [role])).length > 0) throw await noSuchRole(tx, role);
    const taken = await tx.query('DELETE FROM user_roles WHERE user_id = $1 AND role = $2 RETURNING 1', [id, role]);
    if (taken.length > 0) await record(tx, { event: 'user.role_removed', userId: id, details: { role } });
  });
}

/** Ends all the user's sessions and tokens. The new epoch catches those that a login in flight has yet to store. */
export async function endSignIns(tx: Queryable, userId: string): Promise<void> {
  await tx.query('UPDATE users SET epoch = epoch + 1 WHERE id = $1', [userId]);
  const current = await deleteSignIns(tx, userId);
  const apps = await tx.query<SignIn>(
    'DELETE FROM signed_in_apps WHERE user_id = $1 RETURNING client_id AS "clientId", NULL AS sid',
    [userId],
  );
  const past = apps.filter((app) => !current.some(({ clientId }) => clientId === app.clientId));
  await queueNotices(tx, userId, [...current, ...past]);
}

/** Deletes the user's sessions and grants: all of them, or those that came through one upstream. */
export async function deleteSignIns(tx: Queryable, userId: string, upstream?: string): Promise<SignIn[]> {
  const theirs = 'user_id = $1 AND ($2::text IS NULL OR upstream = $2)';
  const ofSessions = await tx.query<SignIn>(
    `WITH ended AS (DELETE FROM sessions WHERE ${theirs} RETURNING uid, client_ids)
     SELECT unnest(client_ids) AS "clientId", uid AS sid FROM ended`,
    [userId, upstream],
  );
  const ofGrants = await tx.query<SignIn>(
    `WITH ended AS (DELETE FROM grants WHERE ${theirs} RETURNING client_id, sid)
     SELECT DISTINCT client_id AS "clientId", sid FROM ended`,
    [userId, upstream],
  );
  return [...ofSessions, ...ofGrants];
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
