import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import fc from 'fast-check';
import { decodeJwt } from 'jose';
import { Client, FilterParser } from 'ldapts';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { fillFilter } from '../../src/upstream/ldap-filter.ts';
import { identityByPassword } from '../../src/upstream/passwords.ts';
import { Daemon } from '../support/daemon.js';
import { freePort, useServer } from '../support/server.js';
import { describeWithTool, findTool } from '../support/tools.js';

test('any name is one value in the filter', () => {
  const names = fc.array(fc.constantFrom(...'a*()\\=&|$ é', '{dn}', '2a'), { minLength: 1 }).map((it) => it.join(''));
  const isOneValue = (username) => {
    const filter = FilterParser.parseString(fillFilter('(uid={username})', { username }));
    expect(filter).toMatchObject({ attribute: 'uid', value: username });
  };
  fc.assert(fc.property(names, isOneValue), { seed: 1 });
});

describeWithTool(['slapd', 'openssl'], 'OpenLDAP', () => {
  const [ROOT, SECRET] = ['cn=admin,o=test', 'directory secret'];
  let slapd;
  let admin;
  let plain;
  let settings;
  const dnOf = (uid) => `uid=${uid},o=test`;
  const add = (uid, rest) =>
    admin.add(dnOf(uid), { objectClass: 'inetOrgPerson', uid, cn: uid, sn: 'Berg', userPassword: SECRET, ...rest });

  beforeAll(async () => {
    slapd = new Daemon();
    const [cert, key] = ['cert.pem', 'key.pem'].map((name) => join(slapd.folder, name));
    const request = 'req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1';
    execFileSync(findTool('openssl'), [...request.split(' '), '-keyout', key, '-out', cert], { stdio: 'ignore' });
    const lines = [
      ...['core', 'cosine', 'nis', 'inetorgperson'].map((name) => `include /etc/ldap/schema/${name}.schema`),
      'modulepath /usr/lib/ldap\nmoduleload back_mdb\nmoduleload memberof',
      `TLSCertificateFile ${cert}\nTLSCertificateKeyFile ${key}`,
      // As Active Directory does, it lets a bind with an empty password succeed.
      'allow bind_anon_dn',
      `database mdb\ndbnosync\nsuffix o=test\nrootdn ${ROOT}\nrootpw root\ndirectory ${slapd.folder}\noverlay memberof\n`,
    ];
    const port = await freePort();
    plain = `ldap://127.0.0.1:${port}`;
    const url = `ldaps://127.0.0.1:${await freePort()}`;
    const file = slapd.write('slapd.conf', lines.join('\n'));
    await slapd.start(findTool('slapd'), ['-d', '0', '-f', file, '-h', `${url} ${plain}`], port);
    admin = new Client({ url: plain });
    await admin.bind(ROOT, 'root');
    await admin.add('o=test', { objectClass: 'organization', o: 'test' });
    await add('ada', { mail: 'ada@example.com' });
    for (const cn of ['Writers', 'Crew']) {
      await admin.add(`cn=${cn},o=test`, { objectClass: 'groupOfNames', cn, member: dnOf('ada') });
    }
    const roles = { writers: 'viewer', 'CN=Crew, O=test': 'staff' };
    settings = { url, ca_file: cert, bind_dn: ROOT, bind_password: 'root', base_dn: 'o=test', roles };
  });
  afterAll(async () => {
    await admin?.unbind();
    await slapd.stop();
  });
  const server = useServer(() => ({ upstreams: [{ id: 'directory', type: 'ldap', ...settings }] }));
  const grant = (username, password = SECRET) => server.password({ username }, { password });
  const tokenOf = async (username) => decodeJwt((await grant(username)).body.access_token);
  const ask = (changes, name = 'ada', password = SECRET) =>
    identityByPassword({ ...server.config.upstreams[0], ...changes }, name, password, (wait) => wait());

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
