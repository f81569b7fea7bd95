import type { IncomingMessage } from 'node:http';
import { relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { whyAccountIsClosed } from '../../core/admission/rules.ts';
import { Trail } from '../../core/audit/trail.ts';
import { addUserIfAbsent } from '../../core/users/changes.ts';
import { Hasher } from '../../core/users/hasher.ts';
import { addRoles } from '../../core/users/roles.ts';
import { findUserByName, type User } from '../../core/users/user.ts';
import { isLoopbackHost } from '../../platform/config/address.ts';
import { ADMIN_ROLE } from '../../platform/config/built-ins.ts';
import { Failure } from '../../platform/http/failure.ts';
import { Refusal } from '../../platform/refusal.ts';
import type { Database } from '../../platform/store/database.ts';
import { openStore } from '../../platform/store/open.ts';
import { Server } from '../../server/server.ts';
import { FOREIGN_HOST } from './causes.ts';
import { devSource, leaveConfigForCommands, printMail } from './config.ts';
import { addDemoApp } from './demo-app.ts';

export const DEMO_PASSWORD = 'try-grantor-today';

const DEMO_USERS = [
  { username: 'editor', roles: ['editor'], attributes: { name: 'Demo Editor', department: 'Writing' } },
  { username: 'viewer', roles: ['viewer'], attributes: { name: 'Demo Viewer', department: 'Reading' } },
  { username: 'admin', roles: [ADMIN_ROLE], attributes: { name: 'Demo Admin' } },
];

/** Adds what is missing, and leaves what the developer has changed. */
async function addDemoUsers(db: Database): Promise<void> {
  await addRoles(db, ['viewer']);
  await addRoles(db, ['editor'], ['viewer']);
  const hasher = new Hasher();
  const rules = { passwords: { min_length: DEMO_PASSWORD.length } };
  for (const { username, ...rest } of DEMO_USERS) {
    const user = { ...rest, password: DEMO_PASSWORD, email: `${username}@example.com` };
    await addUserIfAbsent(db, hasher, rules, username, async () => user);
  }
}

const PROGRAM = fileURLToPath(new URL('../../../bin/grantor.js', import.meta.url));

interface Facts {
  issuer: string;
  /** Whether the clients are the demo's, whose names and secrets the `curl` lines use. */
  demoClients: boolean;
  as: string | undefined;
  commandConfig: string;
}

function banner({ issuer, demoClients, as, commandConfig }: Facts): string {
  const logins = DEMO_USERS.map(
    ({ username, roles }) => `  ${username.padEnd(8)}${DEMO_PASSWORD}   role: ${roles.join(', ')}`,
  );
  // Not `npx grantor`: in another folder, that would fetch whatever npm has under the name.
  const program = `'${relative('.', PROGRAM).replaceAll("'", "'\\''")}'`;
  const directGrants = `
A user's token, by the password grant:
  curl ${issuer}/token -d grant_type=password -d client_id=old-app -d username=editor -d password=${DEMO_PASSWORD}

A machine's token, by client credentials:
  curl ${issuer}/token -u job:demo-job-secret -d grant_type=client_credentials
`;
  return `
Grantor is running at ${issuer}

Demo logins (username, password):
${logins.join('\n')}

Sign in through the browser${as ? ` as ${as}, with no password,` : ''} and see the tokens' claims:
  ${issuer}/demo
${demoClients ? directGrants : ''}
Manage its users and roles, in the console as admin or by command:
  ${issuer}/admin
  node ${program} users list --config ${commandConfig}

Mail is printed here, and never sent. Ctrl-C stops it.

`;
}

/** A page on the internet can point its own name at 127.0.0.1, and a tunnel can put the demo on the internet. */
function refuseForeignHost({ headers }: IncomingMessage): void {
  if (!isLoopbackHost((headers.host ?? '').replace(/:\d+$/, ''))) {
    throw new Failure(403, 'foreign_host', FOREIGN_HOST());
  }
}

async function enabledUser(db: Database, name: string): Promise<User | undefined> {
  const user = await findUserByName(db, name);
  return user && whyAccountIsClosed(user) ? undefined : user;
}

/** `start` gives the text to print. */
export async function createDemo({ file, as }: { file?: string; as?: string }) {
  const source = await devSource(file);
  const config = await source.load();
  const server = new Server(config, {
    readableLog: process.stdout.isTTY,
    screen: refuseForeignHost,
    features: [{ start: async () => ({ routes: addDemoApp }) }],
    deliverMail: printMail,
    signInAs: as === undefined ? undefined : (db) => enabledUser(db, as),
  });

  const start = async (): Promise<string> => {
    // Kept open until the server has started, so that the database is started only once.
    const store = await openStore(config, { purpose: 'migrate' });
    try {
      await addDemoUsers(store.db);
      if (as !== undefined && !(await enabledUser(store.db, as))) {
        throw new Refusal(`--as names no enabled user. Try one of the demo's: editor, viewer or admin.`);
      }
      const commandConfig = await leaveConfigForCommands();
      await server.start();
      // The events of a first start would otherwise follow the banner, and push it off the screen.
      await new Trail(server.log).logChanges(store.db);
      return banner({ issuer: config.issuer, demoClients: file === undefined, as, commandConfig });
    } finally {
      await store.close();
    }
  };
  return { server, source, start };
}
