import { expect, test } from 'vitest';
import { findUserById } from '../../src/core/users/user.ts';
import { grantor } from '../support/cli.js';
import { PASSWORD, useDatabase } from './fixtures.js';

const site = useDatabase();

async function users(...args) {
  const result = await grantor(['users', ...args], { cwd: site.folder, input: PASSWORD });
  expect(result).toMatchObject({ status: 0, stderr: '' });
  return result.stdout;
}

test.each([
  ['ada@example.com', 'ada@example.org', 'ada@example.org', /^Updated .*was their old address, and has followed it/],
  ['ben@example.com', '', 'ben@example.com', /^Updated .*old address stays as their username/],
  ['cleo', 'cleo@example.org', 'cleo', /^Updated the user \S+\n$/],
])('users update %s --email "%s" leaves the username %s, and says so', async (before, email, username, said) => {
  const { id } = await site.add(before, { email: `${before.split('@')[0]}@example.com` });
  expect(await users('update', before, '--email', email)).toMatch(said);
  expect(await findUserById(site.db, id)).toMatchObject({ username, email: email || null });
});

test.each([
  ['add', (email) => ['add', email.split('@')[0], '--email', email, '--password-stdin']],
  ['invite', (email) => ['invite', email]],
])('users %s says so when it takes an unverified address, and only then', async (name, argsFor) => {
  const holder = await site.add(`before-${name}`, { email: `${name}@example.com` });
  await site.db.query('UPDATE users SET email_verified = false WHERE id = $1', [holder.id]);
  const [taken, free] = await Promise.all([
    users(...argsFor(holder.email)),
    users(...argsFor(`free-${name}@example.com`)),
  ]);
  expect(taken).toMatch(new RegExp(`never verified it\\. They lost it, and sign in as .${holder.username}.`));
  expect((await findUserById(site.db, holder.id)).email).toBeNull();
  expect(free).not.toContain('Another user');
});
