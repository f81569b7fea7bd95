import fc from 'fast-check';
import { expect, test } from 'vitest';
import { checkNewPassword } from '../../src/core/users/passwords.ts';
import { Refusal } from '../../src/platform/refusal.ts';

const owner = { username: 'ann', email: 'ann.lindqvist-berg@example.com' };
const check = (password, min_length = 15) => checkNewPassword({ passwords: { min_length } }, password, owner);

test.each([
  'passwordpassword',
  'PasswordPassword',
  'ｐａｓｓｗｏｒｄｐａｓｓｗｏｒｄ',
  'momsanaladventure',
  '123456789012345',
  'qwertyuiopasdfgh',
  'ponmlkjihgfedcba',
  'aaaaaaaaaaaaaaa',
  ' '.repeat(15),
  'iloveyouiloveyouilove',
  'Password1234567!',
  'monkey monkey monkey',
])('%j is too common', (password) => expect(() => check(password)).toThrow(/too common/));

test('the list applies under a lower min_length', () => {
  expect(() => check('Sunshine', 8)).toThrow(/too common/);
});

test.each([owner.email.toUpperCase(), 'ann.lindqvist-berg', 'AnnLindqvistBerg2026', 'ann123456789012345'])(
  "%j is the user's own name",
  (password) => expect(() => check(password)).toThrow(/username or e-mail/),
);

test.each([
  'planning a banner for ann',
  'my password is a tall heron',
  'ann-password-for-work',
  'wonderland-rabbit',
  'vK3#pz0Lq8w-Rt5x',
  '雨の日は青い傘と古い本を持って歩く',
])('%j is accepted', (password) => expect(() => check(password)).not.toThrow());

test('any text is accepted or refused with a reason', () => {
  const property = fc.property(fc.string({ unit: 'binary', maxLength: 80, size: 'max' }), (password) => {
    try {
      check(password);
    } catch (error) {
      expect(error).toBeInstanceOf(Refusal);
    }
  });
  fc.assert(property, { seed: 5 });
});
