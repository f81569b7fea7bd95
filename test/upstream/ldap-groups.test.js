import { beforeAll, expect, test } from 'vitest';
import { updateUser } from '../../src/core/users/changes.ts';
import { findUserByName } from '../../src/core/users/user.ts';
import { askDirectory, lookUpInDirectory } from '../../src/features/upstreams/connectors/ldap/ldap.ts';
import { useServer } from '../support/server.js';
import { DIRECTORY_PASSWORD, useSlapd } from '../support/slapd.js';
import { describeWithTool } from '../support/tools.js';

describeWithTool(['slapd', 'openssl'], 'groups and attributes in OpenLDAP', () => {
  const slapd = useSlapd();
  const server = useServer(() => ({ upstreams: [slapd.upstream] }));
  const nest = (inner, outer) => slapd.change(`cn=${outer},o=test`, 'add', 'member', `cn=${inner},o=test`);
  const addPosixGroup = (cn, rest) => slapd.admin.add(`cn=${cn},o=test`, { objectClass: 'posixGroup', ...rest });

  /** By common name: at a sign-in, and the same at a recheck. */
  async function groupsOf(name, changes) {
    const upstream = { ...server.config.upstreams[0], ...changes };
    const { signal } = new AbortController();
    const { subject, groups } = await askDirectory(upstream, name, DIRECTORY_PASSWORD, signal);
    expect((await lookUpInDirectory(upstream, { subject, name }, signal)).groups).toEqual(groups);
    return groups.filter((group) => !group.includes('=')).sort();
  }

  beforeAll(async () => {
    await slapd.addPerson('ada');
    await slapd.addPerson('pia', { gidNumber: '500' });
    await slapd.addGroup('Juniors', ['ada']);
    for (const cn of ['Writers', 'Staff', 'Interns', 'Shell']) await slapd.addGroup(cn);
    await nest('Juniors', 'Writers');
    await nest('Writers', 'Staff');
    await nest('Staff', 'Juniors');
    await nest('Interns', 'Staff');
    await addPosixGroup('Primary', { gidNumber: '500' });
    await addPosixGroup('Other', { gidNumber: '501', memberUid: 'Juniors' });
    await nest('Primary', 'Shell');
  });

  test.each([undefined, 'o=test'])('with group_base_dn %s, nested_groups goes up through a cycle', async (base) => {
    expect(await groupsOf('ada', { group_base_dn: base })).toEqual(['Juniors']);
    expect(await groupsOf('ada', { group_base_dn: base, nested_groups: true })).toEqual([
      'Juniors',
      'Staff',
      'Writers',
    ]);
  });

  test("the posixGroup with the user's gidNumber counts like any other, within group_filter", async () => {
    const searched = { group_base_dn: 'o=test' };
    expect(await groupsOf('pia', searched)).toEqual(['Primary']);
    expect(await groupsOf('pia', { ...searched, nested_groups: true })).toEqual(['Primary', 'Shell']);
    const only = (objectClass) => `(&(objectClass=${objectClass})(|(member={dn})(memberUid={username})))`;
    expect(await groupsOf('pia', { ...searched, group_filter: only('posixGroup') })).toEqual(['Primary']);
    expect(await groupsOf('pia', { ...searched, group_filter: only('groupOfNames') })).toEqual([]);
  });

  test('an attribute that is deleted in the directory goes, and one that an admin set stays', async () => {
    const signIn = async () => {
      await server.password({ username: 'gia' }, { password: DIRECTORY_PASSWORD });
      return findUserByName(server.db, 'gia');
    };
    await slapd.addPerson('gia', { givenName: 'Gia' });
    const { id, attributes } = await signIn();
    expect(attributes.given_name).toBe('Gia');
    await updateUser(server.db, id, { attributes: [['team', 'maps']] });
    await slapd.change(slapd.dnOf('gia'), 'delete', 'givenName');
    expect((await signIn()).attributes).toEqual({ name: 'gia', family_name: 'Berg', team: 'maps' });
  });
});
