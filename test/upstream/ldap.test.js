import fc from 'fast-check';
import { decodeJwt } from 'jose';
import { FilterParser } from 'ldapts';
import { beforeAll, expect, test } from 'vitest';
import { identityByPassword } from '../../src/core/upstreams/passwords.ts';
import { fillFilter } from '../../src/features/upstreams/connectors/ldap/filter.ts';
import { directoryConnector } from '../../src/features/upstreams/connectors/ldap/index.ts';
import { freePort } from '../support/ports.js';
import { useServer } from '../support/server.js';
import { DIRECTORY_PASSWORD as SECRET, useSlapd } from '../support/slapd.js';
import { describeWithTool } from '../support/tools.js';

const connected = (settings) => ({ ...settings, connector: directoryConnector(settings) });

test('any name is one value in the filter', () => {
  const names = fc.array(fc.constantFrom(...'a*()\\=&|$ é', '{dn}', '2a'), { minLength: 1 }).map((it) => it.join(''));
  const isOneValue = (username) => {
    const filter = FilterParser.parseString(fillFilter('(uid={username})', { username }));
    expect(filter).toMatchObject({ attribute: 'uid', value: username });
  };
  fc.assert(fc.property(names, isOneValue), { seed: 1 });
});

describeWithTool(['slapd', 'openssl'], 'OpenLDAP', () => {
  const slapd = useSlapd();
  const { dnOf } = slapd;
  const add = (uid, rest) => slapd.addPerson(uid, rest);
  let admin;
  let plain;

  beforeAll(async () => {
    ({ admin, plainUrl: plain } = slapd);
    await add('ada', { mail: 'ada@example.com' });
    for (const cn of ['Writers', 'Crew']) await slapd.addGroup(cn, ['ada']);
  });
  const roles = { writers: 'viewer', 'CN=Crew, O=test': 'staff' };
  const server = useServer(() => ({ upstreams: [{ ...slapd.upstream, roles }] }));
  const grant = (username, password = SECRET) => server.password({ username }, { password });
  const tokenOf = async (username) => decodeJwt((await grant(username)).body.access_token);
  const ask = (changes, name = 'ada', password = SECRET) =>
    identityByPassword(connected({ ...server.config.upstreams[0], ...changes }), name, password, (wait) => wait());

  test('the grant and the form sign in over LDAPS, with groups matched by name or DN', async () => {
    const { sub, roles } = await tokenOf('ada');
    expect(roles).toEqual(['staff', 'viewer']);
    const agent = server.agent();
    const page = await agent.submit(await agent.open(server.url('/account')), { username: 'ADA', password: SECRET });
    expect(page.text).toContain('signed in as ada');
    expect((await tokenOf('Ada')).sub).toBe(sub);
    expect(await server.reasonOf(await grant('ada', 'wrong'))).toBe('wrong_password');
  });

  test('StartTLS and a group search work', async () => {
    expect((await ask({ url: plain, start_tls: true, group_base_dn: 'o=test' })).groups).toContain('Writers');
  });

  test('an empty password, a wildcard and a name of two entries are refused', async () => {
    await add('other');
    for (const password of ['', '\0', `${SECRET}\0`]) expect(await ask({}, 'ada', password)).toBeUndefined();
    for (const name of ['ad*', 'ada)(uid=*']) expect(await ask({}, name)).toBeUndefined();
    await add('third');
    expect(await ask({ filter: '(sn={username})' }, 'Berg')).toBeUndefined();
  });

  test('a renamed user stays the same, and a reused name inherits nothing', async () => {
    await add('before');
    const { sub } = await tokenOf('before');
    await admin.modifyDN(dnOf('before'), 'uid=after');
    await add('before');
    expect((await tokenOf('before')).sub).not.toBe(sub);
    expect((await tokenOf('after')).sub).toBe(sub);
  });

  test("a name that the directory takes for a local user's does not become that user", async () => {
    const local = await server.addUser({ username: 'jo berg' });
    await add('jo berg', { mail: local.email });
    expect((await grant('jo berg')).status).toBe(400);
    expect((await grant('jo  berg')).status).toBe(400);
  });

  test.each([
    '(uid={username})',
    '(uid:caseIgnoreMatch:={username})',
    '(description=\\28x\\29:{username}@corp)',
    '(description=*:{username}@*)',
  ])('%s takes no spelling that would have its own allowance of guesses', async (filter) => {
    const name = `ann lee${filter.length}`;
    await add(name, { description: `(x):${name}@Corp` });
    expect(await ask({ filter }, name.toUpperCase())).toMatchObject({ username: name });
    expect(await ask({ filter }, name.replace(' ', '  '))).toBeUndefined();
  });

  test('posix groups go by uid, never by mail', async () => {
    await add('pia', { mail: 'pia@example.com' });
    await add('max', { mail: 'boss' });
    await admin.add('cn=nouid,o=test', { objectClass: 'inetOrgPerson', sn: 'x', mail: 'chief', userPassword: SECRET });
    await admin.add('cn=Unix,o=test', {
      objectClass: 'posixGroup',
      gidNumber: '7',
      memberUid: ['pia', 'boss', 'chief'],
    });
    const either = { filter: '(|(mail={username})(uid={username}))', group_base_dn: 'o=test' };
    for (const name of ['pia', 'pia@example.com']) expect((await ask(either, name)).groups).toContain('Unix');
    for (const name of ['max', 'boss', 'chief']) expect((await ask(either, name)).groups).toEqual([]);
  });

  test('an unknown certificate, a refused search account and a closed port are outages', async () => {
    await expect(ask({ ca: undefined })).rejects.toThrow('certificate');
    await expect(ask({ ca: undefined, url: plain, start_tls: true })).rejects.toThrow('certificate');
    await expect(ask({ bind_password: 'wrong' })).rejects.toThrow('refused bind_dn');
    await expect(ask({ url: `ldap://127.0.0.1:${await freePort()}` })).rejects.toThrow('ECONNREFUSED');
  });
});
