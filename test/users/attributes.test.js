import fc from 'fast-check';
import { expect, test } from 'vitest';
import { changeAttributes } from '../../src/core/users/attributes.ts';
import { updateUser } from '../../src/core/users/changes.ts';
import { Refusal } from '../../src/platform/refusal.ts';
import { refusal, useDatabase } from './fixtures.js';

const site = useDatabase();
const PHONE = { phone_number: '+47 1', phone_number_verified: true };

test.each([
  [{}, { zip: '007', flag: 'true', list: '[1]' }, { zip: '007', flag: 'true', list: '[1]' }],
  [{}, { 'https://example.com/team': 'a' }, { 'https://example.com/team': 'a' }],
  [{ a: '1', b: '2' }, { a: '', absent: '' }, { b: '2' }],
  [{}, { phone_number_verified: 'False' }, { phone_number_verified: false }],
  [PHONE, { phone_number: '+47 2' }, { phone_number: '+47 2' }],
  [PHONE, { phone_number: '+47 1' }, PHONE],
  [PHONE, { phone_number_verified: 'true', phone_number: '+47 2' }, { ...PHONE, phone_number: '+47 2' }],
  [{}, { address: '{"country":"NO"}', 'address.locality': 'Oslo' }, { address: { country: 'NO', locality: 'Oslo' } }],
  [{ address: { country: 'NO' } }, { 'address.country': '' }, {}],
])('%j changed by %j is %j', (current, changes, expected) => {
  expect(changeAttributes(current, Object.entries(changes))).toEqual(expected);
});

test.each([
  ['__proto__', 'x', 'reserved'],
  ['constructor', 'x', 'reserved'],
  ['sub', 'x', 'reserved'],
  ['roles', 'x', 'add-role'],
  ['email', 'x', '--email'],
  ['address.__proto__', 'x', 'street_address'],
  ['address', '1 Main St', 'JSON object'],
  ['address', 'null', 'JSON object'],
  ['address', '{"postal_code":150}', 'JSON object'],
  ['address', '{"locality":"\\u0000"}', 'NUL'],
  ['phone_number_verified', 'yes', 'true or false'],
])('%s=%s is refused', async (key, value, reason) => {
  const changing = async () => changeAttributes({}, [[key, value]]);
  expect(await refusal(changing())).toContain(reason);
});

test("a new user's attributes obey the same rules, and have a size limit", async () => {
  expect(await refusal(site.add('a', { attributes: { iss: 'x' } }))).toContain('reserved');
  expect(await refusal(site.add('a', { attributes: { bio: 'x'.repeat(20_000) } }))).toContain('16 KiB');
});

test('any changes are either refused or stored exactly', async () => {
  let user = await site.add('subject');
  const text = fc.oneof(fc.string({ unit: 'binary' }), fc.string());
  const key = fc.oneof(text, fc.constantFrom('address', 'address.region', 'phone_number_verified', '__proto__'));
  const change = fc.tuple(key, fc.oneof(text, fc.json(), fc.constantFrom('\0', '\ud800')));
  const property = fc.asyncProperty(fc.array(change, { maxLength: 2 }), async (attributes) => {
    const outcome = await updateUser(site.db, user.id, { attributes }).catch((error) => error);
    if (outcome instanceof Error) {
      expect(outcome).toBeInstanceOf(Refusal);
      return;
    }
    expect(outcome.attributes).toEqual(changeAttributes(user.attributes, attributes));
    user = outcome;
  });
  await fc.assert(property, { seed: 1, numRuns: 150 });
});
