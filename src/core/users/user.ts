import { type Prepared, prepared, type Queryable } from '../../platform/store/database.ts';
import { isSearchable, nameKey } from './names/syntax.ts';

/** What an upstream last said of one of a user's accounts there. */
export interface LinkStatus {
  upstream: string;
  /** When it said so, in milliseconds since 1970. */
  checkedAt: number;
  /** The account is deleted or disabled there. */
  gone: boolean;
  tenant: string | null;
  /** What its groups gave. */
  roles: string[];
}

export interface User {
  /** The `sub` claim. */
  id: string;
  username: string;
  email: string | null;
  emailVerified: boolean;
  disabled: boolean;
  /** The id of the upstream that vouches for them. Null for a local user, linked or not. */
  upstream: string | null;
  /** An authenticator app or a passkey. */
  hasSecondFactor: boolean;
  /** They had a second factor where they were imported from, and have yet to set one up here. */
  mustEnrol: boolean;
  /** Goes up whenever the user's sign-ins are ended. A session or grant with another number is over. */
  epoch: number;
  /** Goes up whenever they sign out another device. A half-finished login with another number is over. */
  signOuts: number;
  /** The links that can sign them in, with the one that they come from. */
  links: LinkStatus[];
  attributes: Record<string, unknown>;
  /** With their includes expanded, and sorted. */
  roles: string[];
  createdAt: Date;
  /** When the username, e-mail address or attributes last changed. */
  updatedAt: Date;
}

/** What `USER_JSON` yields. */
export interface UserJson extends Omit<User, 'createdAt' | 'updatedAt'> {
  createdAt: string;
  updatedAt: string;
}

/** A SQL expression over a `users u` row, so that a user can be loaded in the same query as something else. */
export const USER_JSON = `json_build_object(
  'id', u.id, 'username', u.username, 'email', u.email, 'emailVerified', u.email_verified,
  'disabled', u.disabled, 'hasSecondFactor', u.has_second_factor, 'epoch', u.epoch, 'attributes', u.attributes,
  'mustEnrol', u.must_enrol, 'createdAt', u.created_at, 'updatedAt', u.updated_at, 'upstream', u.upstream,
  'signOuts', u.sign_outs,
  'links', ARRAY(
    SELECT json_build_object('upstream', l.upstream, 'checkedAt', extract(epoch FROM l.checked_at) * 1000,
      'gone', l.gone, 'tenant', l.tenant, 'roles', l.roles)
    FROM upstream_links l WHERE l.user_id = u.id AND NOT l.migrated),
  'roles', ARRAY(
    SELECT unnest(roles.expanded) FROM user_roles JOIN roles ON roles.name = user_roles.role
    WHERE user_roles.user_id = u.id))`;

/** A SQL condition that picks the `users u` row whose sign-in name has the key `$1`. */
export const HAS_NAME_KEY = 'u.id = (SELECT user_id FROM sign_in_names WHERE key = $1)';

export function userFromJson(value: UserJson): User {
  return {
    ...value,
    roles: [...new Set(value.roles)].sort(),
    createdAt: new Date(value.createdAt),
    updatedAt: new Date(value.updatedAt),
  };
}

const findingWhere = (condition: string): Prepared =>
  prepared(`SELECT ${USER_JSON} AS user FROM users u WHERE ${condition}`);
const [BY_ID, BY_NAME] = [findingWhere('u.id = $1'), findingWhere(HAS_NAME_KEY)];

export async function findUserById(db: Queryable, id: string): Promise<User | undefined> {
  return isSearchable(id) ? findUser(db, BY_ID, id) : undefined;
}

export async function findUserByName(db: Queryable, usernameOrEmail: string): Promise<User | undefined> {
  return isSearchable(usernameOrEmail) ? findUser(db, BY_NAME, nameKey(usernameOrEmail)) : undefined;
}

async function findUser(db: Queryable, statement: Prepared, value: string): Promise<User | undefined> {
  const [row] = await db.query<{ user: UserJson }>(statement, [value]);
  return row && userFromJson(row.user);
}
