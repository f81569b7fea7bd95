// Every command with its arguments and options. What a command does is loaded when it runs, so `--help` is quick.
import { type Command, Option } from 'commander';
import { EVENT_NAMES } from '../core/audit/names.ts';
import { restartWithSmallHeap } from './heap.ts';
import { collect, collectAttribute, DEFAULT_AUDIT_LIMIT, parseLimit, parseSince } from './option-values.ts';

type Action = (...args: unknown[]) => Promise<void>;
type AddCommand = (usage: string, action: Action, description: string) => Command;

/** Gives a file's exports as actions. Each is called with the command, then its arguments, then its options. */
function lazy<File extends Record<keyof File, (command: Command, ...args: never[]) => unknown>>(
  load: () => Promise<File>,
) {
  return (name: keyof File): Action =>
    async (...args) => {
      await Reflect.apply((await load())[name], undefined, [args.pop(), ...args]);
    };
}

const audit = lazy(() => import('./audit.ts'));
const clients = lazy(() => import('./clients.ts'));
const config = lazy(() => import('./config.ts'));
const database = lazy(() => import('./database.ts'));
const dev = lazy(() => import('./dev.ts'));
const doctor = lazy(() => import('./doctor.ts'));
const explain = lazy(() => import('./explain.ts'));
const exporter = lazy(() => import('./export.ts'));
const importer = lazy(() => import('./import.ts'));
const keys = lazy(() => import('./keys.ts'));
const roles = lazy(() => import('./roles.ts'));
const serve = lazy(() => import('./serve.ts'));
const users = lazy(() => import('./users.ts'));

const AS_JSON = ['--json', 'print JSON'] as const;
const ROLE = ['--role <role>', 'a role to give (repeatable)', collect] as const;
const PASSWORD_STDIN = ['--password-stdin', 'read the password from standard input instead of asking for it'] as const;

/** Gives the function that adds a command below `parent`. */
function commandsOf(parent: Command): AddCommand {
  return (usage, action, description) => parent.command(usage).description(description).action(action);
}

function byOption(subject: string): Option {
  return new Option('--by <kind>', `take ${subject} only as this, where it can mean two users`).choices(['id', 'name']);
}

export function addCommands(program: Command): void {
  const add = commandsOf(program);
  const group = (name: string, description: string) => commandsOf(program.command(name).description(description));
  add('dev', dev('run'), 'run a demo server on 127.0.0.1:8080, with demo users and a database of its own').option(
    '--as <user>',
    'sign every browser in as this user, with no password',
  );
  add('init', config('init'), 'write a starter config file with fresh secrets');
  add('check', config('check'), 'report every mistake in the config file').option('--json', 'print the result as JSON');
  add(
    'plan',
    config('showPlan'),
    'show what a new config file would change, and exit 1 if that breaks something in use',
  )
    .argument('<new-file>', 'the proposed config file')
    .option(...AS_JSON);
  add('serve', serve('run'), 'run the server').hook('preAction', restartWithSmallHeap);
  add('migrate', database('migrate'), "create the database's schema, or bring it up to date").option(...AS_JSON);
  add('doctor', doctor('run'), 'check the config, the stores, the master key, the clock and the keys').option(
    ...AS_JSON,
  );
  add('explain', explain('run'), 'say why a request was refused, or why a token on standard input is or is not active')
    .argument('[request-id]', 'the X-Request-Id of the answer; leave it out, or give -, to read a token')
    .option(...AS_JSON);
  add('backup <file>', database('writeBackup'), 'write a snapshot of the database, without the master key')
    .option('--force', 'replace the file if it exists')
    .option(...AS_JSON);
  add('restore <file>', database('restoreBackup'), 'fill an empty database from a backup, given its master key').option(
    ...AS_JSON,
  );
  addUserCommands(group('users', 'manage users'));
  addRoleCommands(group('roles', 'manage roles'));
  addKeyCommands(group('keys', 'see and change the signing keys'));
  addClientCommands(group('clients', 'add, list and import clients, make secrets and end their grants'));
  add('audit', audit('run'), 'show the audit trail, newest first')
    .option('--user <name>', 'about this user, even a deleted one')
    .addOption(byOption('--user'))
    .option('--since <when>', 'a duration such as 1h, or a time', parseSince)
    .addOption(new Option('--event <name>', 'of this kind').choices(EVENT_NAMES))
    .option('--client <id>', 'about this client')
    .option('--limit <n>', `at most this many (default: ${DEFAULT_AUDIT_LIMIT}, or all with --since)`, parseLimit)
    .option(...AS_JSON);
}

function addUserCommands(add: AddCommand): void {
  const forUser = (name: string, action: Action, description: string) =>
    add(name, action, description)
      .argument('<name>', 'a username, an e-mail address or an id')
      .addOption(byOption('<name>'))
      .option('--json', 'print the user as JSON');

  add('add', users('add'), 'create a user')
    .argument('<name>', 'the username')
    .option('--email <address>', 'an e-mail address, which counts as verified')
    .option(...ROLE)
    .option('--if-absent', 'if the username exists, change nothing and succeed')
    .option(...PASSWORD_STDIN)
    .option('--json', 'print the user as JSON');
  add('invite', users('invite'), 'create a user, and mail or print a link to set a first password')
    .argument('<email>', 'the e-mail address, which is also the username')
    .option(...ROLE)
    .option('--json', 'print the outcome as JSON');
  forUser('update', users('update'), "change a user's username, e-mail address or attributes")
    .option('--username <name>', 'a new username')
    .option('--email <address>', "a new e-mail address, which counts as verified; '' removes it")
    .option('--attribute <key=value>', 'set an attribute; an empty value removes it (repeatable)', collectAttribute);
  add('list', users('list'), 'list all users').option('--json', 'print the users as JSON');
  forUser('show', users('show'), 'show one user');
  forUser('set-password', users('changePassword'), "set a new password, and end the user's sessions and tokens").option(
    ...PASSWORD_STDIN,
  );
  forUser('disable', users('disable'), 'keep a user from signing in, and end their sessions and tokens');
  forUser('enable', users('enable'), 'let a disabled user sign in again');
  forUser('unlock', users('unlock'), "lift the delay after a user's wrong passwords or codes");
  forUser('delete', users('remove'), 'delete a user for good');
  forUser('sign-out', users('signOut'), "end all of a user's sessions and tokens");
  forUser('reset-mfa', users('resetMfa'), "remove a user's second factors, and end their sessions and tokens");
  forUser(
    'unlink',
    users('unlink'),
    'remove a link to an upstream, with its roles and the sign-ins that came through it',
  ).argument('<upstream>', "the upstream's id");
  forUser('add-role', users('addRole'), 'give a user a role').argument('<role>');
  forUser('remove-role', users('removeRole'), 'take a role from a user').argument('<role>');
  add('import', importer('users'), 'add the users of another system: its export, or CSV, JSON, YAML, LDIF or htpasswd')
    .argument('<file...>', 'all the files of one export')
    .option('--dry-run', 'report what would happen, and store nothing')
    .option('--skip-invalid', 'import the sound rows even if others are faulty')
    .option('--id-prefix <prefix>', 'put this before each id, to keep two sources apart')
    .option('--json', 'print the report as JSON');
  add(
    'export',
    exporter('users'),
    'write the local users, with their password hashes, in a form that `users import` reads',
  )
    .argument('[file]', 'a new file (default: standard output)')
    .addOption(new Option('--format <format>', 'default: csv for a .csv file, else jsonl').choices(['jsonl', 'csv']))
    .addOption(new Option('--json', 'the same as --format jsonl').implies({ format: 'jsonl' }));
}

function addRoleCommands(add: AddCommand): void {
  add('add <name...>', roles('add'), 'create roles, or add includes to ones that exist')
    .option('--includes <role>', 'a role that comes with each of them (repeatable)', collect)
    .option('--json', 'print the roles as JSON');
  add('list', roles('list'), 'list all roles').option('--json', 'print the roles as JSON');
  add('remove <name>', roles('remove'), 'remove a role, also from its users and from roles that include it').option(
    '--json',
    'print what depended on it as JSON',
  );
}

function addKeyCommands(add: AddCommand): void {
  add('list', keys('list'), 'list the published keys, with their states and dates').option(...AS_JSON);
  add('pem [kid]', keys('pem'), 'print the published keys as PEM, the next ones too, or only one').option(...AS_JSON);
  add('rotate', keys('rotate'), 'sign with the next key from now on')
    .option(...AS_JSON)
    .option('--force', 'even if a cached JWKS could still lack it');
  add('revoke <kid>', keys('revoke'), 'withdraw a leaked key, and with it the tokens that it signed').option(
    ...AS_JSON,
  );
  add('reseal', keys('resealAll'), 'seal all stored secrets under the first master key').option(...AS_JSON);
}

function addClientCommands(add: AddCommand): void {
  add('add', clients('add'), 'add a client to the config file, and print what its app needs')
    .argument('<id>', 'the client_id')
    .option('--redirect-uri <uri>', 'where people return to after signing in (repeatable)', collect)
    .option(
      '--grant <grant>',
      'a grant that it may use (repeatable; default: authorization_code and refresh_token with a redirect URI, else client_credentials)',
      collect,
    )
    .option('--api <id>', 'an API that it may get tokens for (repeatable)', collect)
    .option('--public', 'give it no secret, as for an app in a browser or on a phone')
    .option(...AS_JSON);
  add('list', clients('list'), 'list the clients of the config file and the database, with their last use').option(
    ...AS_JSON,
  );
  add('new-secret', clients('printNewSecret'), 'print a new secret, and the hash to put in the config file').option(
    ...AS_JSON,
  );
  add('import', importer('clients'), 'print the clients of Keycloak, Dex or Authelia as entries for the config file')
    .argument('<files...>', "a realm export, or Dex's or Authelia's config")
    .option('--realm <name>', 'read only this Keycloak realm')
    .option(...AS_JSON);
  add('revoke', clients('revoke'), "end a client's grants for good, even if it is no longer in the config file")
    .argument('<id>', 'the client_id')
    .option(...AS_JSON);
}
