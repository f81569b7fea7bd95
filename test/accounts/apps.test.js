import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { addStored, setBlocked } from '../../src/core/clients/store.ts';
import { disableUser } from '../../src/core/users/changes.ts';
import { findUserById } from '../../src/core/users/user.ts';
import { summarizeClient } from '../../src/platform/config/summary.ts';
import { checkConfig, parseConfig } from '../../src/server/config.ts';
import { outcome } from '../login/pages.js';
import { formsOf, linkOf } from '../support/agent.js';
import { CALLBACK } from '../support/fixture.js';
import { useServer } from '../support/server.js';

const SVG = '<svg xmlns="http://www.w3.org/2000/svg"/>';
const folder = mkdtempSync(join(tmpdir(), 'grantor-apps-'));
const logo_file = join(folder, 'logo.svg');
writeFileSync(logo_file, SVG);
afterAll(() => rmSync(folder, { recursive: true }));

const app = (client_id, rest) => ({
  client_id,
  client_uri: `https://${client_id}.example.com/`,
  redirect_uris: [CALLBACK],
  ...rest,
});
const server = useServer((_origin, { clients }) => ({
  accounts: { self_delete: false },
  clients: [...clients, app('docs', { client_name: '<Docs>', logo_file }), app('pay', { require_roles: ['viewer'] })],
  sites: [
    { id: 'wiki', url: 'https://wiki.example.com' },
    { id: 'hr', url: 'https://hr.example.com', require_roles: ['staff'] },
  ],
}));

const listed = ({ text }) => [...text.matchAll(/<li><a href="https:\/\/(\w+)/g)].map(([, name]) => name);

async function visitor(details) {
  const [user, agent] = [await server.addUser(details), server.agent()];
  const home = await agent.open(server.url('/'));
  return { user, agent, page: await agent.authorize(linkOf(home.text), user) };
}

test('the front page leads to the apps and sites that a person may open, for as long as they are signed in', async () => {
  const { user, agent, page } = await visitor();
  expect([outcome(page), listed(page)]).toEqual(['Apps', ['docs', 'wiki']]);
  expect(page.text).toContain('&lt;Docs&gt;');
  expect(listed((await visitor({ roles: ['editor', 'staff'] })).page)).toEqual(['docs', 'pay', 'wiki', 'hr']);
  expect((await agent.open(server.url('/'))).url).toBe(server.url('/account/apps'));
  expect((await agent.open(server.url('/account'))).text).toContain('/account/apps">Your apps');
  await disableUser(server.db, user.id);
  expect(outcome(await agent.open(server.url('/')))).toBe('Sign-in service');
});

test('a client of the admin API is listed, unless it is blocked or the file has its id, and a stranger never', async () => {
  const stored = [
    ['api', app('made')],
    ['api', app('mine', { require_roles: ['viewer'] })],
    ['api', app('theirs', { require_roles: ['staff'] })],
    ['api', app('blocked')],
    ['api', app('web')],
    ['registered', app('stranger')],
    ['document', app('described')],
  ];
  for (const [origin, { client_id, ...entry }] of stored) await addStored(server.db, { client_id, origin, entry });
  await setBlocked(server.db, 'blocked', true);
  expect(listed((await visitor({ roles: ['editor'] })).page)).toEqual(['docs', 'pay', 'made', 'mine', 'wiki']);
});

test('a logo is served in a sandbox, is watched, and has a new address once it changes', async () => {
  const addressOf = async () => /<img src="([^"]*)"/.exec((await visitor()).page.text)[1];
  const fetched = (path) => server.agent().open(server.url(path));
  const before = await addressOf();
  const { text, headers } = await fetched(before);
  expect([text, headers.get('content-security-policy')]).toEqual([SVG, 'sandbox']);
  expect(headers.get('content-type')).toContain('image/svg+xml');
  expect(summarizeClient(server.config.clients.get('docs'))).not.toHaveProperty('logo');
  expect((await checkConfig(server.input, folder)).files).toContain(logo_file);
  writeFileSync(logo_file, `${SVG}\n`);
  await server.restart();
  expect([(await fetched(await addressOf())).text, (await fetched(before)).status]).toEqual([`${SVG}\n`, 404]);
});

test.each([
  [{ client_uri: 'javascript:alert(1)' }, /client_uri.*must be a URL/],
  [{ client_uri: 'https://kim:secret@app.example.com' }, /client_uri.*no user name/],
  [{ logo_file: join(folder, 'missing.png') }, /logo_file/],
  [{ logo_file: import.meta.filename }, /logo_file.*must end in/],
])('a client with %j is refused', async (keys, message) => {
  await expect(parseConfig({ ...server.input, clients: [app('one', keys)] })).rejects.toThrow(message);
});

test('with self_delete: false there is no row and no page, and the form is refused', async () => {
  const { user, agent } = await visitor();
  expect((await agent.open(server.url('/account'))).text).not.toContain('/account/delete');
  const [{ fields }] = formsOf((await agent.open(server.url('/account/profile'))).text);
  for (const form of [undefined, { ...fields, confirm: user.username }]) {
    const { status, text } = await agent.open(server.url('/account/delete'), { form });
    expect([status, text]).toEqual([403, expect.stringContaining('Only an administrator')]);
  }
  expect(await findUserById(server.db, user.id)).toBeDefined();
});
