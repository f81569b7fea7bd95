import type { Command } from 'commander';
import { withDirectories } from '../core/upstreams/directory-names.ts';
import type { AttributeChange } from '../core/users/attributes.ts';
import {
  addUser,
  addUserIfAbsent,
  deleteUser,
  disableUser,
  enableUser,
  giveRole,
  signOutUser,
  takeRole,
  updateUser,
} from '../core/users/changes.ts';
import { deactivatedBy, detailsOf, listUsers, requireUser, summarizeUser } from '../core/users/details.ts';
import { resetFactors } from '../core/users/factors/factors.ts';
import { Hasher } from '../core/users/hasher.ts';
import { INVITE_DAYS, inviteUser } from '../core/users/invite.ts';
import type { Reading } from '../core/users/names/meaning.ts';
import { isAddressOf } from '../core/users/names/rules.ts';
import { quoted } from '../core/users/names/syntax.ts';
import { checkNewPassword } from '../core/users/passwords.ts';
import { setPassword } from '../core/users/set-password.ts';
import { Throttle } from '../core/users/throttle/throttle.ts';
import { unlinkUser } from '../core/users/upstream-links.ts';
import { findUserById, findUserByName, type User } from '../core/users/user.ts';
import type { Config } from '../platform/config/types.ts';
import type { Database } from '../platform/store/database.ts';
import type { Store } from '../platform/store/open.ts';
import { withStore } from './context.ts';
import { printPages, printResult } from './output.ts';
import { passwordSource } from './password-input.ts';
import { printUser, USER_LIST } from './user-output.ts';

interface AddOptions {
  email?: string;
  role?: string[];
  ifAbsent?: boolean;
}

interface UpdateOptions {
  username?: string;
  email?: string;
  attribute?: AttributeChange[];
}

export async function add(command: Command, username: string, options: AddOptions): Promise<void> {
  const getPassword = await passwordSource(command);
  await withStore(command, async ({ db }, config) => {
    const [hasher, rules] = [new Hasher(), withDirectories(config)];
    const describe = async () => ({
      password: await getPassword((password) => checkNewPassword(config, password, { username, email: options.email })),
      email: options.email || null,
      roles: options.role,
    });
    const holderNotice = await watchAddressHolder(db, options.email);
    const { user, added } = options.ifAbsent
      ? await addUserIfAbsent(db, hasher, rules, username, describe)
      : { user: await addUser(db, hasher, rules, { username, ...(await describe()) }), added: true };
    const outcome = added
      ? `Added the user ${quoted(user.username)}, with the id ${user.id}.`
      : `The user ${quoted(user.username)} already exists. Nothing was changed.`;
    printResult(command, summarizeUser(await detailsOf(db, user)), outcome, ...(await holderNotice()));
  });
}

/** An address that an admin enters is taken from whoever holds it unverified. The result says so, if that happened. */
async function watchAddressHolder(db: Database, email: string | undefined): Promise<() => Promise<string[]>> {
  const before = email ? await findUserByName(db, email) : undefined;
  return async () => {
    const after = before && (await findUserById(db, before.id));
    if (!after || (after.email === before.email && after.username === before.username)) return [];
    return [
      `Another user had that address and never verified it. They lost it, and sign in as ${quoted(after.username)}.`,
    ];
  };
}

export function invite(command: Command, email: string, options: Pick<AddOptions, 'role'>): Promise<void> {
  return withStore(command, async (store, config) => {
    const holderNotice = await watchAddressHolder(store.db, email);
    const { user, link = null } = await inviteUser(store, config, email, options.role);
    const next = link
      ? `No mail is configured, so pass on this link. It works once, for ${INVITE_DAYS} days:\n${link}`
      : 'The mail is queued, and a running server sends it.';
    const outcome = { id: user.id, username: user.username, email: user.email, mail_queued: !link, link };
    printResult(command, outcome, ...`Invited ${quoted(email)}. ${next}`.split('\n'), ...(await holderNotice()));
  });
}

export function list(command: Command): Promise<void> {
  return withStore(command, ({ db }) => printPages(command, listUsers(db), USER_LIST));
}

export function show(command: Command, name: string): Promise<void> {
  return withUser(command, name, async ({ db }, user) => printUser(await detailsOf(db, user), command.opts()));
}

export function update(command: Command, name: string, { username, email, attribute }: UpdateOptions): Promise<void> {
  if (username === undefined && email === undefined && attribute === undefined) {
    command.error('error: say what to change, with --username, --email or --attribute.');
  }
  return change(command, name, async ({ db }, user, config) => {
    const changes = { username, email: email === '' ? null : email, attributes: attribute };
    const updated = await updateUser(db, user.id, changes, withDirectories(config));
    const done = `Updated the user ${quoted(updated.username)}.`;
    if (username !== undefined || !isAddressOf(user, user.username) || isAddressOf(user, updated.email ?? ''))
      return done;
    return updated.username === user.username
      ? `${done} Their old address stays as their username, and still signs in. Change that with --username.`
      : `${done} Their username was their old address, and has followed it.`;
  });
}

export async function changePassword(command: Command, name: string): Promise<void> {
  const getPassword = await passwordSource(command);
  await change(command, name, async ({ db }, user, config) => {
    const password = await getPassword((typed) => checkNewPassword(config, typed, user));
    await setPassword(db, new Hasher(), config, user.id, password);
    return `Set a new password for ${quoted(user.username)}, and ended their sessions and tokens.${linksRemoved(user)}`;
  });
}

function linksRemoved({ links, upstream }: User): string {
  const added = links.filter((link) => link.upstream !== upstream).map((link) => quoted(link.upstream));
  return added.length > 0 ? ` Removed their links to ${added.join(', ')}.` : '';
}

export function disable(command: Command, name: string): Promise<void> {
  return change(command, name, async ({ db }, user) => {
    await disableUser(db, user.id);
    return `Disabled ${quoted(user.username)}, and ended their sessions and tokens.`;
  });
}

export function enable(command: Command, name: string): Promise<void> {
  return change(command, name, async ({ db }, user) => {
    await enableUser(db, user.id);
    const upstream = deactivatedBy(await detailsOf(db, user));
    return upstream
      ? `The upstream ${upstream} has deactivated ${quoted(user.username)}, so they still cannot sign in. Activate them there; they are not disabled here.`
      : `Enabled ${quoted(user.username)}.`;
  });
}

export function unlock(command: Command, name: string): Promise<void> {
  return change(command, name, async ({ db, sealer }, user) => {
    await new Throttle(db, () => sealer).unlock(user);
    return `Unlocked ${quoted(user.username)}.`;
  });
}

export function signOut(command: Command, name: string): Promise<void> {
  return change(command, name, async ({ db }, user) => {
    await signOutUser(db, user.id);
    return `Ended the sessions and tokens of ${quoted(user.username)}.`;
  });
}

export function resetMfa(command: Command, name: string): Promise<void> {
  return change(command, name, async ({ db }, user) => {
    await resetFactors(db, user.id);
    return `Removed the second factors of ${quoted(user.username)}, and ended their sessions and tokens.${linksRemoved(user)}`;
  });
}

export function unlink(command: Command, name: string, upstream: string): Promise<void> {
  return change(command, name, async ({ db }, user) => {
    await unlinkUser(db, user.id, upstream);
    return `Unlinked ${quoted(upstream)} from ${quoted(user.username)}, and ended the sign-ins that came through it.`;
  });
}

export function remove(command: Command, name: string): Promise<void> {
  return withUser(command, name, async ({ db }, user) => {
    const details = await detailsOf(db, user);
    await deleteUser(db, user.id);
    printResult(command, summarizeUser(details), `Deleted the user ${quoted(user.username)}.`);
  });
}

export function addRole(command: Command, name: string, role: string): Promise<void> {
  return change(command, name, async ({ db }, user) => {
    await giveRole(db, user.id, role);
    return `${quoted(user.username)} has the role ${quoted(role)}.`;
  });
}

export function removeRole(command: Command, name: string, role: string): Promise<void> {
  return change(command, name, async ({ db }, user) => {
    await takeRole(db, user.id, role);
    return (await detailsOf(db, user)).roles.includes(role)
      ? `${quoted(user.username)} still has the role ${quoted(role)}, because another of their roles includes it.`
      : `${quoted(user.username)} does not have the role ${quoted(role)} now.`;
  });
}

type UserWork<T> = (store: Store, user: User, config: Config) => Promise<T>;

function withUser(command: Command, name: string, work: UserWork<void>): Promise<void> {
  return withStore(command, async (store, config) => {
    const user = await requireUser(store.db, name, { upstreams: config.upstreams, by: command.opts<Reading>().by });
    await work(store, user, config);
  });
}

/** Runs `work` on the named user. Then prints the sentence that it returns or, with `--json`, the user. */
function change(command: Command, name: string, work: UserWork<string>): Promise<void> {
  return withUser(command, name, async (store, user, config) => {
    const outcome = await work(store, user, config);
    printResult(command, summarizeUser(await detailsOf(store.db, user)), outcome);
  });
}
