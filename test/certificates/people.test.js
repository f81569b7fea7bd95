import { expect, onTestFinished, test } from 'vitest';
import { createGuard } from '../../src/guard/index.ts';
import { parseConfig } from '../../src/server/config.ts';
import { bearer, call, FRAMEWORKS, listen } from '../guard/api.js';
import { formsOf } from '../support/agent.js';
import { launchChromium } from '../support/browser.js';
import { authority, issue, revocationList, SERVER_AUTH } from '../support/certificates.js';
import { explanationOf } from '../support/explain.js';
import { NOTES } from '../support/fixture.js';
import { freePort } from '../support/ports.js';
import { travel, useServer } from '../support/server.js';
import { Slapd } from '../support/slapd.js';
import { describeWithTool } from '../support/tools.js';
import { claimsAfter, leaveFor, linkTo } from '../support/upstream.js';
import { curlAs, fetchAs, headerOf, SERVER, useFiles } from './setup.js';

const write = useFiles();
const [root, ofClients] = [await authority('People'), await authority('Clients')];
const person = (name, options, issuer = root) =>
  issue(issuer, `O=Example, OU=Staff, OU=writers, CN=${name}`, {
    names: { email: `${name}@Example.org`, upn: `${name}@corp.example.org` },
    ...options,
  });
const ines = await person('Ines');
const port = await freePort();
const card = { id: 'card', type: 'certificate', name: 'Card', ca_file: write(root.cert), roles: { Writers: 'editor' } };
const client_certificates = {
  listen: `127.0.0.1:${port}`,
  // Another host than the issuer's, so it gets no cookie.
  url: `https://localhost:${port}`,
  cert_file: write(SERVER.cert),
  key_file: write(SERVER.key),
  ca_file: write(ofClients.cert),
};
const crl_file = write(await revocationList(root), 'people.crl');
const server = useServer({
  client_certificates,
  upstreams: [{ ...card, crl_file }, ...['upn', 'dn'].map((id) => ({ ...card, id, name: id, subject_from: id }))],
});

const detour = async (left, holder) => (await fetchAs(holder)(left.location)).headers.get('location');
async function signIn(holder, name = 'Card', agent = server.agent()) {
  return agent.open(await detour(await leaveFor(name, agent), holder));
}
const outcome = async (page) => [page.status, (await server.logOf(page)).cause];
async function reload(changes) {
  onTestFinished(() => server.server.reload(server.config));
  await server.server.reload(await parseConfig({ ...server.input, ...changes }));
}

describeWithTool('curl', 'curl', () => {
  test('signs in on the listener, and reaches an API with the mapped role', async () => {
    const curl = curlAs(write, ines);
    const form = await curl.open(server.authorizeUrl({ scope: 'openid notes:write' }));
    const { location } = await curl.open(linkTo(form, 'Sign in with Card'));
    const { access_token } = (await server.redeem(location.searchParams.get('code'))).body;
    const api = await listen(
      FRAMEWORKS.koa(createGuard({ issuer: server.issuer, audience: NOTES }), { roles: ['editor'] }),
    );
    expect(await call(api.url, bearer(access_token))).toMatchObject({
      status: 200,
      body: { auth: { scopes: expect.arrayContaining(['notes:write']) } },
    });
  });
});

// Playwright's own proxy shows the certificate, so this is about the cookies and not the browser's dialog.
describeWithTool('chromium', 'Chromium', () => {
  test('comes back from another site to its login', async () => {
    const app = await listen((_req, res) => res.end('The app'));
    await reload({ clients: [{ client_id: 'spa', redirect_uris: [app.url] }], apis: [] });
    const browser = await launchChromium();
    onTestFinished(() => browser.close());
    const shown = { origin: client_certificates.url, cert: Buffer.from(ines.cert), key: Buffer.from(ines.key) };
    const page = await browser.newPage({ clientCertificates: [shown], ignoreHTTPSErrors: true });
    await page.goto(server.authorizeUrl({ client_id: 'spa', redirect_uri: app.url }));
    await page.getByRole('link', { name: 'Sign in with Card' }).click();
    await page.getByText('The app').waitFor();
    expect(new URL(page.url()).searchParams.get('code')).toBeTruthy();
  });
});

test('a renewed certificate is the same user, and its groups replace the old ones', async () => {
  const first = await claimsAfter(server, await signIn(ines));
  expect(first).toMatchObject({
    name: 'Ines',
    email: 'ines@example.org',
    email_verified: false,
    roles: ['editor', 'viewer'],
  });
  const renewed = await issue(root, 'CN=Ines Married, E=INES@example.org');
  expect(await claimsAfter(server, await signIn(renewed))).toMatchObject({ sub: first.sub, roles: [] });
});

test('an app that wants the user to act cannot skip the button', async () => {
  const firstStop = (params) => server.agent().open(server.authorizeUrl({ upstream: 'card', ...params }));
  expect((await firstStop()).location.origin).toBe(client_certificates.url);
  for (const params of [{ prompt: 'login' }, { prompt: 'select_account' }, { max_age: 0 }]) {
    expect((await firstStop(params)).text, JSON.stringify(params)).toContain('Sign in with Card');
  }
});

test('subject_from says what has to stay the same', async () => {
  const subOf = async (holder, name) => (await claimsAfter(server, await signIn(holder, name))).sub;
  const sameUpn = await issue(root, 'CN=Other', { names: { upn: 'ines@CORP.example.org' } });
  const sameDn = await issue(root, 'O=EXAMPLE, OU=Staff, OU=Writers, CN=ines');
  expect(await subOf(sameUpn, 'upn')).toBe(await subOf(ines, 'upn'));
  expect(await subOf(sameDn, 'dn')).toBe(await subOf(ines, 'dn'));
  expect(await subOf(sameUpn, 'dn')).not.toBe(await subOf(ines, 'dn'));
  expect(await outcome(await signIn(sameDn, 'upn'))).toEqual([403, 'certificate_names_nobody']);
});

test.each([
  ['no_certificate', () => undefined, 'sent no certificate'],
  ['certificate_untrusted', () => person('Ines', {}, ofClients), 'cannot be used here'],
  ['certificate_expired', () => person('Ines', { from: -2, to: -1 }), 'has expired'],
  ['certificate_unsuitable', () => person('Ines', { purposes: [SERVER_AUTH] }), 'cannot be used here'],
])('%s is told, explained, and leaves a way back', async (cause, holder, words) => {
  const agent = server.agent();
  const page = await signIn(await holder(), 'Card', agent);
  expect(await outcome(page)).toEqual([403, cause]);
  expect(page.text).toContain(words);
  expect((await explanationOf(server, page)).fix).toMatch(/certificate/);
  expect((await agent.open(linkTo(page, 'Back to sign.in'))).text).toContain('name="password"');
});

test('a new revocation list counts at once, and a broken one lets nobody in', async () => {
  onTestFinished(async () => write(await revocationList(root), 'people.crl'));
  write(await revocationList(root, [ines]), 'people.crl');
  expect(await outcome(await signIn(ines))).toEqual([403, 'certificate_revoked']);
  write('Not found', 'people.crl');
  expect(await outcome(await signIn(ines))).toEqual([503, 'revocation_unknown']);
});

test('an answer counts only in the browser that began, for its upstream, unedited and promptly', async () => {
  const [began, another] = [server.agent(), server.agent()];
  const answer = new URL(await detour(await leaveFor('Card', began), ines));
  const ownBack = new URL(await detour(await leaveFor('Card', another), undefined));
  const reasonAt = async (agent, url) => server.reasonOf(await agent.open(url));
  expect((await another.open(answer)).location?.searchParams.has('code')).toBeFalsy();
  expect(await reasonAt(another, new URL(answer.search, ownBack))).toMatch(/another login/);
  expect(await reasonAt(began, answer.href.replace('/card/', '/upn/'))).toMatch(/another upstream/);
  expect(await reasonAt(began, answer.href.slice(0, -4))).toMatch(/altered/);
  expect((await fetchAs(ines)(`${client_certificates.url}/upstream/card/certificate?state=x`)).status).toBe(400);
  travel(61, 'seconds');
  expect(await reasonAt(began, answer)).toMatch(/expired/);
});

test('a local user links a card, once for each answer, and then signs in with it', async () => {
  const [user, holder, agent] = [await server.addUser(), await person('Linked'), server.agent()];
  await server.code(user, {}, agent);
  const links = await agent.open(server.url('/account/links'));
  const left = await agent.submit(
    links,
    {},
    formsOf(links.text).findIndex(({ action }) => action.endsWith('/card')),
  );
  const answer = await detour(left, holder);
  expect((await agent.open(answer)).text).toContain('linked@example.org');
  expect(await server.reasonOf(await agent.open(answer))).toMatch(/used before/);
  expect((await claimsAfter(server, await signIn(holder))).sub).toBe(user.id);
});

test("without `url` there is no detour, and only a trusted proxy's header counts", async () => {
  const proxied = { ...server.input, client_certificates: { header: 'X-Client-Cert' } };
  const attempt = async (proxy) => {
    await server.restart({ ...proxied, trusted_proxies: [proxy] });
    const agent = server.agent();
    return agent.open(linkTo(await agent.open(server.authorizeUrl()), 'Sign in with Card'), {
      headers: headerOf(ines),
    });
  };
  onTestFinished(() => server.restart({ client_certificates, trusted_proxies: [] }));
  expect(await claimsAfter(server, await attempt('127.0.0.1'))).toHaveProperty('sub');
  expect(await outcome(await attempt('192.0.2.1'))).toEqual([403, 'certificate_header_ignored']);
});

describeWithTool(['slapd', 'openssl'], 'with `directory`', () => {
  test.each(['email', 'dn'])("by %s, the person is OpenLDAP's user, with its groups", async (subject_from) => {
    const slapd = new Slapd();
    onTestFinished(async () => {
      await slapd.down();
      await slapd.stop();
    });
    await slapd.open();
    const [uid, dn] = [`by-${subject_from}`, 'cn=Ines,o=test'];
    await slapd.admin.add(dn, {
      objectClass: 'inetOrgPerson',
      cn: 'Ines',
      sn: 'Ines',
      uid,
      mail: `${uid}@example.org`,
    });
    await slapd.admin.add('cn=Office,o=test', { objectClass: 'groupOfNames', cn: 'Office', member: dn });
    const ldap = { ...slapd.upstream, roles: { Office: 'staff' } };
    await reload({ upstreams: [ldap, { ...card, roles: undefined, subject_from, directory: ldap.id }] });
    const holder = await issue(root, 'O=test, CN=Ines', { names: { email: `${uid}@example.org` } });
    expect(await claimsAfter(server, await signIn(holder))).toMatchObject({
      preferred_username: uid,
      roles: ['staff'],
    });
    expect((await signIn(await person('Stranger'))).status).toBe(403);
  });
});
