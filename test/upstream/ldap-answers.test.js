import fc from 'fast-check';
import { decodeJwt } from 'jose';
import { beforeEach, expect, test } from 'vitest';
import { domainRootOf } from '../../src/features/upstreams/connectors/ldap/entries.ts';
import { explanationOf } from '../support/explain.js';
import { useLdapMock } from '../support/ldap-mock.js';
import { useServer } from '../support/server.js';

// Against a mock: Samba sends no attribute in parts unasked, and 389 Directory Server is not run.
const mock = useLdapMock();
const roles = { g0: 'first', g1500: 'middle', g3199: 'last' };
const server = useServer(() => ({
  upstreams: [
    { ...mock.upstream, roles },
    { ...mock.upstream, id: 'nested', roles, nested_groups: true },
    { ...mock.upstream, id: 'windows', filter: '(sAMAccountName={username})', base_dn: 'ou=people,dc=corp,dc=test' },
  ],
}));
const grant = (username) => server.password({ username }, { password: 'secret' });
const rolesOf = async (username) => decodeJwt((await grant(username)).body.access_token).roles;
const ada = { dn: 'uid=ada,o=test', uid: 'ada', sAMAccountName: 'ada', entryUUID: '1' };
const groups = (count) => Array.from({ length: count }, (_, index) => `cn=g${index},o=test`);

beforeEach(() => {
  mock.bind = () => [0];
  mock.search = () => [ada];
});

test('every part of a long memberOf gives its roles', async () => {
  const all = groups(3200);
  mock.search = (_, attributes) => {
    const from = Number(/range=(\d+)/.exec(attributes.join())?.[1] ?? 0);
    const to = from + 1500 >= all.length ? '*' : from + 1499;
    return [{ ...ada, memberOf: [], [`memberOf;range=${from}-${to}`]: all.slice(from, from + 1500) }];
  };
  expect(await rolesOf('mock:ada')).toEqual(['first', 'last', 'middle']);
});

test('parts that never end, and too many nested groups, are an outage with its cause', async () => {
  mock.search = () => [{ ...ada, 'memberOf;range=0-1499': groups(1500) }];
  expect(await server.reasonOf(await grant('mock:ada'))).toContain('1 MiB');
  mock.search = () => [{ ...ada, memberOf: groups(5001) }];
  expect(await server.reasonOf(await grant('nested:ada'))).toContain('over 5000 nested groups');
});

test('a group on another server counts, and is not followed', async () => {
  mock.search = (base) => (base === 'o=test' ? [{ ...ada, memberOf: 'cn=g0,o=elsewhere' }] : 10);
  expect(await rolesOf('nested:ada')).toEqual(['first']);
});

// Samba refuses to store the first two, and has only one domain.
test("a principal name comes before another entry's account name, and another domain's account is not ours", async () => {
  const entries = [
    { dn: 'cn=1,ou=people,dc=corp,dc=test', sAMAccountName: 'alee', userPrincipalName: 'ann@corp.test' },
    { dn: 'cn=2,ou=gone,dc=corp,dc=test', sAMAccountName: 'left', userPrincipalName: 'ivo@corp.test' },
    { dn: 'cn=3,ou=people,dc=corp,dc=test', sAMAccountName: 'ann' },
    { dn: 'cn=4,ou=people,dc=corp,dc=test', sAMAccountName: 'ivo' },
    { dn: 'cn=5,dc=child,dc=corp,dc=test', sAMAccountName: 'kid' },
  ].map((entry) => ({ ...entry, entryUUID: entry.dn }));
  const matches = ({ filters, attribute, value }, entry) =>
    filters?.some((one) => matches(one, entry)) ??
    Object.entries(entry).some(([key, it]) => key.toLowerCase() === attribute.toLowerCase() && it === value);
  mock.search = (base, _, filter) =>
    entries.filter((entry) => matches(filter, entry) && (entry.dn.endsWith(base) || entry.sAMAccountName === 'kid'));
  const bound = [];
  mock.bind = (dn) => bound.push(dn.split(',')[0]) && [0];
  const statuses = [];
  for (const name of ['ann@corp.test', 'CORP\\ann', 'ivo@corp.test', 'CORP\\kid', 'kid@corp.test']) {
    statuses.push((await grant(`windows:${name}`)).status);
  }
  expect([statuses, bound]).toEqual([
    [200, 200, 400, 400, 400],
    ['cn=1', 'cn=3'],
  ]);
});

test('a directory that fails while a name with a domain is read is an outage', async () => {
  mock.search = () => 52;
  expect((await grant('windows:ada@corp.test')).status).toBe(503);
});

test.each([
  [53, 'Account inactivated. Contact system administrator.'],
  [19, 'Exceed password retry limit. Please try later.'],
])('code %i is a refusal that reads as a wrong password, and the log has its cause', async (code, text) => {
  mock.bind = () => [49];
  const wrong = await grant('mock:ada');
  mock.bind = () => [code, text];
  const refused = await grant('mock:ada');
  expect([refused.status, refused.body]).toEqual([400, wrong.body]);
  const reason = await server.reasonOf(refused);
  expect(reason).toBe(`directory_refused: code ${code}, ${text}`);
  expect((await explanationOf(server, refused)).fix).toContain('Activate');
  const agent = server.agent();
  const typed = { username: 'mock:ada', password: 'secret' };
  const page = await agent.submit(await agent.open(server.url('/account')), typed);
  expect(page.text).toContain('The username or password is not right.');
});

test("no name in a DN passes for a part of the domain's root", () => {
  const names = fc.array(fc.constantFrom('a', '\\,', '\\\\', 'DC=', ' ', '\\2c')).map((it) => it.join(''));
  const hasRoot = (name) => domainRootOf(`CN=${name}, DC=Corp,dc=test`) === 'dc=corp,dc=test';
  fc.assert(fc.property(names, hasRoot), { seed: 1 });
});

test("someone whose address is another's name at the domain gets no extra guesses at it in their own browser", async () => {
  const entries = [
    { dn: 'cn=bea,ou=people,dc=corp,dc=test', entryUUID: 'bea', sAMAccountName: 'bea' },
    { dn: 'cn=eve,ou=people,dc=corp,dc=test', entryUUID: 'eve', sAMAccountName: 'eve', mail: 'bea@corp.test' },
  ];
  const matches = ({ filters, value }, entry) =>
    filters?.some((one) => matches(one, entry)) ?? value === entry.sAMAccountName;
  mock.search = (base, _, filter) => entries.filter((entry) => entry.dn.endsWith(base) && matches(filter, entry));
  let guesses = 0;
  mock.bind = (dn) => [dn === entries[0].dn && ++guesses ? 49 : 0];
  const agent = server.agent();
  const login = () => agent.open(server.authorizeUrl({ prompt: 'login' }));
  await agent.submit(await login(), { username: 'windows:eve', password: 'secret' });

  while ((await grant('windows:bea')).status === 400 && guesses < 50);
  const allowed = guesses;
  const page = await agent.submit(await login(), { username: 'bea@corp.test', password: 'guess' });
  expect([page.status, guesses]).toEqual([429, allowed]);
});
