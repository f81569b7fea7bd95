import { randomUUID } from 'node:crypto';
import { record } from '../../core/audit/events.ts';
import type { Identity } from '../../core/upstreams/connector.ts';
import { createUser, refreshClaims } from '../../core/upstreams/identities.ts';
import {
  bindPerson,
  forgetDeletion,
  groupsOf,
  isDisabledByAdmin,
  matchKey,
  matchOf,
  type Person,
  profileOf,
  SELECT_PEOPLE,
  subjectKey,
  valuesToMatch,
} from '../../core/upstreams/provisioned/people.ts';
import { noteGone, rolesFor } from '../../core/upstreams/roles.ts';
import { endSignIns, removeUser, setDisabled } from '../../core/users/changes.ts';
import { requireUserById } from '../../core/users/details.ts';
import { isSearchable, nameKey } from '../../core/users/names/syntax.ts';
import { removeLink, replaceMappedRoles } from '../../core/users/upstream-links.ts';
import type { LinkStatus, User } from '../../core/users/user.ts';
import { applyOperations, type Operation } from './patch.ts';
import { noSuch, type Scope } from './reading.ts';
import { type Resource, USERS } from './schemas.ts';
import { checkResource } from './values.ts';

// Each function here runs in a transaction that holds the upstream's provisioning lock.

interface Link {
  userId: string;
  subject: string;
}

/** The claims that a link's name is taken from. */
const NAME_CLAIMS = ['preferred_username', 'upn'];

function columnsOf({ resource, active }: Person): unknown[] {
  const { externalId, userName = '', emails } = valuesToMatch(resource);
  const keys = [
    externalId && matchKey('externalId', externalId),
    matchKey('userName', userName),
    emails && matchKey('emails', emails),
  ];
  const displayKey = typeof resource.displayName === 'string' ? nameKey(resource.displayName) : null;
  const stored = [active, JSON.stringify(resource), nameKey(userName), displayKey];
  return [...stored, resource.externalId, keys.filter(Boolean), new Date()];
}

function toMatch({ upstream }: Scope, resource: Resource): { value: string; key: string } | undefined {
  const { attribute } = matchOf(upstream);
  const value = valuesToMatch(resource)[attribute];
  return value === undefined ? undefined : { value, key: matchKey(attribute, value) };
}

const NOT_PROVISIONED = `SELECT l.user_id AS "userId", l.subject FROM upstream_links l JOIN users u ON u.id = l.user_id
  WHERE l.upstream = $1 AND NOT l.migrated
    AND NOT EXISTS (SELECT FROM scim_users s WHERE (s.upstream, s.subject) = (l.upstream, l.subject))`;

/** Those who last signed in before SCIM was set up, and so have no claim on record. */
const BEFORE_SCIM = 'l.match_key IS NULL AND u.upstream = $1';

/** The one user who has signed in as this person and is not provisioned yet, locked. */
async function signedInAs(scope: Scope, resource: Resource): Promise<Link | undefined> {
  const { db, upstream } = scope;
  const wanted = toMatch(scope, resource);
  if (!wanted) return undefined;
  const { claim } = matchOf(upstream);
  const ways = [['l.match_key = $2', wanted.key]];
  if (claim === 'sub') ways.push(['l.subject = $2', wanted.value]);
  if (claim === 'email') {
    const address = 'lower(u.email COLLATE "C") = lower($2 COLLATE "C")';
    ways.push([`${BEFORE_SCIM} AND u.email_verified AND ${address}`, wanted.value]);
  }
  if (NAME_CLAIMS.includes(claim)) {
    const name = `${upstream.id}:${wanted.value}`;
    // The key finds them by its index, and is also that of look-alike names.
    const same = 'u.username_key = $2 AND lower(u.username COLLATE "C") = lower($3 COLLATE "C")';
    ways.push([`${BEFORE_SCIM} AND ${same}`, nameKey(name), name]);
  }
  for (const [condition, ...values] of ways) {
    const sql = `${NOT_PROVISIONED} AND ${condition} LIMIT 2 FOR NO KEY UPDATE OF u`;
    const [link, another] = await db.query<Link>(sql, [upstream.id, ...values]);
    if (link) return another ? undefined : link;
  }
  return undefined;
}

/** Whoever else signed in with this person's claim goes with them. A mere namesake is made to sign in, and so be matched. */
async function signOutDoubles(scope: Scope, person: Person): Promise<void> {
  const { db, upstream } = scope;
  const claimed = `${NOT_PROVISIONED} AND l.match_key = $2 FOR NO KEY UPDATE OF u`;
  for (const { userId } of await db.query<Link>(claimed, [upstream.id, toMatch(scope, person.resource)?.key])) {
    await noteGone(db, userId, upstream.id);
  }
  if (person.matched) return;
  const sql = `${NOT_PROVISIONED} AND ${BEFORE_SCIM} AND u.username_key = $2 FOR NO KEY UPDATE OF u`;
  const name = nameKey(`${upstream.id}:${person.resource.userName}`);
  for (const { userId } of await db.query<Link>(sql, [upstream.id, name])) {
    await endSignIns(db, userId);
    await record(db, { event: 'user.signed_out', userId, details: { upstream: upstream.id } });
  }
}

async function lockPerson({ db, upstream }: Scope, id: string): Promise<Person | undefined> {
  if (!isSearchable(id)) return undefined;
  const found = `${SELECT_PEOPLE} AND id = $2`;
  await db.query(`SELECT FROM users WHERE id = (SELECT "userId" FROM (${found}) p) FOR NO KEY UPDATE`, [
    upstream.id,
    id,
  ]);
  return (await db.query<Person>(found, [upstream.id, id]))[0];
}

/** Undefined for a local user who has unlinked the account. */
async function accountOf({ db, upstream }: Scope, person: Person): Promise<[User, LinkStatus] | undefined> {
  const linked = await db.query('SELECT FROM upstream_links WHERE upstream = $1 AND subject = $2 AND user_id = $3', [
    upstream.id,
    person.subject,
    person.userId,
  ]);
  const user = await requireUserById(db, person.userId);
  const link = user.links.find((one) => one.upstream === upstream.id);
  return linked.length > 0 && link ? [user, link] : undefined;
}

export async function addPerson(scope: Scope, operations: Operation[]): Promise<string> {
  const { db, upstream } = scope;
  const resource = { active: true, ...applyOperations(USERS, {}, operations) };
  checkResource(USERS, resource);
  const link = await signedInAs(scope, resource);
  const subject = link?.subject ?? randomUUID();
  const userId = link?.userId ?? (await createUser(db, upstream, profileOf({ resource, subject })));
  const id = randomUUID();
  const person: Person = { id, userId, subject, matched: false, active: resource.active, resource, roles: [] };
  await db.query(
    `INSERT INTO scim_users (upstream, id, user_id, subject, matched, active, resource, name_key, display_key,
       external_id, match_keys, created_at, updated_at)
     VALUES ($1, $2, $3, $4, false, $5, $6, $7, $8, $9, $10, $11, $11)`,
    [upstream.id, id, userId, subject, ...columnsOf(person)],
  );
  if (link) {
    await settle(scope, await bindPerson(db, upstream, person, subject, userId));
  } else {
    await refreshProfile(scope, person, await requireUserById(db, userId));
    await record(db, { event: 'user.created', userId, details: { upstream: upstream.id } });
    await settle(scope, person);
  }
  return id;
}

/** With `whole`, the operations build the resource from nothing. */
export async function changePerson(scope: Scope, id: string, operations: Operation[], whole: boolean): Promise<void> {
  const { db, upstream } = scope;
  const before = await lockPerson(scope, id);
  if (!before) throw noSuch(USERS);
  const resource = applyOperations(USERS, whole ? {} : before.resource, operations);
  // Only `active: true` lets someone in again, and not a request that leaves it out.
  const person = { ...before, resource, active: Boolean(resource.active ?? before.active) };
  if (whole) resource.active = person.active;
  checkResource(USERS, resource);
  await db.query(
    `UPDATE scim_users SET active = $3, resource = $4, name_key = $5, display_key = $6, external_id = $7,
       match_keys = $8, updated_at = $9
     WHERE upstream = $1 AND id = $2`,
    [upstream.id, id, ...columnsOf(person)],
  );
  const link = person.matched ? undefined : await signedInAs(scope, resource);
  await settle(scope, link ? await bindPerson(db, upstream, person, link.subject, link.userId) : person, before);
}

/** Brings the user in line with what SCIM says. Of a linked local user, only the link and its roles follow it. */
async function settle(scope: Scope, person: Person, before?: Person): Promise<void> {
  const { db, upstream } = scope;
  const key = toMatch(scope, person.resource)?.key;
  const wasDisabled = key !== undefined && (await forgetDeletion(db, upstream.id, key));
  if (!person.active) await signOutDoubles(scope, person);
  const [user, link] = (await accountOf(scope, person)) ?? [];
  if (!user || !link) return;
  if (user.upstream === upstream.id) {
    await refreshProfile(scope, person, user, before);
    if (wasDisabled) await setDisabled(db, user.id, true);
    else if (user.disabled === person.active && !(await isDisabledByAdmin(db, user.id))) {
      await setDisabled(db, user.id, !person.active, upstream.id);
    }
  }
  if (!person.active) return noteGone(db, user.id, upstream.id);
  if (link.gone) {
    await db.query('UPDATE upstream_links SET gone = false WHERE upstream = $1 AND user_id = $2', [
      upstream.id,
      user.id,
    ]);
  }
  if (link.gone || before?.userId !== person.userId) await giveRoles(scope, person);
}

/** What only a sign-in sends, such as a picture or that an address is verified, stays. */
async function refreshProfile({ db, upstream }: Scope, person: Person, user: User, before?: Person): Promise<void> {
  const [row] = await db.query<{ sent: Identity['attributes'] | null }>(
    'SELECT upstream_attributes AS sent FROM users WHERE id = $1',
    [user.id],
  );
  const [now, earlier] = [profileOf(person), before && profileOf(before)];
  const email = now.email ?? (earlier?.email ? undefined : (user.email ?? undefined));
  const named = Object.entries(now.attributes).filter(([name, value]) => value ?? earlier?.attributes[name]);
  const isSameAddress = matchKey('emails', email ?? '') === matchKey('emails', user.email ?? '');
  await refreshClaims(db, {}, user, upstream, {
    ...now,
    email,
    emailVerified: isSameAddress ? user.emailVerified : undefined,
    attributes: { ...row?.sent, ...Object.fromEntries(named) },
  });
}

/** Replaces what their SCIM groups gave, and leaves what only the groups of their last sign-in did. */
async function giveRoles(scope: Scope, person: Person): Promise<void> {
  const { db, upstream } = scope;
  const [, link] = (person.active && (await accountOf(scope, person))) || [];
  const roles = link ? rolesFor(upstream, await groupsOf(db, upstream.id, person.id, link.tenant)) : [];
  await db.query('UPDATE scim_users SET roles = $3, roles_due = false WHERE upstream = $1 AND id = $2', [
    upstream.id,
    person.id,
    roles,
  ]);
  if (!link) return;
  const others = link.roles.filter((role) => !person.roles.includes(role));
  await replaceMappedRoles(db, person.userId, upstream.id, [...new Set([...others, ...roles])].sort());
}

/** For some of those whose groups have changed. Gives whether there may be more. */
export async function giveDueRoles(scope: Scope, most: number): Promise<boolean> {
  const due = await scope.db.query<{ id: string }>(
    'SELECT id FROM scim_users WHERE upstream = $1 AND roles_due LIMIT $2',
    [scope.upstream.id, most],
  );
  for (const { id } of due) {
    const person = await lockPerson(scope, id);
    if (person) await giveRoles(scope, person);
  }
  return due.length === most;
}

export async function deletePerson(scope: Scope, id: string): Promise<void> {
  const { db, upstream } = scope;
  const person = await lockPerson(scope, id);
  if (!person) throw noSuch(USERS);
  const [user] = (await accountOf(scope, person)) ?? [];
  const isOurs = user?.upstream === upstream.id;
  const keys = [toMatch(scope, person.resource)?.key, person.matched && subjectKey(person.subject)];
  await db.query(
    `INSERT INTO scim_deleted (upstream, key, disabled) SELECT $1, unnest($2::text[]), $3
     ON CONFLICT (upstream, key) DO UPDATE SET disabled = scim_deleted.disabled OR excluded.disabled`,
    [upstream.id, keys.filter(Boolean), isOurs && (await isDisabledByAdmin(db, person.userId))],
  );
  await signOutDoubles(scope, person);
  await db.query('DELETE FROM scim_users WHERE upstream = $1 AND id = $2', [upstream.id, id]);
  if (user) await (isOurs ? removeUser(db, user.id) : removeLink(db, user.id, upstream.id));
}
