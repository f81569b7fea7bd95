import type { Config } from '../../platform/config/types.ts';
import { objectionOf } from '../../platform/refusal.ts';
import type { Queryable } from '../../platform/store/database.ts';
import { type TextKey, text } from '../../platform/text/catalogue.ts';
import { identify } from '../audit/actor.ts';
import { record } from '../audit/events.ts';
import { requireUserById } from './details.ts';
import type { AskDirectories } from './names/directories.ts';
import { judgeName, type Obstacle, reservation } from './names/rules.ts';
import { checkOwnEmail, checkUsername, nameKey } from './names/syntax.ts';
import { insertUser } from './names/writes.ts';
import { checkNewPassword } from './passwords.ts';
import { createMissingRoles } from './roles.ts';
import type { User } from './user.ts';

/** A name that was left out is empty. */
export interface Application {
  username: string;
  email: string;
  password: string;
}

export type Objections = Partial<Application>;

/** Tells no more than the sign-in page does. */
function objectionFrom(obstacle: Obstacle, taken: TextKey): string {
  if (obstacle.kind === 'prefix') return text('name_rule.prefix', { upstream: obstacle.upstream.id });
  if (obstacle.kind === 'domain') return text('name_rule.domain', { upstream: obstacle.upstream.name });
  return text(taken);
}

/** For an address that someone enters for themselves. With mail, it never depends on whether it has an account. */
export async function objectionToAddress(
  db: Queryable,
  config: Config,
  email: string,
  user?: User,
): Promise<string | undefined> {
  const objection = objectionOf(() => checkOwnEmail(email));
  if (objection) return objection;
  const obstacle = config.mail
    ? reservation(config, email, { by: 'owner', user })
    : (await judgeName(db, config, email, { by: 'stranger', user })).obstacle;
  return obstacle && objectionFrom(obstacle, 'name_rule.address_taken');
}

async function objectionToUsername(
  db: Queryable,
  config: Config,
  { username, email }: Application,
): Promise<string | undefined> {
  if (!username) return email ? undefined : text('name_rule.none');
  const objection = objectionOf(() => checkUsername(username));
  if (objection || nameKey(username) === nameKey(email)) return objection;
  // Both kinds of name share one namespace, so this one would occupy an address, or tell that it has an account.
  if (nameKey(username).includes('@')) return text('name_rule.at_sign');
  const { obstacle } = await judgeName(db, config, username, { by: 'stranger' });
  return obstacle && objectionFrom(obstacle, 'name_rule.username_taken');
}

/** Undefined if all is well. With mail, it never depends on whether the address has an account. */
export async function objectionsTo(
  db: Queryable,
  config: Config,
  application: Application,
): Promise<Objections | undefined> {
  const { username, email, password } = application;
  const objections = {
    username: await objectionToUsername(db, config, application),
    email: email || config.mail ? await objectionToAddress(db, config, email) : undefined,
    password: objectionOf(() => checkNewPassword(config, password, { username: username || email, email })),
  };
  return Object.values(objections).some(Boolean) ? objections : undefined;
}

/**
 * A name that a directory's user signs in by is taken, though they have yet to do so. With mail the address will be
 * proved, and is then its owner's. Throws `Unavailable` if a directory cannot be asked.
 */
export async function objectionsFromDirectories(
  ask: AskDirectories,
  config: Config,
  { username, email }: Omit<Application, 'password'>,
): Promise<Objections | undefined> {
  const unproved = { username: nameKey(username) === nameKey(email) ? '' : username, email: config.mail ? '' : email };
  const {
    found,
    outages: [outage],
  } = await ask(Object.values(unproved).filter(Boolean));
  if (found.has(nameKey(unproved.username))) return { username: text('name_rule.username_taken') };
  if (found.has(nameKey(unproved.email))) return { email: text('name_rule.address_taken') };
  if (outage) throw outage;
  return undefined;
}

interface Registrant {
  id: string;
  username: string;
  email: string;
  verified: boolean;
  hash: string;
}

/** If a name was taken meanwhile, this throws what `isNameTaken` knows. */
export async function register(tx: Queryable, config: Config, registrant: Registrant): Promise<User> {
  const { accounts } = config;
  const { id, email, verified, hash } = registrant;
  const username = registrant.username || email;
  identify({ user: id });
  const row = { id, username, email: email || null, emailVerified: verified, hash };
  await insertUser(tx, config, verified ? 'owner' : 'stranger', row);
  await createMissingRoles(tx, accounts.default_roles);
  await tx.query(
    'INSERT INTO user_roles (user_id, role) SELECT $1, name FROM roles WHERE name = ANY($2) FOR KEY SHARE',
    [id, accounts.default_roles],
  );
  await record(tx, { event: 'user.registered', userId: id, details: { roles: accounts.default_roles } });
  return requireUserById(tx, id);
}
