import { type Command, InvalidArgumentError, Option } from 'commander';
import type { AttributeChange } from '../core/users/attributes.ts';
import { detailsOf, listUsers, requireUser } from '../core/users/details.ts';
import { isAddressOf } from '../core/users/names/holders.ts';
import type { Reading } from '../core/users/names/meaning.ts';
import { quoted } from '../core/users/names/syntax.ts';
import { checkNewPassword } from '../core/users/passwords.ts';
import { findUserById, findUserByName, type User } from '../core/users/user.ts';
import type { Config } from '../platform/config/types.ts';
import type { Database } from '../platform/store/database.ts';
import { collect, withStore } from './context.ts';
import { addExportCommand } from './export.ts';
import { addImportCommand } from './import.ts';
import { printJson, printLine } from './output.ts';
import { passwordSource } from './password-input.ts';
import { type Format, printUser, printUsers } from './user-output.ts';

interface AddOptions extends Format {
  email?: string;
  role?: string[];
  ifAbsent?: boolean;
}

interface UpdateOptions extends Format {
  username?: string;
  email?: string;
  attribute?: AttributeChange[];
}

const PASSWORD_STDIN = ['--password-stdin', 'read the password from standard input instead of asking for it'] as const;

const loadChanges = () => import('../core/users/changes.ts');
const loadRules = async (config: Config) =>
  (await import('../core/upstreams/directory-names.ts')).withDirectories(config);
const loadHasher = async () => new (await import('../core/users/hasher.ts')).Hasher();

export function addUserCommands(program: Command): void {
  const users = program.command('users').description('manage users');
  const forUser = (name: string, description: string) =>
    users
      .command(name)
      .description(description)
      .argument('<name>', 'a username, an e-mail address or an id')
      .addOption(
        new Option('--by <kind>', 'take <name> only as this, where it can mean two users').choices(['id', 'name']),
      )
      .option('--json', 'print the user as JSON');

  users
    .command('add')
    .description('create a user')
    .argument('<name>', 'the username')
    .option('--email <address>', 'an e-mail address, which counts as verified')
    .option('--role <role>', 'a role to give (repeatable)', collect)
    .option('--if-absent', 'if the username exists, change nothing and succeed')
    .option(...PASSWORD_STDIN)
    .option('--json', 'print the user as JSON')
    .action(add);
  users
    .command('invite')
    .description('create a user, and mail or print a link to set a first password')
    .argument('<email>', 'the e-mail address, which is also the username')
    .option('--role <role>', 'a role to give (repeatable)', collect)
    .option('--json', 'print the outcome as JSON')
    .action(invite);
  forUser('update', "change a user's username, e-mail address or attributes")
    .option('--username <name>', 'a new username')
    .option('--email <address>', "a new e-mail address, which counts as verified; '' removes it")
    .option('--attribute <key=value>', 'set an attribute; an empty value removes it (repeatable)', collectAttribute)
    .action(update);
  users
    .command('list')
    .description('list all users')
    .option('--json', 'print the users as JSON')
    .action((options: Format, command: Command) => withStore(command, ({ db }) => printUsers(listUsers(db), options)));
  forUser('show', 'show one user').action((name: string, options: Format, command: Command) =>
    withStore(command, async ({ db }, config) =>
      printUser(await detailsOf(db, await userNamed(db, config, command, name)), options),
    ),
  );
  forUser('set-password', "set a new password, and end the user's sessions and tokens")
    .option(...PASSWORD_STDIN)
    .action(setPassword);
  forUser('disable', 'keep a user from signing in, and end their sessions and tokens').action(disable);
  forUser('enable', 'let a disabled user sign in again').action(enable);
  forUser('unlock', "lift the delay after a user's wrong passwords or codes").action(unlock);
  forUser('delete', 'delete a user for good').action(remove);
  forUser('sign-out', "end all of a user's sessions and tokens").action(signOut);
  forUser('reset-mfa', "remove a user's second factors, and end their sessions and tokens").action(resetMfa);
  forUser('unlink', 'remove a link to an upstream, with its roles and the sign-ins that came through it')
    .argument('<upstream>', "the upstream's id")
    .action(unlink);
  forUser('add-role', 'give a user a role').argument('<role>').action(addRole);
  forUser('remove-role', 'take a role from a user').argument('<role>').action(removeRole);
  addImportCommand(users);
  addExportCommand(users);
}

async function add(username: string, options: AddOptions, command: Command): Promise<void> {
  const getPassword = await passwordSource(command);
  await withStore(command, async ({ db }, config) => {
    const [{ addUser, addUserIfAbsent }, hasher] = await Promise.all([loadChanges(), loadHasher()]);
    const rules = await loadRules(config);
    const describe = async () => ({
      password: await getPassword((password) => checkNewPassword(config, password, { username, email: options.email })),
      email: options.email || null,
      roles: options.role,
    });
    const tellOfHolder = await watchHolder(db, options.email);
    const { user, added } = options.ifAbsent
      ? await addUserIfAbsent(db, hasher, rules, username, describe)
      : { user: await addUser(db, hasher, rules, { username, ...(await describe()) }), added: true };
    if (options.json) printUser(await detailsOf(db, user), options);
    else if (added) printLine(`Added the user ${quoted(user.username)}, with the id ${user.id}.`);
    else printLine(`The user ${quoted(user.username)} already exists. Nothing was changed.`);
    if (!options.json) await tellOfHolder();
  });
}

/** An address that an admin enters is taken from whoever holds it unverified. The result says so, if that happened. */
async function watchHolder(db: Database, email: string | undefined): Promise<() => Promise<void>> {
  const before = email ? await findUserByName(db, email) : undefined;
  return async () => {
    const after = before && (await findUserById(db, before.id));
    if (!after || (after.email === before.email && after.username === before.username)) return;
    printLine(
      `Another user had that address and never verified it. They lost it, and sign in as ${quoted(after.username)}.`,
    );
  };
}

function invite(email: string, options: Pick<AddOptions, 'role' | 'json'>, command: Command): Promise<void> {
  return withStore(command, async (store, config) => {
    const { inviteUser, INVITE_DAYS } = await import('../features/registration/invite.ts');
    const tellOfHolder = await watchHolder(store.db, email);
    const { user, link = null } = await inviteUser(store, config, email, options.role);
    const next = link
      ? `No mail is configured, so pass on this link. It works once, for ${INVITE_DAYS} days:\n${link}`
      : 'The mail is queued, and a running server sends it.';
    const outcome = { id: user.id, username: user.username, email: user.email, mail_queued: !link, link };
    if (options.json) printJson(outcome);
    else for (const line of `Invited ${quoted(email)}. ${next}`.split('\n')) printLine(line);
    if (!options.json) await tellOfHolder();
  });
}

function update(name: string, { username, email, attribute }: UpdateOptions, command: Command): Promise<void> {
  if (username === undefined && email === undefined && attribute === undefined) {
    command.error('error: say what to change, with --username, --email or --attribute.');
  }
  return change(command, name, async (db, user, config) => {
    const { updateUser } = await loadChanges();
    const changes = { username, email: email === '' ? null : email, attributes: attribute };
    const updated = await updateUser(db, user.id, changes, await loadRules(config));
    const done = `Updated the user ${quoted(updated.username)}.`;
    if (username !== undefined || !isAddressOf(user, user.username) || isAddressOf(user, updated.email ?? ''))
      return done;
    return updated.username === user.username
      ? `${done} Their old address stays as their username, and still signs in. Change that with --username.`
      : `${done} Their username was their old address, and has followed it.`;
  });
}

async function setPassword(name: string, _options: Format, command: Command): Promise<void> {
  const getPassword = await passwordSource(command);
  await change(command, name, async (db, user, config) => {
    const [passwords, hasher] = await Promise.all([import('../core/users/set-password.ts'), loadHasher()]);
    const password = await getPassword((typed) => checkNewPassword(config, typed, user));
    await passwords.setPassword(db, hasher, config, user.id, password);
    return `Set a new password for ${quoted(user.username)}, and ended their sessions and tokens.${linksRemoved(user)}`;
  });
}

function linksRemoved({ links, upstream }: User): string {
  const added = links.filter((link) => link.upstream !== upstream).map((link) => quoted(link.upstream));
  return added.length > 0 ? ` Removed their links to ${added.join(', ')}.` : '';
}

function disable(name: string, _options: Format, command: Command): Promise<void> {
  return change(command, name, async (db, user) => {
    await (await loadChanges()).disableUser(db, user.id);
    return `Disabled ${quoted(user.username)}, and ended their sessions and tokens.`;
  });
}

function enable(name: string, _options: Format, command: Command): Promise<void> {
  return change(command, name, async (db, user) => {
    await (await loadChanges()).enableUser(db, user.id);
    return `Enabled ${quoted(user.username)}.`;
  });
}

function unlock(name: string, format: Format, command: Command): Promise<void> {
  return withStore(command, async ({ db, sealer }, config) => {
    const user = await userNamed(db, config, command, name);
    const { Throttle } = await import('../core/users/throttle/throttle.ts');
    await new Throttle(db, () => sealer).unlock(user);
    if (format.json) printUser(await detailsOf(db, user), format);
    else printLine(`Unlocked ${quoted(user.username)}.`);
  });
}

function signOut(name: string, _options: Format, command: Command): Promise<void> {
  return change(command, name, async (db, user) => {
    await (await loadChanges()).signOutUser(db, user.id);
    return `Ended the sessions and tokens of ${quoted(user.username)}.`;
  });
}

function resetMfa(name: string, _options: Format, command: Command): Promise<void> {
  return change(command, name, async (db, user) => {
    await (await import('../core/users/factors/factors.ts')).resetFactors(db, user.id);
    return `Removed the second factors of ${quoted(user.username)}, and ended their sessions and tokens.${linksRemoved(user)}`;
  });
}

function unlink(name: string, upstream: string, _options: Format, command: Command): Promise<void> {
  return change(command, name, async (db, user) => {
    await (await import('../core/users/upstream-links.ts')).unlinkUser(db, user.id, upstream);
    return `Unlinked ${quoted(upstream)} from ${quoted(user.username)}, and ended the sign-ins that came through it.`;
  });
}

function remove(name: string, options: Format, command: Command): Promise<void> {
  return withStore(command, async ({ db }, config) => {
    const user = await detailsOf(db, await userNamed(db, config, command, name));
    await (await loadChanges()).deleteUser(db, user.id);
    if (options.json) printUser(user, options);
    else printLine(`Deleted the user ${quoted(user.username)}.`);
  });
}

function addRole(name: string, role: string, _options: Format, command: Command): Promise<void> {
  return change(command, name, async (db, user) => {
    await (await loadChanges()).giveRole(db, user.id, role);
    return `${quoted(user.username)} has the role ${quoted(role)}.`;
  });
}

function removeRole(name: string, role: string, _options: Format, command: Command): Promise<void> {
  return change(command, name, async (db, user) => {
    await (await loadChanges()).takeRole(db, user.id, role);
    return (await detailsOf(db, user)).roles.includes(role)
      ? `${quoted(user.username)} still has the role ${quoted(role)}, because another of their roles includes it.`
      : `${quoted(user.username)} does not have the role ${quoted(role)} now.`;
  });
}

function userNamed(db: Database, { upstreams }: Config, command: Command, name: string): Promise<User> {
  return requireUser(db, name, { upstreams, by: command.opts<Reading>().by });
}

/** Runs `work` on the named user. Then prints the sentence that it returns or, with `--json`, the user. */
function change(
  command: Command,
  name: string,
  work: (db: Database, user: User, config: Config) => Promise<string>,
): Promise<void> {
  return withStore(command, async ({ db }, config) => {
    const user = await userNamed(db, config, command, name);
    const outcome = await work(db, user, config);
    const format = command.opts<Format>();
    if (format.json) printUser(await detailsOf(db, user), format);
    else printLine(outcome);
  });
}

function collectAttribute(text: string, all: AttributeChange[] = []): AttributeChange[] {
  const at = text.indexOf('=');
  if (at < 1) throw new InvalidArgumentError('Write it as KEY=VALUE, or as KEY= to remove the attribute.');
  return [...all, [text.slice(0, at), text.slice(at + 1)]];
}
