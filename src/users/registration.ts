import { identify } from '../audit/actor.ts';
import { record } from '../audit/events.ts';
import type { Config } from '../config/types.ts';
import { objectionOf } from '../refusal.ts';
import type { Queryable } from '../store/database.ts';
import { releaseAddress } from './addresses.ts';
import { requireUserById } from './directory.ts';
import { checkOwnEmail, checkUsername, nameKey } from './names.ts';
import { checkNewPassword } from './passwords.ts';
import { createMissingRoles } from './roles.ts';
import { findUserByName, type User } from './user.ts';

/** A name that was left out is empty. */
export interface Application {
  username: string;
  email: string;
  password: string;
}

export type Objections = Partial<Application>;

export const USERNAME_TAKEN = 'That username is taken. Choose another.';
export const ADDRESS_TAKEN = 'That address already has an account.';

async function objectionToUsername(db: Queryable, { username, email }: Application): Promise<string | undefined> {
  if (!username) return email ? undefined : 'Enter a username or an e-mail address.';
  const objection = objectionOf(() => checkUsername(username));
  if (objection || nameKey(username) === nameKey(email)) return objection;
  // Both kinds of name share one namespace, so this one would occupy an address, or tell that it has an account.
  if (nameKey(username).includes('@')) return 'A username can have an @ only if it is your e-mail address.';
  return (await findUserByName(db, username)) && USERNAME_TAKEN;
}

/** Undefined if all is well. With mail, it never depends on whether the address has an account. */
export async function objectionsTo(
  db: Queryable,
  config: Config,
  application: Application,
): Promise<Objections | undefined> {
  const { username, email, password } = application;
  const objections = {
    username: await objectionToUsername(db, application),
    email: email || config.mail ? objectionOf(() => checkOwnEmail(email)) : undefined,
    password: objectionOf(() => checkNewPassword(config, password, { username: username || email, email })),
  };
  if (!config.mail && email && (await findUserByName(db, email))) objections.email ??= ADDRESS_TAKEN;
  return Object.values(objections).some(Boolean) ? objections : undefined;
}

export interface Registrant {
  id: string;
  username: string;
  email: string;
  verified: boolean;
  hash: string;
}

/** If a name was taken meanwhile, this throws what `isNameTaken` knows. */
export async function register(tx: Queryable, { accounts }: Config, registrant: Registrant): Promise<User> {
  const { id, email, verified, hash } = registrant;
  const username = registrant.username || email;
  identify({ user: id });
  if (verified) await releaseAddress(tx, email, id);
  await tx.query(
    `INSERT INTO users (id, username, username_key, email, email_key, email_verified, password_hash, created_at, updated_at)
     VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $8)`,
    [id, username, nameKey(username), email || null, nameKey(email) || null, verified, hash, new Date()],
  );
  await createMissingRoles(tx, accounts.default_roles);
  await tx.query(
    'INSERT INTO user_roles (user_id, role) SELECT $1, name FROM roles WHERE name = ANY($2) FOR KEY SHARE',
    [id, accounts.default_roles],
  );
  await record(tx, { event: 'user.registered', userId: id, details: { roles: accounts.default_roles } });
  return requireUserById(tx, id);
}
