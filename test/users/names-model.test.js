import { randomUUID } from 'node:crypto';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { linkIdentity, settleUser, withIdentity } from '../../src/core/upstreams/identities.ts';
import { changeUser, deleteUser, updateUser } from '../../src/core/users/changes.ts';
import { requireUser, requireUserById } from '../../src/core/users/details.ts';
import { setAddress } from '../../src/core/users/names/writes.ts';
import { register } from '../../src/core/users/registration.ts';
import { findUserByName } from '../../src/core/users/user.ts';
import { Refusal } from '../../src/platform/refusal.ts';
import { importUsers } from '../../src/tools/import/import.ts';
import { useDatabase } from './fixtures.js';

const site = useDatabase();
// Never contacted: the test hands over its answers.
const OLD = {
  id: 'old',
  name: 'old',
  type: 'http',
  roles: new Map(),
  domains: [],
  trust_email: false,
  connector: { kind: 'password' },
};
const config = { upstreams: [OLD], clients: new Map(), accounts: { default_roles: [] } };

const ADDRESSES = ['a@x.test', 'A@X.test', 'b@x.test'];
const IDS = ['42', 'ann', 'Z9'];
const NAMES = ['ann', 'ＡＮＮ', 'bob', '4\u200b2', 'z9', 'old:ann', 'OLD ：bob', ...ADDRESSES];
const key = (name) => name?.normalize('NFKC').replaceAll('\u200b', '').toLowerCase();
const isPrefixed = (name) => /^old ?:/.test(key(name));

/** The rules of docs/accounts.md, over a list. */
class Model {
  users = [];
  ids = [];
  links = new Map();

  holder(name) {
    return this.users.find((user) => [user.username, user.upstream ? null : user.email].map(key).includes(key(name)));
  }

  allows(name, user, by) {
    const holder = this.holder(name);
    if (holder === user) return true;
    if (this.ids.some((id) => key(id) === key(name) && id !== user.id)) return false;
    if (isPrefixed(name)) return !holder && user.upstream;
    if (!holder) return true;
    if (by === 'claim' || !name.includes('@')) return false;
    return holder.upstream || (key(holder.email) === key(name) ? !holder.verified : by === 'proof');
  }

  take(name, user) {
    const holder = this.holder(name);
    if (!holder || holder === user) return;
    if (!holder.upstream && key(holder.email) === key(name)) holder.email = null;
    if (key(holder.username) !== key(name)) return;
    const prefixed = `old:${holder.username}`;
    holder.username = holder.upstream && !this.holder(prefixed) ? prefixed : holder.id;
  }

  add(user) {
    this.users.push(user);
    this.ids.push(user.id);
  }

  /** A number stands for the id of a user, living or deleted, in capitals. */
  spell(name) {
    return typeof name === 'string' ? name : (this.ids[name % this.ids.length] ?? 'nobody').toUpperCase();
  }

  local(index) {
    const locals = this.users.filter(({ upstream }) => !upstream);
    return locals[index % locals.length];
  }
}

const succeeds = (work) =>
  work.then(
    () => true,
    (error) => (error instanceof Refusal ? false : Promise.reject(error)),
  );

const STEPS = {
  async register(model, { name, address, flag: verified }) {
    const user = { id: randomUUID(), username: name.includes('@') ? address : name, email: address, verified };
    const allowed = [user.username, address].every((each) => model.allows(each, user, verified ? 'proof' : 'claim'));
    expect(await succeeds(site.db.transaction((tx) => register(tx, config, { ...user, hash: 'x' })))).toBe(!!allowed);
    if (!allowed) return;
    model.take(address, user);
    model.add(user);
  },
  async rename(model, { name, index }) {
    const user = model.local(index);
    if (!user) return;
    const allowed = model.allows(name, user, 'admin');
    expect(await succeeds(updateUser(site.db, user.id, { username: name }, config))).toBe(!!allowed);
    if (!allowed) return;
    model.take(name, user);
    user.username = name;
  },
  async verify(model, { address, index }) {
    const user = model.local(index);
    if (!user) return;
    const allowed = model.allows(address, user, 'proof');
    const prove = async (tx) => setAddress(tx, config, 'owner', await requireUserById(tx, user.id), address);
    expect(await succeeds(changeUser(site.db, user.id, prove))).toBe(!!allowed);
    if (!allowed) return;
    model.take(address, user);
    if (key(user.username) === key(user.email)) user.username = address;
    Object.assign(user, { email: address, verified: true });
  },
  async link(model, { subject, index }) {
    const user = model.local(index);
    if (!user) return;
    const linked = model.links.get(subject);
    const allowed = linked ? linked === user : ![...model.links.values()].includes(user);
    const linking = linkIdentity(site.db, await requireUserById(site.db, user.id), OLD, { subject, groups: [] });
    expect(await succeeds(linking)).toBe(allowed);
    if (allowed) model.links.set(subject, user);
  },
  async arrive(model, { subject, name, address }) {
    const identity = { subject, username: name, email: address, attributes: {}, groups: [] };
    const { id } = await withIdentity(site.db, OLD, identity, (tx, holder) =>
      settleUser(tx, OLD, identity, holder?.id, config),
    );
    if (!model.links.has(subject)) {
      model.add({ id, username: id, upstream: true });
      model.links.set(subject, model.users.at(-1));
    }
    const user = model.links.get(subject);
    expect(id).toBe(user.id);
    if (!user.upstream) return;
    const bare = isPrefixed(name) ? [] : [name];
    const last = bare.length > 0 && model.holder(name);
    if (last?.upstream && last !== user && key(last.id) !== key(name)) last.username = last.id;
    user.username = [...bare, `old:${name}`, id].find((each) => model.allows(each, user, 'claim'));
  },
  async import(model, { id, name, address, flag: verified }) {
    if (model.ids.includes(id)) return;
    const user = { id, username: name, email: address, verified };
    const by = (each) => (verified && key(each) === key(address) ? 'admin' : 'claim');
    const allowed = !model.holder(id) && model.allows(name, user, by(name));
    const row = {
      ...user,
      emailVerified: verified,
      disabled: false,
      roles: [],
      attributes: {},
      hadSecondFactor: false,
    };
    expect((await importUsers(site.db, config, [{ file: 'f', user: row }])).imported).toBe(allowed ? 1 : 0);
    if (!allowed) return;
    if (model.allows(address, user, by(address))) model.take(address, user);
    else user.email = null;
    model.add(user);
  },
  async delete(model, { index }) {
    const [user] = model.users.splice(index % model.users.length, 1);
    if (!user) return;
    await deleteUser(site.db, user.id);
    for (const [subject, linked] of model.links) if (linked === user) model.links.delete(subject);
  },
};

const step = fc.record({
  kind: fc.constantFrom(...Object.keys(STEPS), 'register'),
  name: fc.oneof({ arbitrary: fc.constantFrom(...NAMES), weight: 4 }, { arbitrary: fc.nat(9), weight: 1 }),
  address: fc.constantFrom(...ADDRESSES),
  id: fc.constantFrom(...IDS),
  subject: fc.constantFrom('s1', 's2', 's3'),
  index: fc.nat(9),
  flag: fc.boolean(),
});

async function expectSameMeanings(model) {
  const meant = (text) =>
    requireUser(site.db, text, config).then(
      ({ id }) => id,
      ({ message }) => message,
    );
  const names = [...NAMES, ...model.users.map(({ username }) => username)];
  const holders = await Promise.all(names.map(async (name) => (await findUserByName(site.db, name))?.id));
  expect(holders).toEqual(names.map((name) => model.holder(name)?.id));
  for (const { id, username } of model.users) {
    expect(await Promise.all([id.toUpperCase(), username].map(meant))).toEqual([id, id]);
  }
  for (const id of model.ids.filter((each) => !model.users.some((user) => user.id === each))) {
    expect(await meant(id)).toContain('There is no user');
  }
}

test('after any sequence of changes, each name and id means the one user that it should', async () => {
  const property = fc.asyncProperty(fc.array(step, { minLength: 6, maxLength: 16, size: 'max' }), async (steps) => {
    await site.db.query('DELETE FROM users; DELETE FROM deleted_users; DELETE FROM imported_users');
    const model = new Model();
    for (const each of steps) {
      await STEPS[each.kind](model, { ...each, name: model.spell(each.name) });
      await expectSameMeanings(model);
    }
  });
  await fc.assert(property, { seed: 12, numRuns: 30, endOnFailure: true });
}, 120_000);
