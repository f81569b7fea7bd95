// Has a built release store data through its own commands and pages, and saves that in data/ for released.test.js:
//
//   npx node test/released/write.js RELEASE_FOLDER DATABASE_URL
//
// The database has to be empty. It needs slapd, openssl, and a pg_dump that is no older than that Postgres.
import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { copyFileSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import bcrypt from 'bcrypt';
import { decodeJwt } from 'jose';
import { Authenticator } from '../support/authenticator.js';
import { environment } from '../support/cli.js';
import { baseConfig, confidential, NOTES, PASSWORD } from '../support/fixture.js';
import { freePort } from '../support/ports.js';
import { Remote } from '../support/remote.js';
import { DIRECTORY_PASSWORD } from '../support/slapd.js';
import { totp, totpKeyOf } from '../support/totp.js';
import { openDirectory } from './directory.js';

const [release, databaseUrl] = process.argv.slice(2);
assert(release && databaseUrl, 'Usage: npx node test/released/write.js RELEASE_FOLDER DATABASE_URL');
const DEVICE_CODE = 'urn:ietf:params:oauth:grant-type:device_code';
const SCOPE = 'openid profile email roles notes:read';
const program = resolve(release, 'bin/grantor.js');
const cwd = mkdtempSync(join(tmpdir(), 'grantor-release-'));
const options = { cwd, env: environment(), encoding: 'utf8' };
const run = (args, input) => execFileSync(process.execPath, [program, ...args], { ...options, input });

const base = baseConfig();
const config = {
  ...base,
  // A name, since passkeys do not work at an IP address. Nothing listens on this port.
  issuer: 'http://localhost:9400',
  accounts: { registration: 'open' },
  clients: [...base.clients, confidential('tv', { grant_types: [DEVICE_CODE, 'refresh_token'], apis: [NOTES] })],
};
const listen = `127.0.0.1:${await freePort()}`;
const remote = new Remote(config.issuer, `http://${listen}`);
const users = {};

function add(username, ...flags) {
  const { id } = JSON.parse(run(['users', 'add', username, '--password-stdin', '--json', ...flags], PASSWORD));
  users[username] = { id, username, password: PASSWORD };
  return users[username];
}

async function tokensOf({ username, password }) {
  const { status, body } = await remote.password({ username }, { password, scope: SCOPE });
  assert.equal(status, 200, username);
  return body;
}

/** Each has a password of their own, so that signing in as the wrong one shows. */
async function register(kind, fields) {
  const [agent, password] = [remote.agent(), `${PASSWORD} ${Object.keys(users).length}`];
  const page = await agent.submit(await agent.open(remote.authorizeUrl({ prompt: 'create' })), { ...fields, password });
  assert(page.location?.searchParams.has('code'), page.text);
  await remember(kind, fields.username ?? fields.email, password);
}

async function remember(kind, username, password) {
  users[kind] = { id: decodeJwt((await tokensOf({ username, password })).access_token).sub, username, password };
}

async function writeUsers() {
  run(['roles', 'add', 'viewer', 'staff']);
  run(['roles', 'add', 'editor', '--includes', 'viewer']);
  add('alice', '--email', 'alice@example.com', '--role', 'editor', '--role', 'grantor:admin');
  for (const name of ['bob', 'disabled', 'deleted', 'totp', 'passkey', 'linked']) add(name);
  run(['users', 'disable', 'disabled']);
  run(['users', 'delete', 'deleted']);

  users.imported = { id: 'old-17', username: 'imported', password: 'an old password' };
  const password_hash = bcrypt.hashSync(users.imported.password, 4);
  const row = {
    id: 'old-17',
    username: 'imported',
    password_hash,
    roles: ['editor'],
    attributes: { department: 'Købmænd' },
  };
  writeFileSync(join(cwd, 'old.jsonl'), JSON.stringify(row));
  run(['users', 'import', 'old.jsonl']);

  const agent = remote.agent();
  const form = await agent.submit(await agent.authorize(remote.url('/account/links'), users.linked));
  assert.match((await agent.submit(form, { username: 'lin', password: DIRECTORY_PASSWORD })).text, /Unlink/);
  await remember('upstream', 'grace', DIRECTORY_PASSWORD);
  return { invitation: /^http\S+$/m.exec(run(['users', 'invite', 'invited@example.com', '--role', 'viewer']))[0] };
}

async function writeTroublesomeNames() {
  await register('idAsName', { username: users.alice.id });
  await register('capitalIdAsName', { username: users.bob.id.toUpperCase() });
  await register('prefixedName', { username: 'directory:grace' });
  await register('directoryName', { username: 'newcomer' });
  await register('addressOnly', { email: 'chief@example.com' });
  await register('addressAsName', { username: 'boss@example.com', email: 'boss@example.com' });
  await register('unverifiedAddress', { username: 'holder', email: 'held@example.com' });
  await remember('directoryAddress', 'dora@example.com', DIRECTORY_PASSWORD);
}

async function writeFactors() {
  let agent = remote.agent();
  const offer = await agent.authorize(remote.url('/account/factors/totp'), users.totp);
  const totpKey = totpKeyOf(offer.text);
  const recoveryCodes = (await agent.submit(offer, { code: totp(totpKey) })).text.match(/(?<=<code>)[\w-]{19}/g);
  assert(recoveryCodes);

  agent = remote.agent();
  const key = new Authenticator();
  const added = await key.use(agent, await agent.authorize(remote.url('/account/factors/passkey'), users.passkey));
  assert.equal(added.status, 200);
  const { id, counter, userHandle, keys } = key;
  return {
    totpKey,
    recoveryCodes,
    passkey: { id, counter, userHandle, jwk: keys.privateKey.export({ format: 'jwk' }) },
  };
}

async function writeTokens() {
  const agent = remote.agent();
  const browser = await remote.codeFlow(users.alice, { scope: SCOPE }, agent);
  await remote.codeFlow(users.alice, { client_id: 'partner', scope: SCOPE }, agent);

  const approve = async () => {
    const { body } = await remote.postAs('tv', '/device/authorize', { scope: 'openid notes:read' });
    const other = remote.agent();
    const asked = await other.submit(await other.open(remote.url('/device')), { user_code: body.user_code });
    const page = await other.signIn(await other.submit(asked), users.bob);
    if (page.text.includes('name="decision"')) await other.submit(page);
    return body.device_code;
  };
  const device = (await remote.postAs('tv', '/token', { grant_type: DEVICE_CODE, device_code: await approve() })).body;
  assert(device.refresh_token);

  const revoked = await tokensOf(users.bob);
  assert.equal((await remote.postAs('web', '/revoke', { token: revoked.refresh_token })).status, 200);
  const pair = ({ access_token, refresh_token }) => ({ access_token, refresh_token });
  return {
    cookies: [...agent.cookies].map(([key, { pair, path }]) => [key, { pair, path }]),
    deviceCode: await approve(),
    tokens: {
      browser: pair(browser),
      device: pair(device),
      upstream: pair(await tokensOf(users.upstream)),
      idAsName: pair(await tokensOf(users.idAsName)),
      addressOnly: pair(await tokensOf(users.addressOnly)),
      revoked: pair(revoked),
    },
    jwks: (await remote.request('/jwks')).body,
  };
}

const directory = await openDirectory();
const whole = { ...config, listen, database_url: databaseUrl, upstreams: [directory.upstream] };
writeFileSync(join(cwd, 'grantor.yaml'), JSON.stringify(whole));
const server = spawn(process.execPath, [program, 'serve'], { ...options, stdio: ['ignore', 'ignore', 'inherit'] });
const exited = once(server, 'exit');
try {
  while ((await remote.request('/readyz').catch(() => ({}))).status !== 200) {
    assert.equal(server.exitCode, null, 'The release did not start.');
    await sleep(100);
  }
  const secrets = await writeUsers();
  await writeTroublesomeNames();
  Object.assign(secrets, await writeFactors(), await writeTokens());
  server.kill();
  await exited;

  const data = join(import.meta.dirname, 'data');
  mkdirSync(data, { recursive: true });
  run(['backup', 'grantor.backup']);
  copyFileSync(join(cwd, 'grantor.backup'), join(data, 'grantor.backup'));
  const dump = execFileSync('pg_dump', ['--inserts', '--no-owner', '--no-privileges', databaseUrl], options);
  // Without its comments, and the commands that only psql knows.
  writeFileSync(join(data, 'dump.sql'), dump.replace(/^(--|\\(un)?restrict ).*\n/gm, '').replace(/\n{3,}/g, '\n\n'));
  const facts = { time: new Date().toISOString(), config, users, ...secrets };
  writeFileSync(join(data, 'facts.json'), `${JSON.stringify(facts, null, 2)}\n`);
} finally {
  server.kill();
  await directory.close();
  rmSync(cwd, { recursive: true });
}
