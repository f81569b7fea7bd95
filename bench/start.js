// Starts the servers that are compared, each in a process of its own.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, mkdirSync, openSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { root } from '../scripts/checkout.js';
import { freePort, outsideEnvironment, succeed } from '../scripts/trial.js';
import { API, CALLBACK, CLIENT, SCOPE, USER } from './fixture.js';
import { populate, storeClients } from './population.js';

const GRANTOR = join(root, 'bin', 'grantor.js');
const READY_MS = 60_000;

/** The log goes to a file, so that reading it takes no time from the server. */
async function start(args, port, cwd, log) {
  const file = openSync(log, 'w');
  const began = performance.now();
  const child = spawn(process.execPath, args, { cwd, env: outsideEnvironment(), stdio: ['ignore', file, file] });
  closeSync(file);
  const ended = once(child, 'exit');
  const url = `http://127.0.0.1:${port}`;
  const stop = () => child.kill('SIGTERM') && ended;
  const answers = ({ status }) => status !== 503;
  while (!(await fetch(`${url}/readyz`).then(answers, () => false))) {
    if (child.exitCode !== null || performance.now() - began > READY_MS) {
      await stop();
      throw new Error(`${args[0]} did not start:\n${readFileSync(log, 'utf8')}`);
    }
    await sleep(20);
  }
  const residentMb = async () => Number(await succeed(['ps', '-o', 'rss=', '-p', String(child.pid)])) / 1024;
  // Linux keeps the peak. A reading between runs would miss the buffers of password hashes, which are given back at once.
  const peakMb = async () =>
    process.platform === 'linux'
      ? Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${child.pid}/status`, 'utf8'))[1]) / 1024
      : residentMb();
  return { url, stop, residentMb, peakMb, readySeconds: (performance.now() - began) / 1000 };
}

export async function startOther(folder, name, ...args) {
  const port = await freePort();
  return start(
    [join(root, 'bench', 'servers', `${name}.js`), port, ...args],
    port,
    folder,
    join(folder, `${name}.log`),
  );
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
  mkdirSync(cwd);
  const configFile = join(cwd, 'grantor.yaml');
  writeFileSync(configFile, JSON.stringify(config, null, 1));
  const addUser = [process.execPath, GRANTOR, 'users', 'add', USER.name, '--password-stdin'];
  await succeed(addUser, { cwd, input: USER.password });
  if (users) await populate({ configFile }, users);
  if (stored) await storeClients({ configFile }, stored);
  return { ...(await start([GRANTOR, 'serve'], port, cwd, join(cwd, 'grantor.log'))), configFile, users };
}
