import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { decodeJwt } from 'jose';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { deleteUser, updateUser } from '../../src/core/users/changes.ts';
import { requireUser } from '../../src/core/users/details.ts';
import { inviteUser } from '../../src/core/users/invite.ts';
import { upstreamByDomain } from '../../src/core/users/names/routing.ts';
import { nameKey } from '../../src/core/users/names/syntax.ts';
import { findUserById, findUserByName } from '../../src/core/users/user.ts';
import { Sealer } from '../../src/platform/store/sealing.ts';
import { checkNames } from '../../src/tools/doctor/postgres.ts';
import { importUsers } from '../../src/tools/import/import.ts';
import { caller, tokenOf, withAdminClients } from '../admin/api-caller.js';
import { outcome } from '../login/pages.js';
import { formsOf } from '../support/agent.js';
import { grantor } from '../support/cli.js';
import { PASSWORD } from '../support/fixture.js';
import { useServer } from '../support/server.js';
import { DIRECTORY_PASSWORD, useSlapd } from '../support/slapd.js';
import { startSmtp } from '../support/smtp.js';
import { describeWithTool } from '../support/tools.js';

const smtp = await startSmtp();
afterAll(() => smtp.close());

describeWithTool(['slapd', 'openssl'], 'who owns a name', () => {
  const slapd = useSlapd();
  const server = useServer((origin, base) => ({
    ...withAdminClients(origin, base),
    accounts: { registration: 'open' },
    aspnet_compat: { client_id: 'old-app' },
    upstreams: [
      { ...slapd.upstream, filter: '(|(uid={username})(mail={username}))', domains: ['corp.example'] },
      { id: 'campus', type: 'cas', url: `${origin}/cas`, domains: ['campus.example'] },
      { id: 'work', type: 'oidc', issuer: `${origin}/work`, client_id: 'grantor' },
    ],
  }));

  async function register(fields) {
    const agent = server.agent();
    const form = await agent.open(server.authorizeUrl({ prompt: 'create', scope: 'openid profile email' }));
    return { agent, page: await agent.submit(form, { password: PASSWORD, ...fields }) };
  }
  const refusedField = async (fields) => /id="(\w+)-error"/.exec((await register(fields)).page.text)?.[1];
  const current = ({ id }) => findUserById(server.db, id);
  const grant = (username, password = PASSWORD) => server.password({ username }, { password, scope: 'openid profile' });
  const subOf = async (...login) => decodeJwt((await grant(...login)).body.access_token).sub;
  const arrive = async (name) => findUserById(server.db, await subOf(name, DIRECTORY_PASSWORD));
  const DEFAULTS = { emailVerified: false, disabled: false, roles: [], attributes: {}, hadSecondFactor: false };
  const bring = (...rows) =>
    importUsers(
      server.db,
      server.config,
      rows.map((row, index) => ({ file: 'f', line: index + 1, user: { ...DEFAULTS, ...row } })),
      { skipInvalid: true },
    );

  async function unverified(email, details) {
    const user = await server.addUser({ username: email, email, ...details });
    await server.db.query('UPDATE users SET email_verified = false WHERE id = $1', [user.id]);
    return user;
  }

  /** As an older build could store it. */
  async function storedAs(username) {
    const { id } = await server.addUser();
    await server.db.query('UPDATE users SET username = $2, username_key = $3 WHERE id = $1', [
      id,
      username,
      nameKey(username),
    ]);
    return { id };
  }

  function command(...args) {
    writeFileSync(join(slapd.folder, 'grantor.yaml'), JSON.stringify(server.input));
    return grantor(args, { cwd: slapd.folder });
  }

  test.each([{ email: 'chief@example.com' }, { email: 'boss@example.com', username: 'BOSS@example.com' }])(
    'an unverified address signs in, and is not released as a name: %j',
    async (fields) => {
      await register(fields);
      const { id } = await findUserByName(server.db, fields.email);
      await updateUser(server.db, id, { attributes: [['name', fields.email]] });
      const released = async () => {
        const { id_token, access_token } = (await grant(fields.email)).body;
        const { preferred_username, name } = (await server.userinfo(access_token)).body;
        const { username } = (await server.introspect(access_token, 'old-app')).body;
        return { preferred_username, name, username, inToken: decodeJwt(id_token).preferred_username };
      };
      expect(await released()).toMatchObject({ preferred_username: id, name: undefined });
      expect(JSON.stringify(await released())).not.toContain('@');
      const { access_token } = await server.codeFlow({ username: fields.email });
      expect((await server.introspect(access_token)).body.username).toBe(id);
      await updateUser(server.db, id, { email: fields.email });
      expect(await released()).toMatchObject({
        preferred_username: fields.username ?? fields.email,
        name: fields.email,
      });
    },
  );

  test("nobody takes a user's id as a name, in any spelling, nor a deleted user's", async () => {
    const [{ id }, gone, other] = [await server.addUser(), await server.addUser(), await server.addUser()];
    await deleteUser(server.db, gone.id);
    await bring({ id: '42', username: 'answer' });
    const api = caller(server, await tokenOf(server, 'watcher'));
    for (const username of [id, id.toUpperCase(), `\u200b${id}`, gone.id, '42', '４２']) {
      expect(await refusedField({ username })).toBe('username');
      await expect(server.addUser({ username })).rejects.toThrow('is the id of');
      await expect(updateUser(server.db, other.id, { username })).rejects.toThrow('is the id of');
    }
    expect((await api('GET', `/users?query=${id.toUpperCase()}`)).body.users).toMatchObject([{ id }]);
    await slapd.addPerson('42');
    expect((await arrive('42')).username).toBe('directory:42');
    expect((await requireUser(server.db, '42')).username).toBe('answer');
  });

  test.each(['directory:x', 'campus:x', 'work:x', 'WORK : x', 'ｗork：x', 'wo\u200brk:x'])(
    'nobody takes %s',
    async (username) => {
      expect(await refusedField({ username })).toBe('username');
      await expect(server.addUser({ username })).rejects.toThrow('kept for the users');
      expect((await bring({ username })).imported).toBe(0);
    },
  );

  test('nor an address with such a prefix, though another colon is fine', async () => {
    expect(await refusedField({ username: 'x1', email: 'work:ann@example.com' })).toBe('email');
    expect(outcome((await register({ username: 'team:blue' })).page)).toBe('code');
  });

  test('a directory user who has yet to sign in keeps their names', async () => {
    await slapd.addPerson('dana', { mail: 'dana@example.com' });
    for (const username of ['dana', 'DANA', 'da\u200bna']) expect(await refusedField({ username })).toBe('username');
    expect(await refusedField({ username: 'x2', email: 'dana@example.com' })).toBe('email');
    const model = { UserName: 'dana', Password: PASSWORD, ConfirmPassword: PASSWORD };
    expect((await server.post('/api/Account/Register', model)).body.ModelState['']).toEqual([
      'Name dana is already taken.',
    ]);
    expect((await bring({ username: 'Dana' })).faults[0].message).toContain('upstream directory');
    const { id } = await server.addUser();
    expect((await command('users', 'update', id, '--username', 'dana')).stderr).toContain('upstream directory');
    const api = caller(server, await tokenOf(server, 'ops'));
    expect((await api('POST', '/users', { username: 'dana', password: PASSWORD })).status).toBe(409);
    expect((await arrive('dana')).username).toBe('dana');
  });

  test('while the directory is down nobody registers, and an import says what it left unchecked', async () => {
    await slapd.down();
    onTestFinished(() => slapd.up());
    const { page } = await register({ username: 'hasty' });
    expect([page.status, page.text]).toEqual([503, expect.stringMatching(/value="hasty"/)]);
    const model = { UserName: 'hasty', Password: PASSWORD, ConfirmPassword: PASSWORD };
    expect((await server.post('/api/Account/Register', model)).status).toBe(503);
    expect(await findUserByName(server.db, 'hasty')).toBeUndefined();
    expect(await bring({ username: 'hasty' })).toMatchObject({ imported: 1, note_count: 1 });
  });

  test("a name at an upstream's domain cannot be registered, and is routed unless a local user has it", async () => {
    for (const email of ['new@corp.example', 'new@CAMPUS.example']) expect(await refusedField({ email })).toBe('email');
    await server.addUser({ email: 'local@campus.example' });
    const names = [
      'x@Campus.example',
      'x@corp.example',
      'local@campus.example',
      'x@sub.corp.example',
      'work:x@corp.example',
    ];
    const routed = await Promise.all(
      names.map(async (name) => (await upstreamByDomain(server.db, server.config, name))?.id),
    );
    expect(routed).toEqual(['campus', 'directory', undefined, undefined, undefined]);
    await slapd.addPerson('cleo', { mail: 'cleo@campus.example' });
    expect(await server.reasonOf(await grant('cleo@campus.example', DIRECTORY_PASSWORD))).toBe('unknown_user');
  });

  test('an import takes no id that is a name, and no name that is an id', async () => {
    const { id, username } = await server.addUser();
    const { faults, imported } = await bring(
      { id: username.toUpperCase(), username: 'i1' },
      { id: 'i2', username: id.toUpperCase() },
      { id: '7', username: '7' },
      { id: '8', username: 'eight' },
      { id: '9', username: '8' },
    );
    expect([imported, faults.map(({ line }) => line)]).toEqual([2, [1, 2, 5]]);
  });

  const store = () => ({ db: server.db, sealer: new Sealer(server.config.master_key) });
  test.each([
    ['add', (email) => server.addUser({ email })],
    ['invite', async (email) => (await inviteUser(store(), server.config, email)).user],
    ['update', async (email) => updateUser(server.db, (await server.addUser()).id, { email })],
    ['import', (email) => bring({ id: 'i3', username: email, email, emailVerified: true }).then(() => ({ id: 'i3' }))],
  ])("an unverified holder loses the address to an admin's %s", async (name, give) => {
    const email = `${name}@example.com`;
    const holder = await unverified(email);
    const owner = await give(email);
    expect((await findUserByName(server.db, email)).id).toBe(owner.id);
    expect(await current(holder)).toMatchObject({ username: holder.id, email: null });
  });

  test('whoever was stored with such a name keeps it, commands refuse to guess, and doctor lists them', async () => {
    await slapd.addPerson('olga');
    await slapd.addPerson('pete');
    const [victim, olga] = [await server.addUser(), await arrive('olga')];
    const names = [victim.id.toUpperCase(), 'directory:olga', 'pete'];
    const holders = await Promise.all(names.map(storedAs));
    for (const [index, { id }] of holders.entries()) {
      await updateUser(server.db, id, { username: names[index], email: `kept${index}@example.com` }, server.config);
      expect(await subOf(names[index])).toBe(id);
    }
    const { status, stderr } = await command('users', 'add-role', victim.id, 'grantor:admin');
    expect([status, stderr]).toEqual([1, expect.stringMatching(`ambiguous.*${victim.username}.*${holders[0].id}`)]);
    await expect(requireUser(server.db, 'directory:olga', server.config)).rejects.toThrow(olga.id);
    expect((await command('audit', '--user', victim.id)).stderr).toContain('ambiguous');
    await command('users', 'add-role', victim.id, 'staff', '--by', 'id');
    expect([(await current(victim)).roles, (await current(holders[0])).roles]).toEqual([['staff'], []]);
    expect((await requireUser(server.db, victim.id, { by: 'name' })).id).toBe(holders[0].id);
    const findings = await checkNames(server.db, server.config);
    expect(findings.map(({ message }) => /"(.*?)"/.exec(message)[1]).sort()).toEqual(
      holders.map(({ id }) => id).sort(),
    );
  });

  describe('with mail', () => {
    const mail = { smtp_url: smtp.url, from: 'id@example.com' };
    beforeAll(() => server.restart({ mail, accounts: { registration: 'open', require_verified_email: true } }));

    async function prove(agent, email) {
      await agent.submit(await agent.open((await smtp.next(email)).link));
      return findUserByName(server.db, email);
    }

    async function forget(username) {
      const agent = server.agent();
      return agent.submit(await agent.open(server.url('/account/forgot')), { username });
    }

    test("resets in an upstream user's name leave the allowance of the address that they claim", async () => {
      const { email } = await server.addUser();
      await slapd.addPerson('rex', { mail: email });
      await arrive('rex');
      await Promise.all(Array(6).fill('rex').map(forget));
      await forget(email);
      expect((await smtp.next(email)).subject).toContain('Reset');
    });

    test.each([
      ['registers', async (email) => (await register({ email })).agent],
      [
        'changes to',
        async (email) => {
          const agent = server.agent();
          await agent.submit(await agent.authorize(server.url('/account/email'), await server.addUser()), { email });
          return agent;
        },
      ],
    ])("the owner who %s a directory user's username gets it", async (name, ask) => {
      const email = `${name.split(' ')[0]}@example.com`;
      await slapd.addPerson(email);
      const other = await arrive(email);
      expect(await prove(await ask(email), email)).toMatchObject({ upstream: null, emailVerified: true });
      expect(await arrive(`directory:${email}`)).toMatchObject({ id: other.id, username: `directory:${email}` });
    });

    test('an address that is only a username gives way to its owner', async () => {
      const email = 'mere@example.com';
      const holder = await server.addUser({ username: email });
      expect((await prove((await register({ email })).agent, email)).id).not.toBe(holder.id);
      expect(await subOf(holder.email)).toBe(holder.id);
    });

    test('"Send it again" is bounded, and leaves the owner their link', async () => {
      const email = 'again@example.com';
      const [holder, agent] = [await unverified(email), server.agent()];
      const { action, fields } = formsOf((await agent.authorize(server.authorizeUrl(), holder)).text)[1];
      for (let presses = 0; presses < 7; presses++) await agent.open(action, { form: fields });
      for (let mails = 0; mails < 5; mails++) expect((await smtp.next(email)).link).toContain('/verify?');
      expect((await prove((await register({ email })).agent, email)).id).not.toBe(holder.id);
    });
  });
});
