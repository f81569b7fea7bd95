import { Missing, type Refusal } from '../../platform/refusal.ts';
import type { Queryable } from '../../platform/store/database.ts';
import { meantUserId, type Reading } from './names/meaning.ts';
import { nameKey, quoted } from './names/syntax.ts';
import { findUserById, findUserByName, USER_JSON, type User, type UserJson, userFromJson } from './user.ts';

const PAGE_SIZE = 1000;

/** An account at an upstream. A user who came from one has that one alone. */
export interface UpstreamAccount {
  upstream: string;
  subject: string;
  /** What the upstream calls them. */
  name: string | null;
  /** The user has moved here from it, and it no longer signs them in. */
  migrated: boolean;
}

/** What an upstream's SCIM has of a user. */
export interface Provisioned {
  upstream: string;
  /** Their id in SCIM. */
  id: string;
  active: boolean;
  /** False until a sign-in has been found to be theirs. */
  matched: boolean;
}

/** A user as an admin sees them. */
export interface UserDetails extends User {
  /** The roles given by name, without their includes. */
  givenRoles: string[];
  hasPassword: boolean;
  upstreamLinks: UpstreamAccount[];
  provisioned: Provisioned[];
}

interface DetailsRow {
  user: UserJson;
  key: string;
  given_roles: string[];
  has_password: boolean;
  upstream_links: UpstreamAccount[];
  provisioned: Provisioned[];
}

const SELECT_DETAILS = `
  SELECT ${USER_JSON} AS user, u.username_key AS key, u.password_hash IS NOT NULL AS has_password,
    ARRAY(SELECT role FROM user_roles WHERE user_id = u.id) AS given_roles,
    to_json(ARRAY(
      SELECT json_build_object('upstream', l.upstream, 'subject', l.subject, 'name', l.name, 'migrated', l.migrated)
      FROM upstream_links l WHERE l.user_id = u.id
        AND NOT EXISTS (SELECT FROM scim_users s WHERE s.user_id = u.id AND NOT s.matched)
      ORDER BY l.upstream)) AS upstream_links,
    to_json(ARRAY(
      SELECT json_build_object('upstream', s.upstream, 'id', s.id, 'active', s.active, 'matched', s.matched)
      FROM scim_users s WHERE s.user_id = u.id ORDER BY s.upstream)) AS provisioned
  FROM users u`;

/** The user that an admin means by a username, an e-mail address or an id. A name that can mean two is refused. */
export async function requireUser(db: Queryable, name: string, reading?: Reading): Promise<User> {
  const id = await meantUserId(db, name, reading);
  if (id === undefined) throw noSuchUser(name);
  return requireUserById(db, id);
}

export async function requireUserById(db: Queryable, id: string): Promise<User> {
  const user = await findUserById(db, id);
  if (!user) throw noSuchUser(id);
  return user;
}

export async function findUserByUsername(db: Queryable, username: string): Promise<User | undefined> {
  const user = await findUserByName(db, username);
  return user && nameKey(user.username) === nameKey(username) ? user : undefined;
}

export function noSuchUser(name: string): Refusal {
  return new Missing(`There is no user ${quoted(name)}.`, { hint: 'To see them all: grantor users list' });
}

export async function detailsOf(db: Queryable, { id }: User): Promise<UserDetails> {
  const [details] = await detailsOfEach(db, [id]);
  if (!details) throw noSuchUser(id);
  return details;
}

/** All users by username, a page at a time. Each page is its own query, so a slow reader holds nothing open. */
export async function* listUsers(db: Queryable): AsyncGenerator<UserDetails[]> {
  let after = '';
  for (;;) {
    const rows = await db.query<DetailsRow>(
      `${SELECT_DETAILS} WHERE u.username_key > $1 ORDER BY u.username_key LIMIT ${PAGE_SIZE}`,
      [after],
    );
    const last = rows.at(-1);
    if (!last) return;
    yield rows.map(detailsFromRow);
    after = last.key;
  }
}

function detailsFromRow(row: DetailsRow): UserDetails {
  return {
    ...userFromJson(row.user),
    givenRoles: row.given_roles.sort(),
    hasPassword: row.has_password,
    upstreamLinks: row.upstream_links,
    provisioned: row.provisioned,
  };
}

export function describeAccount({ subject, name }: UpstreamAccount): string {
  return name === null || name === subject ? subject : `${name} (${subject})`;
}

/** The user's own upstream, if its SCIM keeps them out. A local user only loses the link. */
export function deactivatedBy({ upstream, provisioned }: UserDetails): string | undefined {
  return provisioned.find((one) => one.upstream === upstream && !one.active)?.upstream;
}

export function describeProvisioned({ active, matched }: Provisioned): string {
  return `${active ? 'active' : 'inactive'} there${matched ? '' : ', matches no sign-in yet'}`;
}

/** In the order of `ids`, less those that are gone. */
export async function detailsOfEach(db: Queryable, ids: string[]): Promise<UserDetails[]> {
  const rows = await db.query<DetailsRow>(
    `${SELECT_DETAILS} WHERE u.id = ANY ($1) ORDER BY array_position($1::text[], u.id)`,
    [ids],
  );
  return rows.map(detailsFromRow);
}

export async function hasPassword(db: Queryable, userId: string): Promise<boolean> {
  return (await db.query('SELECT FROM users WHERE id = $1 AND password_hash IS NOT NULL', [userId])).length > 0;
}

/** A user as the commands and the admin API give them in JSON. */
export function summarizeUser(user: UserDetails) {
  return {
    id: user.id,
    username: user.username,
    email: user.email,
    email_verified: user.emailVerified,
    disabled: user.disabled,
    has_password: user.hasPassword,
    has_second_factor: user.hasSecondFactor,
    must_enrol: user.mustEnrol,
    upstream: user.upstream,
    upstream_links: user.upstreamLinks,
    provisioned: user.provisioned.length > 0 ? user.provisioned : undefined,
    roles: user.givenRoles,
    effective_roles: user.roles,
    attributes: user.attributes,
    created_at: user.createdAt,
    updated_at: user.updatedAt,
  };
}
