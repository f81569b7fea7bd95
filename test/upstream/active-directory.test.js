import { decodeJwt } from 'jose';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { directoriesOf } from '../../src/core/upstreams/directory-names.ts';
import { search, valuesOf } from '../../src/features/upstreams/connectors/ldap/entries.ts';
import { parseConfig } from '../../src/server/config.ts';
import { explanationOf } from '../support/explain.js';
import { DOMAIN_DN, DOMAIN_PASSWORD, useSamba } from '../support/samba.js';
import { travel, useServer } from '../support/server.js';
import { describeAsRoot, describeWithTool } from '../support/tools.js';

const TOOLS = ['samba', 'samba-tool', 'samba-schema', 'samba-dsdb', 'samba-vfs', 'openssl'];
const WRONG = 'The username or password is not right.';

describeAsRoot('Active Directory', () => describeWithTool(TOOLS, 'on Samba', domainTests));

function domainTests() {
  const samba = useSamba();
  const roles = { Juniors: 'junior', Writers: 'writer', Staff: 'staff', 'Domain Users': 'member', Temps: 'temp' };
  const server = useServer(() => ({ upstreams: [{ ...samba.upstream, roles }] }));
  const grant = (username, password = DOMAIN_PASSWORD) => server.password({ username }, { password });
  const claimsOf = ({ body }) => decodeJwt(body.access_token);
  const subOf = async (username) => claimsOf(await grant(username)).sub;
  const reasonOf = async (...typed) => server.reasonOf(await grant(...typed));

  async function page(username, password = DOMAIN_PASSWORD) {
    const agent = server.agent();
    return (await agent.submit(await agent.open(server.url('/account')), { username, password })).text;
  }

  async function reloadWith(changes) {
    const upstreams = [{ ...samba.upstream, roles, ...changes }];
    await server.server.reload(await parseConfig({ ...server.input, upstreams }));
    onTestFinished(() => server.server.reload(server.config));
  }

  /** At the sign-in, and the same at a recheck. */
  async function rolesOf(username) {
    const first = await grant(username);
    travel(5, 'minutes');
    const again = await server.refresh(first.body.refresh_token);
    expect(claimsOf(again).roles).toEqual(claimsOf(first).roles);
    expect(server.log.filter(({ msg }) => /cannot be reached/.test(msg))).toEqual([]);
    return claimsOf(again).roles;
  }

  let juniors;
  beforeAll(async () => {
    juniors = await samba.addGroup('Juniors', await samba.addPerson('ada', { userPrincipalName: 'ada@corp.test' }));
    const staff = await samba.addGroup('Staff', await samba.addGroup('Writers', juniors));
    await samba.change(juniors, 'add', 'member', staff);
    await samba.addPerson('alee', { userPrincipalName: 'ann@brand.test' });
    await samba.addPerson('ann', { userPrincipalName: 'ann.berg@corp.test' });
  });

  test.each([
    [{}, ['junior', 'member']],
    [{ nested_groups: true }, ['junior', 'member', 'staff', 'writer']],
    [{ nested_groups: true, group_base_dn: DOMAIN_DN }, ['junior', 'member', 'staff', 'writer']],
    [{ group_base_dn: `OU=Groups,${DOMAIN_DN}` }, ['junior']],
  ])('with %j, groups in a cycle and the primary group give %j', async (changes, expected) => {
    await reloadWith(changes);
    expect(await rolesOf('ada')).toEqual(expected);
  });

  test('another primary group counts, with the groups that it is in', async () => {
    await reloadWith({ nested_groups: true });
    const dn = await samba.addPerson('tim');
    const temps = await samba.addGroup('Temps', dn);
    await samba.change(juniors, 'add', 'member', temps);
    const [group] = await search(samba.admin, temps, { scope: 'base', attributes: ['primaryGroupToken'] });
    await samba.change(dn, 'replace', 'primaryGroupID', group.primaryGroupToken);
    expect(await rolesOf('tim')).toEqual(['junior', 'member', 'staff', 'temp', 'writer']);
  });

  test("a search from the domain's root gets references to other partitions, and still signs in", async () => {
    const { searchReferences } = await samba.admin.search(DOMAIN_DN, { filter: '(sAMAccountName=ada)' });
    expect(searchReferences).not.toEqual([]);
    await reloadWith({ base_dn: DOMAIN_DN });
    expect(await rolesOf('ACME\\ada')).toEqual(['junior', 'member']);
  });

  test('an attribute that comes in parts is read whole', async () => {
    const members = ['ada', 'alee', 'ann'].map((name) => samba.dnOf(name));
    const group = await samba.addGroup('Three', ...members);
    // Samba sends a part only when it is asked for one.
    const [entry] = await search(samba.admin, group, { scope: 'base', attributes: ['member;range=0-0'] });
    expect(valuesOf(entry, 'member').sort()).toEqual(members);
  });

  test.each([
    '(sAMAccountName={username})',
    '(&(objectClass=user)(|(userPrincipalName={username})(sAMAccountName={username})))',
    '(userPrincipalName={username}@corp.test)',
  ])('with %s, a name with its domain is the same user', async (filter) => {
    await reloadWith({ filter });
    const sub = await subOf('ada');
    for (const name of ['ada@corp.test', 'ADA@Corp.Test', 'acme\\Ada', 'corp.test\\ada', 'directory:ACME\\ada']) {
      expect(await subOf(name), name).toBe(sub);
    }
  });

  test('the form takes those names too, for someone who has no principal name', async () => {
    await samba.addPerson('noor');
    for (const name of ['ACME\\noor', 'noor@corp.test']) expect(await page(name)).toContain('signed in as noor');
  });

  test.each([
    'OTHER\\ada',
    'CORP\\ada',
    'ada@other.test',
    'ada@sub.corp.test',
    'ada@brand.test',
    'ACME\\*',
    '*@corp.test',
  ])('%s is nobody', async (name) => expect(await reasonOf(name)).toBe('unknown_user'));

  test("a principal name is its own entry's, also where its left part is another's name", async () => {
    const [alee, ann] = [await subOf('alee'), await subOf('ann')];
    expect([await subOf('ann@brand.test'), await subOf('alee@corp.test')]).toEqual([alee, alee]);
    expect([await subOf('ann.berg@corp.test'), await subOf('ACME\\ann')]).toEqual([ann, ann]);

    await samba.addPerson('outsider', { userPrincipalName: 'ivo@brand.test' }, 'CN=Users');
    await samba.addPerson('ivo');
    for (const name of ['ivo@brand.test', 'ACME\\outsider']) expect((await grant(name)).status).toBe(400);
  });

  test('the rest of the filter holds for every spelling', async () => {
    await reloadWith({ filter: '(&(sAMAccountName={username})(title=employee))' });
    for (const name of ['ada@corp.test', 'ACME\\ada']) expect((await grant(name)).status).toBe(400);
  });

  test('all spellings share one allowance, whether or not the user exists', async () => {
    await samba.addPerson('gus', { userPrincipalName: 'gustav@brand.test' });
    for (const names of [
      ['gus', 'ACME\\gus', 'gus@corp.test', 'gustav@brand.test', 'directory:ACME\\gus'],
      ['ghost', 'ACME\\ghost', 'ghost@corp.test', 'corp.test\\ghost', 'acme\\GHOST'],
    ]) {
      for (const name of [...names, ...names]) expect((await grant(name, 'wrong')).status).toBe(400);
      for (const name of names) expect((await grant(name)).status, name).toBe(429);
    }
    travel(1, 'minutes');
    expect((await grant('ACME\\gus')).status).toBe(200);
    for (const _ of [1, 2]) expect(await reasonOf('gus@corp.test', 'wrong')).toBe('wrong_password');
  });

  test("a local user keeps their names, and their namesake's password does not refill their allowance", async () => {
    const local = await server.addUser({ username: 'lou', email: 'lou@corp.test' });
    await samba.addPerson('lou');
    expect(await reasonOf('lou@corp.test')).toBe('wrong_password');
    for (let guess = 0; guess < 9; guess++) await grant('lou', 'wrong');
    expect(await subOf('ACME\\lou')).not.toBe(local.id);
    expect([(await grant('lou', 'wrong')).status, (await grant('lou', 'wrong')).status]).toEqual([400, 429]);
  });

  test("an admin's new name is the directory's in each spelling", async () => {
    const taken = ['ada', 'acme\\ada', 'ann@brand.test', 'ada@corp.test'];
    const { found } = await directoriesOf(server.config.upstreams)([...taken, 'other\\ada', 'nobody@corp.test']);
    expect([...found.keys()]).toEqual(taken);
  });

  async function expectRefusal(name, reason, onPage, inGrant) {
    const answer = await grant(name);
    expect(answer.body).toMatchObject({ error: 'invalid_grant', error_description: expect.stringContaining(inGrant) });
    expect(await server.reasonOf(answer)).toBe(reason);
    expect(await page(name)).toContain(onPage);
    expect((await explanationOf(server, answer)).reason).toContain('directory');
  }

  async function expectNothingWithoutPassword(name) {
    expect((await grant(name, 'wrong')).body).toEqual((await grant(`no${name}`, 'wrong')).body);
    expect(await page(name, 'wrong')).toContain(WRONG);
  }

  /** Times are in steps of 100 ns, and negative. */
  async function setLockout(dn, lockAfter) {
    await samba.admin.add(`${dn.split(',')[0]},CN=Password Settings Container,CN=System,${DOMAIN_DN}`, {
      objectClass: 'msDS-PasswordSettings',
      'msDS-PasswordSettingsPrecedence': '1',
      'msDS-PasswordReversibleEncryptionEnabled': 'FALSE',
      'msDS-PasswordHistoryLength': '0',
      'msDS-PasswordComplexityEnabled': 'FALSE',
      'msDS-MinimumPasswordLength': '0',
      'msDS-MinimumPasswordAge': '0',
      'msDS-MaximumPasswordAge': '-9223372036854775808',
      'msDS-LockoutThreshold': lockAfter,
      'msDS-LockoutObservationWindow': '-18000000000',
      'msDS-LockoutDuration': '-18000000000',
      'msDS-PSOAppliesTo': dn,
    });
  }

  test('an expired password is named to whoever has it', async () => {
    await samba.backdatePassword(await samba.addPerson('old'));
    await expectRefusal('old', 'password_expired', 'Your password has expired', 'has expired');
    await expectNothingWithoutPassword('old');
  });

  test('so is one that has to be changed', async () => {
    await samba.change(await samba.addPerson('fresh'), 'replace', 'pwdLastSet', '0');
    await expectRefusal('ACME\\fresh', 'password_must_change', 'has to be changed', 'has to be changed');
    await expectNothingWithoutPassword('fresh');
  });

  test('a locked account is named whatever the password, and stays signed in', async () => {
    await setLockout(await samba.addPerson('lock'), '2');
    const { refresh_token } = (await grant('lock')).body;
    for (const password of ['one', 'two']) expect(await reasonOf('lock', password)).toBe('wrong_password');
    await expectRefusal('lock', 'directory_locked', 'This account is locked', 'is locked');
    expect((await grant('lock', 'wrong')).body).toEqual((await grant('lock')).body);
    travel(5, 'minutes');
    expect((await server.refresh(refresh_token)).status).toBe(200);
  });

  test('a recheck finds a renamed user by objectGUID, and puts a disabled and a deleted one out', async () => {
    const tokens = {};
    for (const name of ['moved', 'off', 'gone']) {
      await samba.addPerson(name);
      tokens[name] = (await grant(name)).body.refresh_token;
    }
    await samba.change(samba.dnOf('moved'), 'replace', 'sAMAccountName', 'renamed');
    await samba.change(juniors, 'add', 'member', samba.dnOf('moved'));
    await samba.change(samba.dnOf('off'), 'replace', 'userAccountControl', '514');
    await samba.admin.del(samba.dnOf('gone'));
    await samba.addPerson('gone');
    travel(5, 'minutes');
    expect(claimsOf(await server.refresh(tokens.moved)).roles).toEqual(['junior', 'member']);
    for (const name of ['off', 'gone']) {
      expect(await server.reasonOf(await server.refresh(tokens[name]))).toBe('upstream_account_gone');
    }
    await expectRefusal('off', 'directory_disabled', 'This account is disabled', 'may not sign in');
    await expectNothingWithoutPassword('off');
  });
}
