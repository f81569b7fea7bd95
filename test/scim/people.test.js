import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { listEvents } from '../../src/core/audit/events.ts';
import { linkIdentity, userForIdentity } from '../../src/core/upstreams/identities.ts';
import { deleteUser, disableUser, enableUser, giveRole } from '../../src/core/users/changes.ts';
import { detailsOf, summarizeUser } from '../../src/core/users/details.ts';
import { unlinkUser } from '../../src/core/users/upstream-links.ts';
import { findUserById, findUserByName } from '../../src/core/users/user.ts';
import { findWarnings } from '../../src/core/warnings/warnings.ts';
import { identityOf as identityOfAssertion } from '../../src/features/upstreams/connectors/assertions/identity.ts';
import { lacksClaims } from '../../src/features/upstreams/connectors/oidc/claims.ts';
import { ADMIN_ROLE } from '../../src/platform/config/built-ins.ts';
import { Database } from '../../src/platform/store/database.ts';
import { backUp } from '../../src/tools/backup/backup.ts';
import { restore } from '../../src/tools/backup/restore.ts';
import { grantor } from '../support/cli.js';
import { createDatabase } from '../support/database.js';
import { claimsAfter, leaveFor, useFederation } from '../support/upstream.js';
import { providerOf, provisioning, tokenOf } from './provider.js';

const roles = { Writers: 'editor', 'object-1': 'staff', Claimed: 'claimed' };
const { work, server, connect, answerOf } = useFederation((oidc) => [
  {
    ...oidc,
    id: 'mail',
    name: 'Mail',
    scim_token: tokenOf('mail'),
    scim_match: { attribute: 'userName', claim: 'email' },
  },
  provisioning('entra', { roles, scim_match: { claim: 'oid' } }),
  provisioning('okta'),
  provisioning('fresh'),
  provisioning('named', { scim_match: { attribute: 'userName', claim: 'upn' } }),
]);
beforeAll(connect);

const [mail, entra, okta] = ['mail', 'entra', 'okta'].map((id) => providerOf(server, id));
const upstreamOf = (id) => server.config.upstreams.find((one) => one.id === id);
const identityOf = (name, more) => ({
  subject: `sub-${name}`,
  claims: { oid: `oid-${name}` },
  attributes: {},
  groups: [],
  ...more,
});
const arrive = (name, more, upstream = upstreamOf('entra')) =>
  userForIdentity(server.db, upstream, identityOf(name, more));
const refusalOf = (arrival) =>
  arrival.then(
    () => 'none',
    (error) => error.cause.code,
  );
const provision = (name, more) => entra.addUser(name, { externalId: `oid-${name}`, ...more });
const userNamed = (name) => findUserByName(server.db, `entra:${name}`);
const now = ({ id }) => findUserById(server.db, id);
const withoutScim = () => ({ ...upstreamOf('entra'), scim_token: undefined });

test('a provisioned user signs in as the same user, and is refused once inactive', async () => {
  const there = await work.addUser();
  const person = await mail.addUser(there.email.toUpperCase(), { displayName: 'Ines Roth' });
  const user = await findUserByName(server.db, `mail:${there.email}`);
  const signIn = async (agent = server.agent()) => agent.open(await answerOf(await leaveFor('Mail', agent), there));
  expect(await claimsAfter(server, await signIn())).toMatchObject({
    sub: user.id,
    name: 'Ines Roth',
    email: there.email,
  });
  await mail.setActive(person, false);
  const refused = await signIn();
  expect([refused.status, await server.reasonOf(refused)]).toEqual([403, 'scim_inactive']);
  const { events } = await listEvents(server.db, { userId: user.id, limit: 50 });
  expect(events.filter(({ actor }) => actor === 'scim:mail').map(({ event }) => event)).toEqual(
    expect.arrayContaining(['user.created', 'user.disabled']),
  );
});

test('the match is used once, also by two who arrive together', async () => {
  await provision('once');
  const { id } = await userNamed('once');
  const both = await Promise.all(['x', 'y'].map((subject) => arrive('once', { subject })));
  expect(both.filter((user) => user.id === id)).toHaveLength(1);
  const subject = both[0].id === id ? 'x' : 'y';
  expect((await arrive('changed', { subject })).id).toBe(id);
});

test('with no scim_match, only the subject matches, and never a name or an address', async () => {
  await okta.addUser('ada@example.org', { externalId: '00u1', emails: [{ value: 'ada@example.org' }] });
  const { id } = await findUserByName(server.db, 'okta:ada@example.org');
  const named = { username: 'ada@example.org', email: 'ada@example.org', emailVerified: true };
  expect((await arrive('other', named, upstreamOf('okta'))).id).not.toBe(id);
  expect((await arrive('ada', { subject: '00u1' }, upstreamOf('okta'))).id).toBe(id);
});

test("an assertion's attribute matches as a claim does, unless it has several values", async () => {
  await provision('asserted');
  const { id } = await userNamed('asserted');
  const arriveWith = (value, values) => {
    const assertion = { nameId: { value, format: '' }, attributes: [{ name: 'https://idp.example.org/oid', values }] };
    return userForIdentity(server.db, upstreamOf('entra'), identityOfAssertion({}, assertion, {}));
  };
  expect((await arriveWith('first', ['oid-asserted', 'another'])).id).not.toBe(id);
  expect((await arriveWith('second', ['oid-asserted'])).id).toBe(id);
});

test('an unverified address matches nobody, and a claim that fits two is refused', async () => {
  await mail.addUser('bea@example.org');
  const { id } = await findUserByName(server.db, 'mail:bea@example.org');
  const claimed = { email: 'bea@example.org', emailVerified: false, claims: { email: 'bea@example.org' } };
  expect((await arrive('bea', claimed, upstreamOf('mail'))).id).not.toBe(id);
  for (const name of ['twin1', 'twin2']) await provision(name, { externalId: 'oid-twin' });
  expect(await refusalOf(arrive('twin'))).toBe('scim_ambiguous');
});

test('someone who signed in before being provisioned is not duplicated', async () => {
  const user = await arrive('early');
  await provision('early', { displayName: 'Early' });
  expect(await userNamed('early')).toMatchObject({ id: user.id, attributes: { name: 'Early' } });
});

test('someone who signed in before SCIM was set up is joined at their next sign-in', async () => {
  const user = await arrive('old', { username: 'old' }, withoutScim());
  const person = await provision('old');
  const [{ user_id: spare }] = await server.db.query('SELECT user_id FROM scim_users WHERE id = $1', [person.id]);
  await giveRole(server.db, spare, 'staff');
  await entra.setActive(person, false);
  expect((await now(user)).epoch).toBeGreaterThan(user.epoch);
  expect(await refusalOf(arrive('old'))).toBe('scim_inactive');
  await entra.setActive(person, true);
  expect(await arrive('old')).toMatchObject({ id: user.id, username: 'entra:old', roles: ['staff'] });
  expect(await now({ id: spare })).toBeUndefined();
});

test('groups give roles at once, and a sign-in with no groups leaves them', async () => {
  const person = await provision('member');
  const rolesNow = async () => (await userNamed('member')).roles;
  const writers = await entra.addGroup('Writers', [person]);
  expect(await rolesNow()).toEqual(['editor', 'viewer']);
  expect((await arrive('member')).roles).toEqual(['editor', 'viewer']);
  await arrive('member', { groups: ['Claimed', 'Writers'] });
  const byId = await entra.addGroup('Any name', [person], { externalId: 'object-1' });
  await entra.patch(`/Groups/${writers.id}`, { op: 'remove', path: 'members' });
  expect(await rolesNow()).toEqual(['claimed', 'staff']);
  await entra.setActive(person, false);
  expect(await rolesNow()).toEqual([]);
  await entra.setActive(person, true);
  expect(await rolesNow()).toEqual(['staff']);
  await entra.send('DELETE', `/Groups/${writers.id}`);
  await entra.patch(`/Groups/${byId.id}`, { op: 'replace', value: { displayName: 'Writers', externalId: 'object-2' } });
  expect(await rolesNow()).toEqual(['editor', 'viewer']);
  await entra.send('DELETE', `/Groups/${byId.id}`);
  expect(await rolesNow()).toEqual([]);
});

test('all of a group that takes several transactions have its role when the answer comes', async () => {
  const people = [];
  for (let n = 0; n < 30; n++) people.push(await provision(`many${n}`));
  const group = await entra.addGroup('Claimed', people);
  expect(await server.db.query("SELECT FROM user_roles WHERE role = 'claimed'")).toHaveLength(30);
  await entra.send('DELETE', `/Groups/${group.id}`);
  expect(await server.db.query("SELECT FROM user_roles WHERE role = 'claimed'")).toHaveLength(0);
});

test("active: true never undoes an admin's disable, in whatever order they come", async () => {
  const person = await provision('barred');
  const user = await arrive('barred');
  const steps = { admin: () => disableUser(server.db, user.id), scim: () => entra.setActive(person, false) };
  for (const order of [['scim'], ['admin'], ['admin', 'scim'], ['scim', 'admin']]) {
    for (const step of order) await steps[step]();
    expect((await now(user)).disabled).toBe(true);
    await entra.setActive(person, true);
    expect((await now(user)).disabled, order.join()).toBe(order.includes('admin'));
    await enableUser(server.db, user.id);
  }
  await steps.admin();
  await entra.send('DELETE', `/Users/${person.id}`);
  await provision('barred');
  expect((await arrive('barred')).disabled).toBe(true);
});

test.each(['after', 'before'])(
  'someone deleted %s their first sign-in is refused until provisioned again',
  async (name) => {
    const person = await provision(name);
    if (name === 'after') await arrive(name);
    await entra.send('DELETE', `/Users/${person.id}`);
    expect(await userNamed(name)).toBeUndefined();
    expect(await refusalOf(arrive(name))).toBe('scim_deleted');
    await provision(name);
    expect((await arrive(name)).username).toBe(`entra:${name}`);
  },
);

test('deleting a user here leaves only the refusal', async () => {
  const person = await provision('removed');
  const group = await entra.addGroup('Left', [person]);
  await deleteUser(server.db, (await arrive('removed')).id);
  expect((await entra.send('GET', `/Users/${person.id}`)).status).toBe(404);
  expect((await entra.get(`/Groups/${group.id}`)).members).toEqual([]);
  expect(await refusalOf(arrive('removed'))).toBe('scim_deleted');
});

test('of a linked local user, SCIM ends only the link and its roles', async () => {
  const local = await server.addUser({ roles: ['viewer'] });
  const person = await provision('linked', { displayName: 'Another Name', emails: [{ value: 'else@example.org' }] });
  await entra.addGroup('Linked', [person], { externalId: 'object-1' });
  await linkIdentity(server.db, local, upstreamOf('entra'), identityOf('linked'));
  expect(await userNamed('linked')).toBeUndefined();
  expect((await now(local)).roles).toEqual(['staff', 'viewer']);
  await entra.setActive(person, false);
  expect(await now(local)).toEqual({ ...local, links: [expect.objectContaining({ gone: true })] });
  expect(await refusalOf(arrive('linked'))).toBe('scim_inactive');
  await entra.setActive(person, true);
  expect((await arrive('linked')).roles).toEqual(['staff', 'viewer']);
  await entra.send('DELETE', `/Users/${person.id}`);
  expect(await now(local)).toEqual(local);
  expect((await server.password(local)).status).toBe(200);
});

test('unlinking is no way out of SCIM', async () => {
  const local = await server.addUser();
  await linkIdentity(server.db, local, upstreamOf('entra'), identityOf('unlinked'));
  const person = await provision('unlinked');
  await unlinkUser(server.db, local.id, 'entra');
  const user = await arrive('unlinked');
  await entra.setActive(person, false);
  expect([(await now(user)).disabled, (await now(local)).disabled]).toEqual([true, false]);
});

test("SCIM takes no local user's name or address", async () => {
  const local = await server.addUser();
  await provision(local.username, { emails: [{ value: local.email }] });
  expect(await userNamed(local.username)).toMatchObject({ email: local.email, emailVerified: false });
  expect(await now(local)).toEqual(local);
});

test('a user who matches no sign-in shows, and so does a claim that people can change', async () => {
  await okta.addUser('waiting');
  const user = await findUserByName(server.db, 'okta:waiting');
  expect(summarizeUser(await detailsOf(server.db, user))).toMatchObject({
    upstream_links: [],
    provisioned: [{ upstream: 'okta', matched: false }],
  });
  const messages = async (db) =>
    (await findWarnings(server.config, db))
      .map(({ message }) => message)
      .filter((text) => /scim|provisioned/.test(text));
  expect(await messages()).toEqual([
    expect.stringContaining('The scim_match of mail uses the claim "email"'),
    expect.stringContaining('of named uses'),
  ]);
  expect(await messages(server.db)).toContainEqual(
    expect.stringContaining('1 user whom okta provisioned: "okta:waiting"'),
  );
});

test('`users show`, the console and `doctor` each say who matches no sign-in', { timeout: 60_000 }, async () => {
  await okta.addUser('<unseen>');
  const { id } = await findUserByName(server.db, 'okta:<unseen>');
  const cwd = mkdtempSync(join(tmpdir(), 'grantor-scim-'));
  onTestFinished(() => rmSync(cwd, { recursive: true }));
  writeFileSync(join(cwd, 'grantor.yaml'), JSON.stringify(server.input));
  const [shown, examined] = await Promise.all([grantor(['users', 'show', id], { cwd }), grantor(['doctor'], { cwd })]);
  expect(shown.stdout).toMatch(/provisioned by okta +active there, matches no sign-in yet/);
  expect(examined.stdout).toContain('okta:<unseen>');
  const agent = server.agent();
  await agent.authorize(server.url('/account'), await server.addUser({ roles: [ADMIN_ROLE] }));
  const { text } = await agent.open(server.url(`/admin/users/${id}`));
  expect(text).toContain('matches no sign-in yet');
  expect(text).not.toContain('<unseen>');
});

test('`users enable`, `users show` and `explain` say who has deactivated someone', { timeout: 60_000 }, async () => {
  const there = await work.addUser();
  const person = await mail.addUser(there.email);
  const { id } = await findUserByName(server.db, `mail:${there.email}`);
  const agent = server.agent();
  const { location } = await agent.open(await answerOf(await leaveFor('Mail', agent), there));
  const { body } = await server.redeem(location.searchParams.get('code'));
  await mail.setActive(person, false);
  const cwd = mkdtempSync(join(tmpdir(), 'grantor-scim-'));
  onTestFinished(() => rmSync(cwd, { recursive: true }));
  writeFileSync(join(cwd, 'grantor.yaml'), JSON.stringify(server.input));
  const run = async (args, input) => (await grantor(args, { cwd, input })).stdout;
  const explained = () => Promise.all([body.access_token, body.refresh_token].map((token) => run(['explain'], token)));
  // The grant is deleted, and with it all that says whose the refresh token was.
  const said = ['the upstream mail has deactivated the user', 'or their upstream deactivates them'].map((words) =>
    expect.stringContaining(words),
  );

  expect(await explained()).toEqual(said);
  expect(await run(['users', 'enable', id])).toMatch(/^The upstream mail has deactivated .* cannot sign in/);
  expect(await run(['users', 'show', id])).toMatch(/status +deactivated by mail/);
  expect(await explained()).toEqual(said);
  await mail.setActive(person, true);
  expect(await run(['users', 'show', id])).toMatch(/status +enabled/);
});

test('someone who signed in is warned of until they are provisioned', async () => {
  const warnings = async () =>
    (await findWarnings(server.config, server.db)).map(({ message }) => message).filter((text) => /fresh/.test(text));
  await arrive('early', { username: 'early' }, upstreamOf('fresh'));
  expect(await warnings()).toEqual([expect.stringMatching(/^SCIM cannot put out 1 user .*"fresh:early"/)]);
  await providerOf(server, 'fresh').addUser('early', { externalId: 'sub-early' });
  expect(await warnings()).toEqual([]);
});

test('userinfo is asked for the claim of scim_match where the ID token lacks it', () => {
  const upstream = { ...upstreamOf('okta'), scim_match: { claim: 'staff_id' } };
  const idToken = { email: 'a@example.org', name: 'A' };
  expect([lacksClaims(upstream, idToken), lacksClaims(upstream, { ...idToken, staff_id: '7' })]).toEqual([true, false]);
});

test('a backup holds all that SCIM stored', async () => {
  await okta.addGroup('Kept', [await okta.addUser('kept')]);
  await okta.send('DELETE', `/Users/${(await okta.addUser('gone', { externalId: 'gone' })).id}`);
  const folder = mkdtempSync(join(tmpdir(), 'grantor-scim-'));
  const { url, drop } = await createDatabase();
  const copy = new Database(url);
  onTestFinished(() =>
    copy
      .close()
      .then(drop)
      .then(() => rmSync(folder, { recursive: true })),
  );
  await backUp(server.config, join(folder, 'backup'));
  await restore({ ...server.config, database_url: url }, join(folder, 'backup'));
  for (const table of ['scim_users', 'scim_groups', 'scim_members', 'scim_deleted']) {
    const [stored, restored] = await Promise.all(
      [server.db, copy].map((db) => db.query(`SELECT * FROM ${table} ORDER BY 1, 2, 3`)),
    );
    expect(stored).not.toEqual([]);
    expect(restored).toEqual(stored);
  }
});

test('someone who is inactive does not get in under a new subject', async () => {
  const person = await provision('renamed');
  await arrive('renamed');
  await entra.setActive(person, false);
  expect(await refusalOf(arrive('renamed', { subject: 'new' }))).toBe('scim_inactive');
  await provision('successor', { externalId: 'oid-renamed' });
  expect((await arrive('renamed', { subject: 'new' })).username).toBe('entra:successor');
});

test.each(['inactive', 'deleted'])('a second user with the claim of someone %s is signed out too', async (name) => {
  const person = await provision(name);
  await arrive(name);
  const second = await arrive(name, { subject: `second-${name}` });
  await (name === 'inactive' ? entra.setActive(person, false) : entra.send('DELETE', `/Users/${person.id}`));
  expect((await now(second)).epoch).toBeGreaterThan(second.epoch);
  expect(await refusalOf(arrive(name, { subject: `second-${name}` }))).toBe(`scim_${name}`);
});

test('a user who is deleted here before their first sign-in is refused until provisioned again', async () => {
  await provision('tidied', { active: false });
  await deleteUser(server.db, (await userNamed('tidied')).id);
  expect(await refusalOf(arrive('tidied'))).toBe('scim_deleted');
  await provision('tidied');
  expect((await arrive('tidied')).username).toBe('entra:tidied');
});

test("linking is no way around an admin's disable", async () => {
  const local = await server.addUser();
  await provision('evading');
  const { id } = await userNamed('evading');
  await giveRole(server.db, id, 'editor');
  await disableUser(server.db, id);
  expect(await refusalOf(linkIdentity(server.db, local, upstreamOf('entra'), identityOf('evading')))).not.toBe('none');
  expect([await now(local), (await now({ id })).disabled]).toEqual([local, true]);
});

test('a name from before SCIM matches in any ASCII case, and a look-alike does not', async () => {
  const upstream = { ...upstreamOf('named'), scim_token: undefined };
  const [alike, same] = [
    await arrive('a', { username: 'straße' }, upstream),
    await arrive('b', { username: 'Kim' }, upstream),
  ];
  for (const name of ['strasse', 'kim']) await providerOf(server, 'named').addUser(name);
  const matched = await server.db.query("SELECT user_id FROM scim_users WHERE upstream = 'named' AND matched");
  expect(alike.username).toBe('named:straße');
  expect(matched).toEqual([{ user_id: same.id }]);
});
