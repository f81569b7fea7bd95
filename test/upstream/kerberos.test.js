import { execFileSync, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdirSync, mkdtempSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import express from 'express';
import { decodeJwt } from 'jose';
import { chromium } from 'playwright-core';
import { beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { root } from '../../scripts/checkout.js';
import { createGuard } from '../../src/guard/index.ts';
import { parseConfig } from '../../src/server/config.ts';
import { load } from '../config/fixtures.js';
import { sample } from '../docs/blocks.js';
import { formsOf, linkOf } from '../support/agent.js';
import { explanationOf } from '../support/explain.js';
import { CALLBACK, PASSWORD } from '../support/fixture.js';
import { Desktop, KERBEROS_TOOLS, krb5Conf, REALM, useKdc, useKerberosPackage } from '../support/kerberos.js';
import { KERBEROS, kerberosToken, keytabOf, NTLM, NTLM_OFFER, spnego } from '../support/kerberos-bytes.js';
import { DOMAIN_PASSWORD, useSamba } from '../support/samba.js';
import { TestServer, travel, useServer } from '../support/server.js';
import { DIRECTORY_PASSWORD, useSlapd } from '../support/slapd.js';
import { describeAsRoot, describeWithTool, findTool } from '../support/tools.js';

const SAMBA = ['samba', 'samba-tool', 'samba-schema', 'samba-dsdb', 'samba-vfs'];
const WINDOWS = { id: 'windows', type: 'kerberos', name: 'Windows', directory: 'directory' };
const FORM = 'name="password"';
const NOTHING = 'This browser could not sign you in with Windows';

describeWithTool([...KERBEROS_TOOLS, 'openssl'], 'Kerberos', () => {
  useKerberosPackage();
  test("the manual's sample loads", async () => {
    const text = `issuer: https://id.example.org\n${sample('docs/kerberos.md#kerberos-and-windows-sign-in yaml')}`;
    const files = { 'http.keytab': keytabOf({ 'HTTP/id.example.org@EXAMPLE.ORG': 'key' }) };
    const { connector } = (await load(text, { env: { LDAP_PASSWORD: 'secret' }, files })).config.upstreams[1];
    expect(['10.1.2.3', '192.0.2.1', ''].map(connector.isAutomatic)).toEqual([true, false, false]);
  });
  describeWithTool(['krb5kdc', 'kadmin.local', 'slapd'], "with MIT's KDC", mitTests);
  describeAsRoot('in a domain', () => describeWithTool(SAMBA, 'on Samba', domainTests));
});

const withToken = (token) => ({ authorization: `Negotiate ${token.toString('base64')}` });

/** Asks for the upstream, and meets its challenge with the token. Gives the first answer to that. */
async function present(server, token, agent = server.agent(), headers = {}) {
  const { url } = await agent.open(server.authorizeUrl({ upstream: 'windows' }));
  return agent.send(url, { headers: { ...withToken(token), ...headers } });
}

async function tokensAt(server, url) {
  return (await server.redeem(new URL(url).searchParams.get('code'))).body;
}

async function signIn(server, desktop, agent = server.agent()) {
  const answer = await present(server, spnego(await desktop.token()), agent);
  if (!answer.location) throw new Error(await server.reasonOf(answer));
  return tokensAt(server, (await agent.open(answer.location)).location);
}

const claimsOf = ({ access_token }) => decodeJwt(access_token);
const refusalOf = async (server, desktop) => server.reasonOf(await present(server, await desktop.token()));

/** The status that an API gives which wants the role editor. */
async function statusAtApi(server, tokens) {
  const guard = createGuard({ issuer: server.issuer, audience: [claimsOf(tokens).aud].flat()[0] });
  const app = express().get('/', guard.express({ roles: ['editor'] }), (_, res) => res.end());
  const api = app.listen(0, '127.0.0.1');
  await once(api, 'listening');
  onTestFinished(() => api.close().closeAllConnections());
  const headers = { authorization: `Bearer ${tokens.access_token}` };
  return (await fetch(`http://127.0.0.1:${api.address().port}/`, { headers })).status;
}

/** With a profile, since Chromium sends no ticket from a private window. */
async function pageAt({ env, folder }, { trusted = true } = {}) {
  const allowed = trusted ? ['--auth-server-allowlist=127.0.0.1', '--disable-auth-negotiate-cname-lookup'] : [];
  const profile = mkdtempSync(join(folder, 'profile-'));
  // On Linux it loads GSS-API only once it has seen a challenge, and leaves that first one unanswered.
  writeFileSync(join(profile, 'Local State'), JSON.stringify({ net: { received_http_auth_negotiate_headers: true } }));
  const context = await chromium.launchPersistentContext(profile, {
    executablePath: findTool('chromium'),
    args: ['--disable-gpu', '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1', ...allowed],
    env: { ...env, HOME: folder },
    javaScriptEnabled: false,
  });
  onTestFinished(() => context.close());
  return context.newPage();
}

async function tokensByButton(server, desktop) {
  const page = await pageAt(desktop);
  await page.goto(server.authorizeUrl());
  const arrived = page.waitForRequest((request) => request.url().startsWith(CALLBACK));
  await page.getByRole('link', { name: 'Sign in with Windows' }).click({ noWaitAfter: true });
  return tokensAt(server, (await arrived).url());
}

function mitTests() {
  const kdc = useKdc();
  const slapd = useSlapd();
  const upstreamsWith = (changes, directory) => [
    { ...slapd.upstream, roles: { writers: 'editor' }, ...directory },
    { ...WINDOWS, keytab_file: kdc.keytab, realms: [REALM], ...changes },
  ];
  const server = useServer(() => ({ upstreams: upstreamsWith() }));
  const configWith = (...changes) => parseConfig({ ...server.input, upstreams: upstreamsWith(...changes) });

  async function reloadWith(...changes) {
    await server.server.reload(await configWith(...changes));
    onTestFinished(() => server.server.reload(server.config));
  }

  async function employee(name, rest) {
    await slapd.addPerson(name, { krbPrincipalName: `${name}@${REALM}`, ...rest });
    return kdc.person(name);
  }

  let noor;
  beforeAll(async () => {
    noor = await employee('noor');
    await slapd.addGroup('writers', ['noor']);
  });

  test("curl signs in as the directory's user, is answered in turn, and reaches an API by the mapped role", async () => {
    const { url, trace } = await noor.curl(server.authorizeUrl({ upstream: 'windows' }));
    expect(trace).toMatch(/^< WWW-Authenticate: Negotiate \S{100}/im);
    const tokens = await tokensAt(server, url);
    const byPassword = await server.password({ username: 'noor' }, { password: DIRECTORY_PASSWORD });
    expect(claimsOf(tokens).sub).toBe(claimsOf(byPassword.body).sub);
    expect(await statusAtApi(server, tokens)).toBe(200);
    expect(await statusAtApi(server, await signIn(server, await employee('guest')))).toBe(403);
  });

  test('so does Chromium, by the button', async () => {
    expect(await statusAtApi(server, await tokensByButton(server, noor))).toBe(200);
  });

  test.each([
    ['has no ticket', () => pageAt(kdc.desktop())],
    ['does not trust the site', () => pageAt(noor, { trusted: false })],
  ])('a Chromium that %s gets the form, and signs in there', async (_, open) => {
    await reloadWith({ automatic: true });
    const page = await open();
    expect((await page.goto(server.url('/account'))).status()).toBe(401);
    await page.fill('#username', 'noor');
    await page.fill('#password', DIRECTORY_PASSWORD);
    await page.getByRole('button', { name: 'Sign in' }).click();
    expect(await page.textContent('main')).toContain('signed in as noor');
  });

  test('Chromium is signed in by itself, but not after a sign-out', async () => {
    await reloadWith({ automatic: true });
    const page = await pageAt(noor);
    await page.goto(server.url('/account'));
    expect(await page.textContent('main')).toContain('signed in as noor');
    await page.goto(server.url('/logout'));
    await page.getByRole('button', { name: 'Sign out' }).click();
    await page.goto(server.url('/account'));
    await page.getByRole('link', { name: 'Sign in with Windows' }).click();
    expect(await page.textContent('main')).toContain('signed in as noor');
    expect((await page.context().cookies()).map(({ name }) => name)).not.toContain('grantor_signed_out');
  });

  test('the challenge has the form as its body, and an NTLM offer gets that with no new challenge', async () => {
    const agent = server.agent();
    const first = await agent.open(server.authorizeUrl({ upstream: 'windows', login_hint: 'noor' }));
    expect([first.status, first.headers.get('www-authenticate')]).toEqual([401, 'Negotiate']);
    for (const part of [FORM, NOTHING, 'value="noor"']) expect(first.text).toContain(part);
    for (const token of [NTLM_OFFER, spnego(NTLM_OFFER, [NTLM])]) {
      const page = await agent.send(first.url, { headers: withToken(token) });
      expect([page.status, page.headers.get('www-authenticate')]).toEqual([200, null]);
      expect(page.text).toContain(NOTHING);
      expect((await explanationOf(server, page)).reason).toContain('NTLM');
    }
    expect((await agent.open(formsOf(first.text)[0].action)).status).toBe(200);
  });

  test('it is tried once for each login, from the listed networks, and not where the app wants the user to act', async () => {
    const isTried = async (params, agent = server.agent()) =>
      (await agent.open(server.authorizeUrl(params))).status === 401;
    expect(await isTried()).toBe(false);
    await reloadWith({ automatic_networks: ['10.0.0.0/8'] });
    expect(await isTried()).toBe(false);
    await reloadWith({ automatic_networks: ['10.0.0.0/8', '127.0.0.1'] });
    for (const params of [{ prompt: 'login' }, { prompt: 'select_account' }, { max_age: 0 }]) {
      expect(await isTried(params), JSON.stringify(params)).toBe(false);
    }
    const agent = server.agent();
    const page = await agent.open(server.authorizeUrl());
    expect([page.status, page.text.includes(NOTHING)]).toEqual([401, false]);
    expect((await agent.open(formsOf(page.text)[0].action)).status).toBe(200);

    const refused = await agent.send(page.url, { headers: withToken(await (await kdc.person('stranger')).token()) });
    for (const part of [FORM, 'you have no account']) expect(refused.text).toContain(part);

    await signIn(server, noor, agent);
    await agent.submit(await agent.open(server.url('/account/devices')));
    expect(await isTried({}, agent)).toBe(false);
  });

  test('a token is spent once, at any replica and in any wrapping', async () => {
    const { issuer, database_url, upstreams } = server.input;
    const replica = await new TestServer().start({ issuer, database_url, upstreams });
    onTestFinished(() => replica.stop());
    const token = await noor.token();
    const answers = await Promise.all([server, replica].map((it) => present(it, spnego(token))));
    expect(answers.map(({ status }) => status).sort()).toEqual([303, 400]);
    for (const again of [token, spnego(token, [KERBEROS, NTLM])]) {
      expect(await replica.reasonOf(await present(replica, again))).toContain('has been used before');
    }
  });

  test("a token of Windows's limit of 48,000 bytes fits", async () => {
    const token = await noor.token();
    const padding = Array(Math.floor((47_970 - token.length) / NTLM.length)).fill(NTLM);
    const answer = await present(server, spnego(token, [KERBEROS, ...padding]), undefined, {
      'user-agent': 'x'.repeat(600),
    });
    expect(answer.status).toBe(303);
  });

  test('each bad token signs nobody in, is audited, and has its own explanation and a way back', async () => {
    const edited = await noor.token();
    edited[edited.length - 1] ^= 1;
    const other = await noor.token('HTTP@127.0.0.2');
    const renamed = Buffer.from(other.toString('latin1').replace('127.0.0.2', '127.0.0.1'), 'latin1');
    const failures = () =>
      server.db.query("SELECT FROM audit_events WHERE event = 'login.failed' AND details->>'method' = 'kerberos'");
    const before = (await failures()).length;
    const cases = [
      [Buffer.from('nonsense'), 'no well-formed'],
      [edited, 'did not pass'],
      [kerberosToken('HTTP/127.0.0.1', Buffer.alloc(80)), 'did not pass'],
      [other, 'another service (HTTP/127.0.0.2)'],
      [renamed, `another service (HTTP/127.0.0.2@${REALM})`],
    ];
    for (const [token, reason] of cases) {
      const agent = server.agent();
      const page = await present(server, token, agent);
      expect([page.status, page.headers.get('www-authenticate')]).toEqual([400, null]);
      expect((await explanationOf(server, page)).reason).toContain(reason);
      expect((await agent.open(linkOf(page.text))).text).toContain(FORM);
    }
    await vi.waitUntil(async () => (await failures()).length >= before + cases.length, { timeout: 10_000 });
  });

  test('only the listed realms and services are taken', async () => {
    await reloadWith({ realms: ['OTHER.TEST'] });
    expect(await refusalOf(server, noor)).toContain('realm that is not listed');
    await reloadWith({ realms: undefined, service: 'HTTP/127.0.0.2' });
    expect(await refusalOf(server, noor)).toContain('another service');
    expect((await present(server, await noor.token('HTTP@127.0.0.2'))).status).toBe(303);
  });

  test('the whole principal has to be that of one entry which the filter admits', async () => {
    await slapd.addPerson('abroad', { krbPrincipalName: 'abroad@OTHER.TEST' });
    await slapd.addPerson('bare', { description: `bare@${REALM}` });
    for (const name of ['twin1', 'twin2']) await slapd.addPerson(name, { krbPrincipalName: `twin@${REALM}` });
    for (const name of ['noor/admin', 'Noor', 'abroad', 'bare', 'twin', 'n*']) {
      expect(await refusalOf(server, await kdc.person(name)), name).toContain('no single entry');
    }
    await reloadWith({ principal_attribute: 'description' });
    expect(claimsOf(await signIn(server, await kdc.desktop().logOn('bare'))).sub).toBeDefined();
    await reloadWith({}, { filter: '(&(uid={username})(title=employee))' });
    expect(await refusalOf(server, noor)).toContain('no single entry');
  });

  test("the directory's recheck puts a disabled user out, and their ticket does not bring them back", async () => {
    const desktop = await employee('leaver');
    const { refresh_token } = await signIn(server, desktop);
    await slapd.change(slapd.dnOf('leaver'), 'add', 'nsAccountLock', 'TRUE');
    expect(await refusalOf(server, desktop)).toBe('directory_disabled');
    travel(5, 'minutes');
    expect(await server.reasonOf(await server.refresh(refresh_token))).toBe('upstream_account_gone');
  });

  test('a typed name at one of its domains leads to it', async () => {
    await reloadWith({ domains: ['example.test'] });
    const agent = server.agent();
    const page = await agent.submit(await agent.open(server.authorizeUrl()), { username: 'noor@example.test' });
    expect([page.status, page.text]).toEqual([401, expect.stringContaining('value="noor@example.test"')]);
  });

  test('a ticket does not stand in for a second factor', async () => {
    const input = { ...server.input, accounts: { require_mfa_for_roles: ['editor'] } };
    await server.server.reload(await parseConfig(input));
    onTestFinished(() => server.server.reload(server.config));
    const { location } = await present(server, await noor.token());
    expect(location.pathname).toMatch(/^\/interaction\/[^/]+\/./);
  });

  test('a directory that is down is named', async () => {
    await slapd.down();
    onTestFinished(() => slapd.up());
    const page = await present(server, await noor.token());
    expect([page.status, page.text]).toEqual([503, expect.stringContaining('directory is not answering')]);
  });

  test('without a directory, each principal is a user of its own', async () => {
    await reloadWith({ directory: undefined });
    const subs = [];
    for (const desktop of [noor, noor, await kdc.person('noor/root')])
      subs.push(claimsOf(await signIn(server, desktop)).sub);
    expect([subs[1] === subs[0], subs[2] === subs[0]]).toEqual([true, false]);
    expect(await server.db.query('SELECT username FROM users WHERE id = $1', [subs[0]])).toEqual([
      { username: `windows:noor@${REALM}` },
    ]);
  });

  test.each([
    ['lena', 'directory'],
    ['lars', undefined],
  ])('%s links a local account in Chromium, with directory: %s', async (name, directory) => {
    await reloadWith({ directory });
    const [desktop, user, agent] = [await employee(name), await server.addUser(), server.agent()];
    const list = await agent.signIn(await agent.open(server.url('/account/links')), user);
    const unanswered = await agent.submit(list, {}, 1);
    expect([unanswered.status, unanswered.text]).toEqual([401, expect.stringContaining('nothing was linked')]);

    const page = await pageAt(desktop);
    await page.goto(server.url('/account/links'));
    await page.fill('#username', user.username);
    await page.fill('#password', PASSWORD);
    await page.getByRole('button', { name: 'Sign in' }).click();
    await page.getByRole('button', { name: 'Link Windows' }).click();
    await page.getByRole('button', { name: 'Unlink Windows' }).waitFor();
    expect(claimsOf(await signIn(server, desktop)).sub).toBe(user.id);
  });

  test.each([
    [{ service: 'HTTP/id.test' }, 'has no key for HTTP/id.test, only for HTTP/127.0.0.1, HTTP/127.0.0.2'],
    [{ directory: 'windows' }, 'must be the id of an upstream of type ldap'],
    [{ roles: { writers: 'editor' } }, 'set it there'],
    [{ sign_in_every: '1h' }, 'set it there'],
    [{ keytab_file: 'missing.keytab' }, 'does not exist'],
    [{ automatic_networks: ['office'] }, 'CIDR'],
  ])('%j is refused', (changes, message) => expect(configWith(changes)).rejects.toThrow(message));

  test.each(['check', 'doctor', 'serve'])('%s says so if the package is missing', (command) => {
    const copy = mkdtempSync(join(kdc.folder, 'install-'));
    for (const part of ['bin', 'dist', 'migrations', 'package.json'])
      cpSync(join(root, part), join(copy, part), { recursive: true });
    mkdirSync(join(copy, 'node_modules'));
    for (const name of readdirSync(join(root, 'node_modules')).filter((it) => it !== 'kerberos')) {
      symlinkSync(join(root, 'node_modules', name), join(copy, 'node_modules', name));
    }
    const env = { GRANTOR_CONFIG: kdc.write('grantor.yaml', JSON.stringify(server.input)) };
    const { status, stdout, stderr } = spawnSync(process.execPath, ['bin/grantor.js', command], {
      cwd: copy,
      env,
      timeout: 50_000,
    });
    expect(`${stdout}${stderr}`).toContain('needs the npm package kerberos, which is not installed');
    expect(status).toBeGreaterThan(0);
  });
}

function domainTests() {
  const samba = useSamba('ldap kdc');
  const tool = (...args) =>
    execFileSync(findTool('samba-tool'), [...args, `--configfile=${samba.config}`], { stdio: 'pipe' });
  const logOn = (name) => new Desktop(samba.folder, join(samba.folder, 'client.conf')).logOn(name, DOMAIN_PASSWORD);
  const keytab_file = join(samba.folder, 'http.keytab');
  let ada;
  beforeAll(async () => {
    samba.write('client.conf', krb5Conf('CORP.TEST', [`kdc = ${samba.host}`]));
    await samba.addPerson(
      'web',
      { servicePrincipalName: 'HTTP/127.0.0.1', 'msDS-SupportedEncryptionTypes': '24' },
      'CN=Users',
    );
    // The account's own name comes first, with the same keys.
    for (const name of ['web', 'HTTP/127.0.0.1']) tool('domain', 'exportkeytab', keytab_file, `--principal=${name}`);
    await samba.addGroup('Writers', await samba.addPerson('ada', { userPrincipalName: 'ada.berg@brand.test' }));
    ada = await logOn('ada');
  });
  const server = useServer(() => ({
    upstreams: [
      { ...samba.upstream, roles: { Writers: 'editor' } },
      { ...WINDOWS, keytab_file, realms: ['CORP.TEST'] },
    ],
  }));
  const subOf = async (username) =>
    claimsOf((await server.password({ username }, { password: DOMAIN_PASSWORD })).body).sub;

  test('curl and Chromium sign in, and reach an API by the mapped role', async () => {
    const { url } = await ada.curl(server.authorizeUrl({ upstream: 'windows' }));
    for (const tokens of [await tokensAt(server, url), await tokensByButton(server, ada)]) {
      expect(claimsOf(tokens).sub).toBe(await subOf('ada'));
      expect(await statusAtApi(server, tokens)).toBe(200);
    }
  });

  test('a logon in another letter case, or by the principal name, is the same user', async () => {
    await samba.addPerson('alee', { userPrincipalName: 'ann.lee@corp.test' });
    for (const name of ['ALee', 'ann.lee'])
      expect(claimsOf(await signIn(server, await logOn(name))).sub).toBe(await subOf('alee'));
  });

  test('an account outside base_dn is nobody, and so is the same name in another realm', async () => {
    expect(await refusalOf(server, await logOn('grantor'))).toContain('no single entry');
    const { directory } = server.config.upstreams[0].connector;
    for (const principal of ['ada@OTHER.TEST', 'ada@SUB.CORP.TEST', 'ada@TEST', 'ada/admin@CORP.TEST', 'ada']) {
      expect(await directory.findPerson({ principal }, AbortSignal.timeout(20_000)), principal).toHaveProperty(
        'refused',
      );
    }
  });

  test("a ticket of another domain is not that of a person who has this domain as their principal name's suffix", async () => {
    const { directory } = server.config.upstreams[0].connector;
    const find = (name) => directory.findPerson(name, AbortSignal.timeout(20_000));
    expect(await find({ principal: 'ada.berg@BRAND.TEST' })).toHaveProperty('refused');
    expect(await find({ attributes: ['userPrincipalName'], value: 'ada.berg@BRAND.TEST' })).toHaveProperty('subject');
  });

  test("a computer's ticket is not that of a person whose principal name looks the same", async () => {
    await samba.addPerson('paula', { userPrincipalName: 'pc1@corp.test' });
    await samba.addPerson('pc1$', { userAccountControl: '4096', objectClass: 'computer' }, 'CN=Computers');
    const { directory } = server.config.upstreams[0].connector;
    expect(await directory.findPerson({ principal: 'pc1@CORP.TEST' }, AbortSignal.timeout(20_000))).toHaveProperty(
      'refused',
    );
  });
}
