import fc from 'fast-check';
import { expect, test } from 'vitest';
import { deleteUser, updateUser } from '../../src/core/users/changes.ts';
import { requireUser } from '../../src/core/users/details.ts';
import { nameKey } from '../../src/core/users/names/syntax.ts';
import { findUserById, findUserByName } from '../../src/core/users/user.ts';
import { Refusal } from '../../src/platform/refusal.ts';
import { refusal, useDatabase } from './fixtures.js';

const site = useDatabase();

test.each([
  ['noor@example.com', 'Noor@Example.com'],
  ['Straße', 'STRASSE'],
  ['groß', 'GROẞ'],
  ['Jos\u00e9', 'JOSE\u0301'],
  ['οδυσσευς', 'ΟΔΥΣΣΕΥΣ'],
  ['admin', 'ａｄｍｉｎ'],
  ['root', 'ro\u200bot'],
])('%s and %s are one user, and cannot both exist', async (name, variant) => {
  const user = await site.add(name);
  expect(await findUserByName(site.db, variant)).toEqual(user);
  expect(await refusal(site.add(variant))).toContain('already exists');
});

test('accents keep names apart', async () => {
  const [plain, accented] = [await site.add('rene'), await site.add('rené')];
  expect((await findUserByName(site.db, 'RENE')).id).toBe(plain.id);
  expect((await findUserByName(site.db, 'RENÉ')).id).toBe(accented.id);
});

test('every character has the key of its other cases and forms', () => {
  const strays = [];
  for (let point = 0; point < 0x20000; point += 1) {
    const text = String.fromCodePoint(point);
    const key = nameKey(text);
    const forms = [key, text.toUpperCase(), text.toLowerCase(), text.normalize('NFD'), text.normalize('NFKC')];
    if (forms.some((form) => nameKey(form) !== key)) strays.push(point.toString(16));
  }
  expect(strays).toEqual([]);
});

test("one user's username cannot be another's e-mail address, either way round", async () => {
  await site.add('ada', { email: 'ada@example.com' });
  const bo = await site.add('bo@example.com');
  expect(await refusal(site.add('ADA@example.com'))).toContain('e-mail address of the user "ada"');
  expect(await refusal(site.add('cy', { email: 'BO@example.com' }))).toContain('"bo@example.com" already exists');
  expect(await refusal(updateUser(site.db, bo.id, { email: 'ada@example.com' }))).toContain('the user "ada"');
  expect(await findUserByName(site.db, 'cy')).toBeUndefined();
  expect(await findUserByName(site.db, 'bo@example.com')).toEqual(bo);
});

test("a username may be the user's own address, and still signs in once the address is removed", async () => {
  const user = await site.add('di@example.com', { email: 'Di@example.com' });
  expect(user).toMatchObject({ email: 'Di@example.com', emailVerified: true });
  await updateUser(site.db, user.id, { email: null });
  expect(await findUserByName(site.db, 'di@example.com')).toMatchObject({
    id: user.id,
    email: null,
    emailVerified: false,
  });
});

test('of those who race for a name, one gets it', async () => {
  const results = await Promise.allSettled([
    site.add('race@example.com'),
    site.add('RACE@example.com'),
    site.add('racer-1', { email: 'race@example.com' }),
    site.add('racer-2', { email: 'Race@example.com' }),
  ]);
  expect(results.map(({ reason }) => reason?.name).sort()).toEqual(['Refusal', 'Refusal', 'Refusal', undefined]);
});

test('renaming keeps the id and frees the old name; deleting frees the name and not the id', async () => {
  const first = await site.add('eve');
  expect((await updateUser(site.db, first.id, { username: 'evelyn' })).id).toBe(first.id);
  const second = await site.add('eve');
  await deleteUser(site.db, second.id);
  expect((await site.add('eve')).id).not.toBe(second.id);
});

test("an admin's NAME is a sign-in name or an id, and an id is nobody else's name", async () => {
  const user = await site.add('fay');
  for (const name of ['FAY', user.id, user.id.toUpperCase()])
    expect((await requireUser(site.db, name)).id).toBe(user.id);
  expect(await refusal(site.add(user.id))).toContain('is the id of the user "fay"');
});

test.each([
  ['nothing', '', 'empty'],
  ['a leading space', ' gil', 'space'],
  ['a trailing no-break space', 'gil\u00a0', 'space'],
  ['NUL', 'g\0il', 'control'],
  ['an escape', 'gil\x1b[2J', 'control'],
  ['a lone surrogate', 'gil\ud800', 'broken Unicode'],
  ['only invisible characters', '\u200b', 'visible'],
  ['255 characters', 'g'.repeat(255), '254'],
  ['ligatures that outgrow an index', '\ufdfa'.repeat(254), 'too long'],
])('a username of %s is refused', async (_, name, reason) => {
  expect(await refusal(site.add(name))).toContain(reason);
});

test.each(['gil', 'gil@', '@example.com', 'a@b@c', 'Gil <gil@example.com>'])('%s is no address', async (email) => {
  expect(await refusal(site.add('gil', { email }))).toContain('not an e-mail address');
});

test('length counts characters, not bytes', async () => {
  const name = String.fromCodePoint(...Array.from({ length: 254 }, (_, index) => 0x20000 + index * 97));
  expect((await site.add(name)).username).toBe(name);
});

test.each([
  ['NUL', 'ada\0'],
  ['a lone surrogate', '\ud800'],
  ['a megabyte', 'a'.repeat(2 ** 20)],
])('looking up %s finds nobody', async (_, text) => {
  expect(await findUserByName(site.db, text)).toBeUndefined();
  expect(await findUserById(site.db, text)).toBeUndefined();
});

test('any text is either refused as a username, or stored as it is and found again', async () => {
  const { id } = await site.add('subject');
  const anyText = fc.oneof(fc.string({ unit: 'binary' }), fc.string({ unit: 'grapheme' }), fc.string());
  const property = fc.asyncProperty(anyText, async (username) => {
    const outcome = await updateUser(site.db, id, { username }).catch((error) => error);
    if (outcome instanceof Error) expect(outcome).toBeInstanceOf(Refusal);
    else expect(await findUserByName(site.db, username.normalize('NFD'))).toMatchObject({ id, username });
  });
  await fc.assert(property, { seed: 1, numRuns: 150 });
});
