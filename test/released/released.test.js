// The files in data/ were stored by the release, commit f50bf4b, through write.js. Their secrets open nothing else.
import { createPrivateKey } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createLocalJWKSet, decodeJwt, jwtVerify } from 'jose';
import pg from 'pg';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { DEVICE_CODE } from '../../src/platform/config/built-ins.ts';
import { TEXT_FORMS } from '../../src/tools/backup/format.ts';
import { outcome } from '../login/pages.js';
import { formsOf } from '../support/agent.js';
import { Authenticator } from '../support/authenticator.js';
import { grantor } from '../support/cli.js';
import { createDatabase } from '../support/database.js';
import { PASSWORD } from '../support/fixture.js';
import { TestServer } from '../support/server.js';
import { DIRECTORY_PASSWORD } from '../support/slapd.js';
import { describeWithTool } from '../support/tools.js';
import { totp } from '../support/totp.js';
import { claimsAfter } from '../support/upstream.js';
import { openDirectory } from './directory.js';

const fileOf = (name) => join(import.meta.dirname, 'data', name);
const facts = JSON.parse(readFileSync(fileOf('facts.json'), 'utf8'));
const { users, tokens } = facts;
const SCOPE = 'openid profile email roles notes:read';
const TROUBLESOME = [
  ...['idAsName', 'capitalIdAsName', 'prefixedName', 'directoryName'],
  ...['addressOnly', 'addressAsName', 'unverifiedAddress', 'directoryAddress'],
];

/** Each table as the release had it, with its values as text. */
function releasedTables() {
  const tables = [];
  for (const line of readFileSync(fileOf('grantor.backup'), 'utf8').split('\n')) {
    if (line.startsWith('{"table"')) tables.push({ ...JSON.parse(line), rows: [] });
    if (line.startsWith('[')) tables.at(-1).rows.push(JSON.parse(line));
  }
  return tables;
}

async function connected(url, work) {
  const client = new pg.Client(url);
  await client.connect();
  return work(client).finally(() => client.end());
}

describeWithTool(['slapd', 'openssl'], 'what the release stored', () => {
  let directory;
  beforeAll(async () => {
    directory = await openDirectory();
  });
  afterAll(() => directory.close());

  describe.each(['backup', 'database'])('as a %s', (form) => {
    const server = new TestServer();
    const run = (...args) => grantor(args, { cwd });
    let cwd;
    let database;
    let upgraded;

    beforeAll(async () => {
      cwd = mkdtempSync(join(tmpdir(), 'grantor-released-'));
      database = await createDatabase();
      const config = { ...facts.config, database_url: database.url, upstreams: [directory.upstream] };
      writeFileSync(join(cwd, 'grantor.yaml'), JSON.stringify(config));
      if (form === 'database')
        await connected(database.url, (db) => db.query(readFileSync(fileOf('dump.sql'), 'utf8')));
      const opened = await (form === 'database' ? run('migrate') : run('restore', fileOf('grantor.backup')));
      expect(opened.status, opened.stderr).toBe(0);

      // Read before the server starts, as it adds rows of its own.
      upgraded = await connected(database.url, async (db) => {
        await db.query(`BEGIN; ${TEXT_FORMS}`);
        const found = {};
        for (const { table, columns } of releasedTables()) {
          const text = `SELECT ${columns.map((name) => `${name}::text`)} FROM ${table}`;
          found[table] = (await db.query({ text, rowMode: 'array' })).rows;
        }
        return found;
      });
      // A minute on, the code that set up the authenticator app is past.
      vi.setSystemTime(Date.parse(facts.time) + 60_000);
      await server.start(config);
    });
    afterAll(async () => {
      await server.stop();
      vi.useRealTimers();
      await database.drop();
      rmSync(cwd, { recursive: true });
    });

    const grant = ({ username, password }) => server.password({ username }, { password, scope: SCOPE });
    const claimsOf = ({ status, body }) => (status === 200 ? decodeJwt(body.access_token) : body);
    async function signIn({ username, password }) {
      const agent = server.agent();
      return { agent, page: await agent.submit(await agent.open(server.authorizeUrl()), { username, password }) };
    }

    test('every row of every table is there', () => {
      const sorted = (rows) => rows.map((row) => JSON.stringify(row)).sort();
      const seeded = { roles: [['{grantor:support}', 'grantor:support']] };
      for (const { table, rows } of releasedTables())
        expect(sorted(upgraded[table]), table).toEqual(sorted([...rows, ...(seeded[table] ?? [])]));
      const used = `users deleted_users imported_users role_includes signing_keys sessions grants refresh_tokens consents
        devices totp_secrets recovery_codes passkeys links upstream_links audit_events`;
      for (const table of used.split(/\s+/)) expect(upgraded[table].length, table).toBeGreaterThan(0);
    });

    test('the keys are the same, and its access tokens hold unless they were revoked', async () => {
      const { body: jwks } = await server.request('/jwks');
      expect(jwks.keys).toEqual(expect.arrayContaining(facts.jwks.keys));
      for (const [kind, { access_token }] of Object.entries(tokens)) {
        await jwtVerify(access_token, createLocalJWKSet(jwks));
        expect(await server.isActive(access_token), kind).toBe(kind !== 'revoked');
      }
      expect((await server.userinfo(tokens.browser.access_token)).body).toMatchObject({ email: 'alice@example.com' });
      await jwtVerify((await grant(users.bob)).body.access_token, createLocalJWKSet(facts.jwks));
    });

    test('its refresh tokens work, but for the revoked one', async () => {
      const refresh = async (kind, client) => claimsOf(await server.refresh(tokens[kind].refresh_token, {}, client));
      expect(await refresh('browser')).toMatchObject({ sub: users.alice.id });
      expect(await refresh('device', 'tv')).toMatchObject({ sub: users.bob.id });
      expect(await refresh('upstream')).toMatchObject({ sub: users.upstream.id, roles: ['staff'] });
      for (const kind of ['idAsName', 'addressOnly'])
        expect(await refresh(kind)).toMatchObject({ sub: users[kind].id });
      expect(await refresh('revoked')).toMatchObject({ error: 'invalid_grant' });
    });

    test('the browser is still signed in, and is not asked for its consent again', async () => {
      const agent = server.agent();
      agent.cookies = new Map(facts.cookies);
      const open = (client_id) => agent.open(server.authorizeUrl({ client_id, scope: SCOPE, prompt: 'none' }));
      expect(await claimsAfter(server, await open('web'))).toMatchObject({ sub: users.alice.id });
      expect(outcome(await open('partner'))).toBe('code');
    });

    test('a device that was approved gets its tokens', async () => {
      const answer = await server.postAs('tv', '/token', { grant_type: DEVICE_CODE, device_code: facts.deviceCode });
      expect(claimsOf(answer)).toMatchObject({ sub: users.bob.id });
    });

    test('passwords work, with the roles and their includes, and whoever was out stays out', async () => {
      const roles = expect.arrayContaining(['editor', 'viewer']);
      expect(claimsOf(await grant(users.alice))).toMatchObject({ sub: users.alice.id, roles });
      expect(claimsOf(await grant(users.imported))).toMatchObject({ sub: 'old-17', roles, department: 'Købmænd' });
      expect(await server.reasonOf(await grant(users.disabled))).toBe('disabled');
      expect(await server.reasonOf(await grant(users.deleted))).toBe('unknown_user');
    });

    test("the directory's user and the linked user are the same people", async () => {
      expect(claimsOf(await grant(users.upstream))).toMatchObject({ sub: users.upstream.id, roles: ['staff'] });
      for (const way of [users.linked, { username: 'lin', password: DIRECTORY_PASSWORD }]) {
        expect(claimsOf(await grant(way))).toMatchObject({ sub: users.linked.id, roles: ['staff'] });
      }
    });

    test('the invitation can be accepted', async () => {
      const agent = server.agent();
      await agent.submit(await agent.open(facts.invitation), { password: PASSWORD });
      const answer = await grant({ username: 'invited@example.com', password: PASSWORD });
      expect(claimsOf(answer)).toMatchObject({ roles: ['viewer'] });
    });

    test('the authenticator app and a recovery code each finish a sign-in', async () => {
      for (const code of [totp(facts.totpKey), facts.recoveryCodes[0]]) {
        const { agent, page } = await signIn(users.totp);
        expect(formsOf(page.text)).not.toEqual([]);
        expect(await claimsAfter(server, await agent.submit(page, { code }))).toMatchObject({ sub: users.totp.id });
      }
    });

    test('the passkey signs in alone', async () => {
      const { jwk, ...state } = facts.passkey;
      const keys = { privateKey: createPrivateKey({ key: jwk, format: 'jwk' }) };
      const agent = server.agent();
      const page = await Object.assign(new Authenticator(), state, { keys }).use(
        agent,
        await agent.open(server.authorizeUrl()),
      );
      expect(await claimsAfter(server, page)).toMatchObject({ sub: users.passkey.id });
    });

    test.each(TROUBLESOME)('the user of the kind %s signs in, by the grant and by the form', async (kind) => {
      const user = users[kind];
      expect(claimsOf(await grant(user))).toMatchObject({ sub: user.id });
      expect(await claimsAfter(server, (await signIn(user)).page)).toMatchObject({ sub: user.id });
    });

    test('an unverified address is still a name to sign in by', async () => {
      const user = users.unverifiedAddress;
      expect(claimsOf(await grant({ ...user, username: 'held@example.com' }))).toMatchObject({ sub: user.id });
    });

    test.each(['addressOnly', 'addressAsName'])('no app gets the address of the kind %s as a name', async (kind) => {
      const { id, username } = users[kind];
      const { access_token, id_token } = (await grant(users[kind])).body;
      for (const token of [access_token, tokens[kind]?.access_token].filter(Boolean)) {
        const answers = [
          (await server.userinfo(token)).body,
          (await server.introspect(token)).body,
          decodeJwt(id_token),
        ];
        for (const claims of answers) {
          expect(claims.sub).toBe(id);
          expect([claims.preferred_username, claims.name, claims.username]).not.toContain(username);
        }
      }
    });

    test.each([
      ['idAsName', 'alice'],
      ['capitalIdAsName', 'bob'],
      ['prefixedName', 'upstream'],
    ])('a command refuses the name of the kind %s, and shows both users', async (kind, other) => {
      const { status, stderr } = await run('users', 'add-role', users[kind].username, 'grantor:admin');
      expect(status).toBe(1);
      for (const { id } of [users[kind], users[other]]) expect(stderr).toContain(`with the id "${id}"`);
      expect(await server.db.query('SELECT FROM user_roles WHERE user_id = $1', [users[kind].id])).toEqual([]);
    });

    test('doctor lists the users whose names mean someone else', async () => {
      const listed = [...(await run('doctor')).stdout.matchAll(/The user with the id "(.*?)"/g)].map(([, id]) => id);
      const kinds = ['idAsName', 'capitalIdAsName', 'prefixedName', 'directoryName'];
      expect(listed.sort()).toEqual(kinds.map((kind) => users[kind].id).sort());
    });
  });
});
