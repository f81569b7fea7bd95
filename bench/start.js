// Starts the servers that are compared, each in a process of its own.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, mkdirSync, openSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { DataFolder } from '../dist/platform/store/embedded/folder.js';
import { root } from '../scripts/checkout.js';
import { freePort, outsideEnvironment, succeed } from '../scripts/trial.js';
import { CLIENT_JWKS } from './assertions.js';
import { API, CALLBACK, CLIENT, KEY_CLIENT, SCOPE, USER } from './fixture.js';
import { send } from './http.js';
import { populate, storeClients } from './population.js';
import { residentMb } from './usage.js';

const GRANTOR = join(root, 'bin', 'grantor.js');
const READY_MS = 240_000;

/** Where a server's endpoints are, and what it must be asked. The peers differ in some of these. */
export function dialectAt(url) {
  return {
    url,
    token: `${url}/token`,
    authorize: `${url}/authorize`,
    introspect: `${url}/introspect`,
    assertionAudience: url,
    api: { resource: API },
    userScope: `openid ${SCOPE}`,
    postClient: CLIENT,
    notes: {},
  };
}

/** Returns when `readyUrl` answers. The log goes to a file, so that reading it takes no time from the server. */
export async function start([program, ...args], readyUrl, { cwd, log, env }) {
  const file = openSync(log, 'w');
  const began = performance.now();
  const child = spawn(program, args, { cwd, env: env ?? outsideEnvironment(), stdio: ['ignore', file, file] });
  closeSync(file);
  await once(child, 'spawn');
  const ended = once(child, 'exit');
  const stop = () => child.kill('SIGTERM') && ended;
  const answers = ({ status }) => status !== 503;
  while (!(await send(readyUrl).then(answers, () => false))) {
    if (child.exitCode !== null || child.signalCode || performance.now() - began > READY_MS) {
      await stop();
      throw new Error(`${program} ${args[0]} did not start:\n${readFileSync(log, 'utf8')}`);
    }
    await sleep(20);
  }
  const { pid } = child;
  return { pid, stop, residentMb: () => residentMb(pid), readySeconds: (performance.now() - began) / 1000 };
}

async function startNode(args, port, options) {
  const url = `http://127.0.0.1:${port}`;
  return { ...dialectAt(url), ...(await start([process.execPath, ...args], `${url}/readyz`, options)) };
}

export async function startOther(folder, name, ...args) {
  const port = await freePort();
  const options = { cwd: folder, log: join(folder, `${name}.log`) };
  return startNode([join(root, 'bench', 'servers', `${name}.js`), port, ...args], port, options);
}

/** Plain `grantor serve` on embedded Postgres. The config has the defaults, one API, `clients` clients and any `settings`. */
export async function startGrantor(folder, name, { clients = 10, stored, users, settings } = {}) {
  const cwd = join(folder, name);
  const port = await freePort();
  const config = {
    issuer: `http://127.0.0.1:${port}`,
    listen: `127.0.0.1:${port}`,
    ...settings,
    apis: [{ id: API, scopes: { [SCOPE]: { description: 'Read notes' } } }],
    // The one that is used comes last, where a linear search would find it latest.
    clients: Array.from({ length: clients }, (_, index) => ({
      client_id: index === clients - 1 ? CLIENT.id : `other-${index}`,
      client_secret: index === clients - 1 ? CLIENT.secret : `${CLIENT.secret}-${index}`,
      grant_types: ['client_credentials', 'password', 'authorization_code', 'refresh_token'],
      redirect_uris: [CALLBACK],
      apis: [API],
    })),
  };
  config.clients[0] = { client_id: KEY_CLIENT, jwks: CLIENT_JWKS, grant_types: ['client_credentials'], apis: [API] };
  rmSync(cwd, { recursive: true, force: true });
  mkdirSync(cwd);
  const configFile = join(cwd, 'grantor.yaml');
  writeFileSync(configFile, JSON.stringify(config, null, 1));
  const addUser = [process.execPath, GRANTOR, 'users', 'add', USER.name, '--password-stdin'];
  await succeed(addUser, { cwd, input: USER.password });
  if (users) await populate({ configFile }, users);
  if (stored) await storeClients({ configFile }, stored);
  const server = await startNode([GRANTOR, 'serve'], port, { cwd, log: join(cwd, 'grantor.log') });
  const pidFile = join(new DataFolder(join(cwd, 'data')).cluster, 'postmaster.pid');
  return { ...server, postgresPid: Number.parseInt(readFileSync(pidFile, 'utf8'), 10), configFile, users };
}
