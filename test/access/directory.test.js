import { randomUUID } from 'node:crypto';
import { decodeJwt } from 'jose';
import { pino } from 'pino';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { Rechecks } from '../../src/core/admission/rechecks.ts';
import { linkIdentity, userForIdentity } from '../../src/core/upstreams/identities.ts';
import { giveRole } from '../../src/core/users/changes.ts';
import { directoryConnector } from '../../src/features/upstreams/connectors/ldap/index.ts';
import { askDirectory } from '../../src/features/upstreams/connectors/ldap/ldap.ts';
import { ADMIN_ROLE } from '../../src/platform/config/built-ins.ts';
import { parseConfig } from '../../src/server/config.ts';
import { outcome, SIGN_IN } from '../login/pages.js';
import { travel, useServer } from '../support/server.js';
import { DIRECTORY_PASSWORD, useSlapd } from '../support/slapd.js';
import { describeWithTool } from '../support/tools.js';

const DAY = 86_400_000;
const windowsTime = (ms) => String(BigInt(ms - Date.UTC(1601, 0, 1)) * 10_000n);

describeWithTool(['slapd', 'openssl'], "a directory's user is looked up again", () => {
  const slapd = useSlapd();
  beforeAll(() => Promise.all(['Writers', 'Admins'].map((cn) => slapd.addGroup(cn))));
  const upstream = () => ({ ...slapd.upstream, roles: { Writers: 'editor', Admins: ADMIN_ROLE } });
  const server = useServer(() => ({ upstreams: [upstream()] }));
  const typed = (username) => ({ username, password: DIRECTORY_PASSWORD });
  const grant = (uid) => server.password(typed(uid), typed(uid));
  const rolesOf = ({ body }) => decodeJwt(body.access_token).roles;
  const later = () => travel(5, 'minutes');

  let people = 0;
  async function signedIn(groups = [], entry = {}) {
    const uid = `person${++people}`;
    await slapd.addPerson(uid, entry);
    for (const cn of groups) await slapd.join(cn, uid);
    let tokens = (await grant(uid)).body;
    const refresh = async () => {
      const answer = await server.refresh(tokens.refresh_token);
      if (answer.status === 200) tokens = answer.body;
      return answer;
    };
    return { uid, dn: slapd.dnOf(uid), id: decodeJwt(tokens.access_token).sub, refresh };
  }

  async function reloadWith(changes) {
    await server.server.reload(await parseConfig({ ...server.input, upstreams: [{ ...upstream(), ...changes }] }));
    onTestFinished(() => server.server.reload(server.config));
  }

  test('one who is deleted refreshes until recheck has passed, and their mapped admin role goes', async () => {
    const { uid, dn, id, refresh } = await signedIn(['Admins']);
    const agent = server.agent();
    await agent.submit(await agent.open(server.url('/admin')), typed(uid));
    await slapd.admin.del(dn);
    expect((await refresh()).status).toBe(200);
    expect((await agent.send(server.url('/admin'))).status).toBe(200);
    later();
    expect(outcome(await agent.open(server.authorizeUrl()))).toBe(SIGN_IN);
    expect((await refresh()).body.error).toBe('invalid_grant');
    expect(await server.db.query('SELECT FROM user_roles WHERE user_id = $1', [id])).toEqual([]);
    const events = "SELECT FROM audit_events WHERE user_id = $1 AND event = 'upstream.account_gone'";
    expect(await server.db.query(events, [id])).toHaveLength(1);
  });

  test.each([
    ['userAccountControl', '514', '66048'],
    ['accountExpires', windowsTime(Date.now() - DAY), '9223372036854775807'],
    ['accountExpires', '1', '0'],
    ['nsAccountLock', 'TRUE', 'false'],
    ['shadowExpire', '1', '-1'],
    ['pwdEndTime', '20200101000000Z', '20990101000000Z'],
    // The second is a lockout after wrong passwords, which a stranger can cause.
    ['pwdAccountLockedTime', '000001010000Z', '20200101000000Z'],
  ])('%s: %s is out, and %s is not', async (attribute, out, harmless) => {
    const { uid, dn, id, refresh } = await signedIn();
    await slapd.change(dn, 'replace', attribute, harmless);
    later();
    expect((await refresh()).status).toBe(200);
    await slapd.change(dn, 'replace', attribute, out);
    later();
    expect(await server.reasonOf(await refresh())).toBe('upstream_account_gone');
    expect((await grant(uid)).body.error).toBe('invalid_grant');

    await slapd.change(dn, 'delete', attribute);
    expect(decodeJwt((await grant(uid)).body.access_token).sub).toBe(id);
    expect((await refresh()).body.error).toBe('invalid_grant');
  });

  test('a renamed user stays, and a new entry with their old name does not keep them in', async () => {
    const { uid, dn, refresh } = await signedIn();
    await slapd.admin.modifyDN(dn, 'uid=renamed');
    await slapd.addPerson(uid);
    later();
    expect((await refresh()).status).toBe(200);
    await slapd.admin.del(slapd.dnOf('renamed'));
    later();
    expect((await refresh()).status).toBe(400);
  });

  test('one who no longer matches the filter is out', async () => {
    await reloadWith({ filter: '(&(uid={username})(title=employee))' });
    const { dn, refresh } = await signedIn([], { title: 'employee' });
    later();
    expect((await refresh()).status).toBe(200);
    await slapd.change(dn, 'replace', 'title', 'former');
    later();
    expect((await refresh()).status).toBe(400);
  });

  test('an id that cannot be searched by signs nobody out', async () => {
    await reloadWith({ id_attribute: 'dn' });
    const { refresh } = await signedIn();
    later();
    expect((await refresh()).status).toBe(200);
  });

  test('roles follow the groups, and those that an admin gave stay', async () => {
    const { uid, id, refresh } = await signedIn(['Writers']);
    await giveRole(server.db, id, 'staff');
    await slapd.leave('Writers', uid);
    later();
    expect(rolesOf(await refresh())).toEqual(['staff']);
    await slapd.join('Writers', uid);
    later();
    expect(rolesOf(await refresh())).toEqual(['editor', 'staff', 'viewer']);
  });

  describe('a linked user who only uses their local password', () => {
    async function linked() {
      const [user, uid] = [await server.addUser({ roles: ['staff'] }), `linked${++people}`];
      await slapd.addPerson(uid);
      await slapd.join('Writers', uid);
      const [settings] = server.config.upstreams;
      const identity = await askDirectory(settings, uid, DIRECTORY_PASSWORD, AbortSignal.timeout(5000));
      await linkIdentity(server.db, user, settings, identity);
      const first = await server.password(user);
      expect(rolesOf(first)).toContain('editor');
      return { user, uid, token: first.body.refresh_token };
    }

    test.each([
      ['the password grant', async ({ user }) => server.password(user)],
      ['the sign-in page', async ({ user }) => ({ body: await server.codeFlow(user) })],
      ['a refresh', ({ token }) => server.refresh(token)],
    ])('loses the role of a group that they left, at %s', async (_name, use) => {
      const person = await linked();
      await slapd.leave('Writers', person.uid);
      later();
      expect(rolesOf(await use(person))).toEqual(['staff']);
    });

    test('stays signed in without its roles when the entry is deleted', async () => {
      const { uid, token } = await linked();
      await slapd.admin.del(slapd.dnOf(uid));
      later();
      expect(rolesOf(await server.refresh(token))).toEqual(['staff']);
    });
  });

  test('more users than are looked up at one time wait their turn, and none slips through', async () => {
    const [settings] = server.config.upstreams;
    const arrive = (subject) => userForIdentity(server.db, settings, { subject, attributes: {}, groups: [] });
    const left = [];
    while (left.length < 70) left.push(await arrive(randomUUID()));
    const rechecks = new Rechecks(server.db, pino({ enabled: false }));
    const plain = { ...settings, connector: directoryConnector({ ...settings, url: slapd.plainUrl }) };
    later();
    await Promise.all(left.map((user) => rechecks.upToDate([plain], user)));
    const stillIn = () =>
      server.db.query('SELECT FROM upstream_links WHERE NOT gone AND user_id = ANY ($1)', [left.map(({ id }) => id)]);
    await expect.poll(stillIn, { timeout: 10_000 }).toEqual([]);
    await rechecks.stop();
  });

  const outages = () => server.log.filter(({ msg }) => msg.includes('cannot be reached for a recheck'));

  test.each([{ bind_password: 'changed' }, { base_dn: 'o=moved' }])(
    'with %o, the last answer stands',
    async (changes) => {
      const { refresh } = await signedIn(['Writers']);
      await reloadWith(changes);
      later();
      expect(rolesOf(await refresh())).toContain('editor');
      await server.server.reload(server.config);
      await refresh();
    },
  );

  test('an outage signs nobody out, is logged once, and the first answer after it counts', async () => {
    const { dn, refresh } = await signedIn(['Writers']);
    const before = outages().length;
    await slapd.down();
    later();
    for (let times = 0; times < 3; times++) expect(rolesOf(await refresh())).toContain('editor');
    expect(outages().slice(before)).toMatchObject([{ level: 40, upstream: 'directory' }]);
    await slapd.up();
    await slapd.admin.del(dn);
    await expect.poll(async () => (await refresh()).status).toBe(400);
  });

  test('a frozen directory is asked by one request, and the others do not wait for it', async () => {
    const [first, second] = [await signedIn(), await signedIn()];
    await slapd.admin.del(first.dn);
    await slapd.admin.del(second.dn);
    slapd.child.kill('SIGSTOP');
    onTestFinished(() => slapd.child.kill('SIGCONT'));
    later();
    expect((await first.refresh()).status).toBe(200);
    expect((await second.refresh()).status).toBe(200);
    slapd.child.kill('SIGCONT');
    // Only a look-up that is still under way can find this out with no further request.
    const gone = () =>
      server.db.query('SELECT user_id FROM upstream_links WHERE gone AND user_id = ANY ($1)', [[first.id, second.id]]);
    await expect.poll(gone).toEqual([{ user_id: first.id }]);
    expect((await second.refresh()).status).toBe(400);
  });
});
