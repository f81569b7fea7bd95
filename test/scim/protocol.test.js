import { describe, expect, test } from 'vitest';
import { parseFilter } from '../../src/features/scim/filter.ts';
import { narrowing } from '../../src/features/scim/reading.ts';
import { GROUPS, USERS } from '../../src/features/scim/schemas.ts';
import { parseConfig } from '../../src/server/config.ts';
import { travel, useServer } from '../support/server.js';
import { ENTERPRISE, GROUP, providerOf, provisioning, tokenOf, USER } from './provider.js';

const IDS = ['entra', 'okta', 'lists', 'guarded', 'large'];
const server = useServer({
  upstreams: [...IDS.map((id) => provisioning(id)), provisioning('plain', { scim_token: undefined })],
});
const [entra, okta, lists] = IDS.map((id) => providerOf(server, id));
const idsIn = ({ Resources }) => Resources.map(({ id }) => id);
const membersOf = async (provider, group) =>
  (await provider.get(`/Groups/${group.id}`)).members.map(({ value }) => value).sort();

describe('requests in the shape of Entra ID', () => {
  test('a user is looked up, created, changed, set inactive and deleted', async () => {
    expect(await entra.get('/Users', { filter: 'userName eq "5d1c0e0a"' })).toMatchObject({
      totalResults: 0,
      Resources: [],
    });
    const sent = {
      userName: 'Ines.Weiß@Example.org',
      externalId: 'ines',
      active: true,
      name: { givenName: 'Inès', familyName: 'Weiß' },
      phoneNumbers: [{ type: 'work', value: ' 55 55 ' }],
      [ENTERPRISE]: { department: 'Maps' },
    };
    const made = await entra.send('POST', '/Users?aadOptscim062020', {
      schemas: [USER, ENTERPRISE],
      ...sent,
      roles: [],
      title: null,
      meta: { resourceType: 'User' },
    });
    expect(made.status).toBe(201);
    expect(made.headers.get('content-type')).toMatch(/^application\/scim\+json/);
    const { id, meta } = made.body;
    expect(made.body).toEqual({ schemas: [USER, ENTERPRISE], id, meta, ...sent });
    expect(made.headers.get('location')).toBe(meta.location);

    const custom = 'urn:ietf:params:scim:schemas:extension:Badges:2.0:User';
    const { body } = await entra.patch(
      `/Users/${id}`,
      { op: 'Replace', path: 'emails[type eq "work"].value', value: 'ines@example.org' },
      { op: 'Add', path: 'roles[primary eq "True"].value', value: 'Reader' },
      { op: 'Add', path: `${ENTERPRISE}:manager`, value: 'first' },
      { op: 'Add', path: 'manager', value: [{ $ref: null, value: 'second' }] },
      { op: 'Add', path: `${custom}:floor`, value: 3 },
      { op: 'Remove', path: 'phoneNumbers[type eq "work"]' },
      { op: 'replace', value: { 'name.familyName': 'Roth', [`${ENTERPRISE}:costCenter`]: '7' } },
      { op: 'Replace', path: 'active', value: 'False' },
    );
    expect(body).toEqual({
      ...made.body,
      schemas: expect.arrayContaining([USER, ENTERPRISE, custom]),
      meta: expect.anything(),
      active: false,
      name: { givenName: 'Inès', familyName: 'Roth' },
      emails: [{ type: 'work', value: 'ines@example.org' }],
      roles: [{ primary: true, value: 'Reader' }],
      phoneNumbers: undefined,
      [ENTERPRISE]: { department: 'Maps', costCenter: '7', manager: { value: 'second' } },
      [custom]: { floor: 3 },
    });
    for (const filter of [
      'USERNAME Eq "ines.weiß@example.ORG"',
      'emails[type eq "work"].value eq "ines@example.org"',
      `id eq "${id}" and manager eq "second"`,
    ]) {
      expect(idsIn(await entra.get('/Users', { filter })), filter).toEqual([id]);
    }
    expect(idsIn(await entra.get('/Users', { filter: 'externalId eq "INES"' }))).toEqual([]);
    expect((await entra.send('DELETE', `/Users/${id}`)).status).toBe(204);
    expect((await entra.send('GET', `/Users/${id}`)).body).toMatchObject({ status: '404' });
  });

  test('members come and go by a list of values, and the rows of the others stay', async () => {
    const [a, b, c] = await Promise.all(['a', 'b', 'c'].map((name) => entra.addUser(name)));
    const group = await entra.addGroup('Writers', [a]);
    const versionOfA = () => server.db.query('SELECT xmin::text FROM scim_members WHERE member_id = $1', [a.id]);
    const before = await versionOfA();
    const change = (op, ...users) =>
      entra.patch(`/Groups/${group.id}`, {
        op,
        path: 'members',
        value: users.map(({ id }) => ({ $ref: null, value: id })),
      });
    expect((await change('Add', a, b, c)).status).toBe(204);
    await change('Remove', b);
    await change('Remove');
    expect(await membersOf(entra, group)).toEqual([a.id, c.id].sort());
    await change('Replace', a, b);
    expect(await versionOfA()).toEqual(before);

    const has = async ({ id }) =>
      entra.get('/Groups', {
        filter: `id eq "${group.id}" and members[value eq "${id}"]`,
        excludedAttributes: 'members',
      });
    expect((await has(c)).totalResults).toBe(0);
    expect((await has(b)).Resources).toEqual([{ ...group, meta: expect.anything(), members: undefined }]);
    expect(idsIn(await entra.get('/Groups', { filter: `members[not (value eq "${a.id}")]` }))).toEqual([group.id]);
    expect((await entra.send('POST', '/Groups', { displayName: 'writers' })).status).toBe(409);
  });
});

describe('requests in the shape of Okta', () => {
  test('a user is created with a filler password, replaced and deactivated', async () => {
    const user = await okta.addUser('noor@example.org', { password: 'filler-9f3b', groups: [], nickName: 'N' });
    expect(JSON.stringify([user, await server.db.query('SELECT * FROM scim_users')])).not.toContain('filler');
    const again = await okta.send('POST', '/Users', { userName: 'NOOR@example.org' });
    expect([again.status, again.body.scimType]).toEqual([409, 'uniqueness']);
    const put = await okta.send('PUT', `/Users/${user.id}`, {
      ...user,
      id: 'other',
      nickName: undefined,
      locale: 'de-DE',
    });
    expect(put.body).toEqual({ ...user, meta: expect.anything(), nickName: undefined, locale: 'de-DE' });
    expect((await okta.patch(`/Users/${user.id}`, { op: 'replace', value: { active: false } })).body.active).toBe(
      false,
    );
    expect((await okta.send('PUT', `/Users/${user.id}`, { userName: user.userName })).body.active).toBe(false);
  });

  test('a group is renamed with its id repeated, and its members are set and removed', async () => {
    const [a, b] = await Promise.all(['a', 'b'].map((name) => okta.addUser(name)));
    const group = await okta.addGroup('Old', [a]);
    const path = `/Groups/${group.id}`;
    await okta.patch(path, { op: 'replace', value: { id: group.id, displayName: 'New' } });
    await okta.patch(
      path,
      { op: 'remove', path: `members[value eq "${a.id}"]` },
      { op: 'add', path: 'members', value: [{ value: b.id, display: 'b' }] },
    );
    expect(await okta.get(path)).toMatchObject({ displayName: 'New', members: [{ value: b.id, display: 'b' }] });
    expect((await okta.get(`/Users/${b.id}`)).groups).toMatchObject([{ value: group.id, display: 'New' }]);
    await okta.send('PUT', path, { schemas: [GROUP], displayName: 'New', members: null });
    expect(await membersOf(okta, group)).toEqual([]);
  });
});

test('pages hold everyone once, with the attributes that were asked for', async () => {
  const made = [];
  for (const n of [1, 2, 3, 4, 5])
    made.push(await lists.addUser(`u${n}`, { name: { givenName: 'G', familyName: `F${n}` } }));
  for (const query of [{}, { filter: 'userName sw "U"' }]) {
    const pages = await Promise.all(
      [-3, 3, 5, 7].map((startIndex) => lists.get('/Users', { ...query, startIndex, count: 2 })),
    );
    expect(pages.flatMap(idsIn).sort()).toEqual(made.map(({ id }) => id).sort());
    expect(pages.map((page) => [page.totalResults, page.startIndex, page.itemsPerPage])).toEqual([
      [5, 1, 2],
      [5, 3, 2],
      [5, 5, 1],
      [5, 7, 0],
    ]);
    expect(await lists.get('/Users', { ...query, count: 0 })).toMatchObject({ totalResults: 5, Resources: [] });
  }
  const { id } = made[0];
  expect(await lists.get(`/Users/${id}`, { attributes: 'NAME.familyName' })).toEqual({
    schemas: [USER],
    id,
    name: { familyName: 'F1' },
  });
  expect(await lists.get(`/Users/${id}`, { excludedAttributes: 'id,meta,name.familyName,active' })).toEqual({
    schemas: [USER],
    id,
    userName: 'u1',
    name: { givenName: 'G' },
  });
});

test.each([
  [USERS, 'userName eq "x"', 'name_key'],
  [USERS, 'externalId eq "x" and title pr', 'external_id'],
  [USERS, 'displayName eq "x"', 'display_key'],
  [USERS, 'id eq "x"', 'id'],
  [GROUPS, 'displayName eq "x"', 'display_key'],
  [GROUPS, 'externalId eq "x"', 'external_id'],
])('look-up %# is by an index', async (type, filter, column) => {
  expect(narrowing(type, parseFilter(type, filter), () => '?')).toContain(`${column} = ?`);
  const indexes = await server.db.query('SELECT indexdef FROM pg_indexes WHERE tablename = $1', [
    `scim_${type.endpoint.toLowerCase()}`,
  ]);
  expect(indexes.map(({ indexdef }) => indexdef).join()).toContain(`(upstream, ${column})`);
});

test.each([
  [{ op: 'move', path: 'title', value: 'x' }, 'invalidSyntax'],
  [{ op: 'remove' }, 'noTarget'],
  [{ op: 'remove', path: 'userName' }, 'mutability'],
  [{ op: 'add', path: '__proto__.admin', value: true }, 'invalidPath'],
  [{ op: 'add', path: 'urn:x:y:__proto__', value: 'x' }, 'invalidPath'],
  [{ op: 'replace', path: 'id', value: 'x' }, 'mutability'],
  [{ op: 'replace', path: 'active', value: 'no' }, 'invalidValue'],
  [{ op: 'replace', path: 'title', value: 'a\0b' }, 'invalidValue'],
  [{ op: 'replace', path: 'title', value: 'x'.repeat(70_000) }, 'invalidValue'],
  [{ op: 'replace', path: 'externalId', value: 'x'.repeat(3000) }, 'invalidValue'],
])('bad operation %# is refused, with the good one before it', async (operation, scimType) => {
  const user = await okta.addUser(crypto.randomUUID());
  const { status, body } = await okta.patch(
    `/Users/${user.id}`,
    { op: 'add', path: 'nickName', value: 'N' },
    operation,
  );
  expect([status, body]).toEqual([
    400,
    { schemas: ['urn:ietf:params:scim:api:messages:2.0:Error'], status: '400', scimType, detail: expect.any(String) },
  ]);
  expect(await okta.get(`/Users/${user.id}`)).toEqual(user);
});

test('a group of 10,000 is set in one request, and a change of one member writes one row', async () => {
  const large = providerOf(server, 'large');
  const members = await server.db.query(
    `INSERT INTO scim_users (upstream, id, user_id, subject, matched, active, resource, name_key, match_keys, created_at, updated_at)
     SELECT 'large', n, $1, n, false, true, '{}', n, '{}', now(), now() FROM generate_series(1, 10000) n RETURNING id`,
    [(await server.addUser()).id],
  );
  const group = await large.addGroup('Everyone', members);
  expect(group.members).toHaveLength(10_000);
  await large.patch(
    `/Groups/${group.id}`,
    { op: 'remove', path: 'members[value eq "7"]' },
    { op: 'add', path: 'members', value: [{ value: '7' }, { value: '8' }] },
  );
  const written = "SELECT count(*)::int FROM scim_members WHERE upstream = 'large' GROUP BY xmin::text ORDER BY 1";
  expect(await server.db.query(written)).toEqual([{ count: 1 }, { count: 9999 }]);
  expect(await large.get('/Users', { count: 5000 })).toMatchObject({ totalResults: 10_000, itemsPerPage: 200 });
});

test('a body or a filter that is broken or too large is refused', async () => {
  expect((await okta.send('POST', '/Users', '{"userName":')).body.scimType).toBe('invalidSyntax');
  expect((await okta.send('POST', '/Users', { userName: 'x'.repeat(1 << 20) })).body.status).toBe('413');
  for (const filter of [
    'userName eq',
    'nothing pr',
    'userName eq "\\u0000"',
    `${'('.repeat(99)}title pr${')'.repeat(99)}`,
  ]) {
    expect((await okta.get('/Users', { filter })).scimType).toBe('invalidFilter');
  }
  expect((await okta.send('GET', '/Users/%00')).status).toBe(404);
});

describe('a token', () => {
  test("reaches no other upstream's people or groups", async () => {
    const theirs = await entra.addUser('theirs');
    const group = await entra.addGroup('Theirs', [theirs]);
    expect((await providerOf(server, 'entra', tokenOf('okta')).send('GET', '/Users')).status).toBe(401);
    expect((await providerOf(server, 'plain').send('GET', '/Users')).status).toBe(404);
    for (const path of [`/Users/${theirs.id}`, `/Groups/${group.id}`]) {
      for (const method of ['GET', 'DELETE']) expect((await okta.send(method, path)).status).toBe(404);
      expect((await okta.patch(path, { op: 'add', path: 'externalId', value: 'x' })).status).toBe(404);
    }
    expect((await okta.get('/Users', { filter: `userName eq "theirs" or groups eq "${group.id}"` })).totalResults).toBe(
      0,
    );
    expect((await okta.send('POST', '/Groups', { displayName: 'Mixed', members: [{ value: theirs.id }] })).status).toBe(
      400,
    );
  });

  test('that is wrong is throttled, and none is logged', async () => {
    const wrong = providerOf(server, 'guarded', 'a-wrong-token');
    const first = await wrong.send('GET', '/Users');
    expect([first.status, first.headers.get('www-authenticate')]).toEqual([401, 'Bearer']);
    expect((await server.logOf(first)).cause).toBe('wrong_scim_token');
    for (let n = 1; n < 20; n++) await wrong.send('GET', '/Users');
    expect((await providerOf(server, 'guarded').send('GET', '/Users')).body.status).toBe('429');
    travel(61, 'seconds');
    expect((await providerOf(server, 'guarded').send('GET', '/Users')).status).toBe(200);
    expect(JSON.stringify(server.log)).not.toMatch(/a-wrong-token|the-scim-token/);
  });

  test.each([
    [[provisioning('a'), provisioning('b', { scim_token: tokenOf('a') })], "another upstream's too"],
    [[provisioning('a', { scim_token: undefined, scim_match: { claim: 'oid' } })], 'no effect without scim_token'],
    [[{ id: 'a', type: 'http', url: 'https://old.example.com', scim_token: tokenOf('a') }], 'cannot be used here'],
  ])('is refused in config %#', async (upstreams, message) => {
    await expect(parseConfig({ ...server.input, upstreams })).rejects.toThrow(message);
  });
});

describe('a PATCH that would multiply its work is refused', () => {
  const TAGS = 'urn:example:ext:tags';
  const entries = Array.from({ length: 200 }, (_, n) => ({ value: `${n}` }));
  const tests = entries.map(({ value }) => `value eq "x${value}"`).join(' or ');
  test.each([
    ['tests of filters', 'tooMany', Array(6).fill({ op: 'remove', path: `emails[${tests}]` })],
    ['values to compare', 'tooMany', Array(6).fill({ op: 'add', path: 'emails', value: entries })],
    ['text in place of entries', 'invalidValue', [{ op: 'add', path: `${TAGS}[value pr]`, value: 'text' }]],
  ])('%s', async (name, scimType, operations) => {
    const user = await okta.addUser(name, { emails: entries, [TAGS]: entries });
    const { status, body } = await okta.patch(`/Users/${user.id}`, ...operations);
    expect([status, body.scimType]).toEqual([400, scimType]);
  });
});
