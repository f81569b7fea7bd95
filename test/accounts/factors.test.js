import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { decodeJwt } from 'jose';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { giveRole } from '../../src/core/users/changes.ts';
import { factorsOf, useRecoveryCode } from '../../src/core/users/factors/factors.ts';
import { formsOf } from '../support/agent.js';
import { grantor } from '../support/cli.js';
import { travel, useServer } from '../support/server.js';
import { startSmtp } from '../support/smtp.js';
import { totp, totpKeyOf } from '../support/totp.js';

const smtp = await startSmtp();
const server = useServer({
  accounts: { require_mfa_for_roles: ['staff'] },
  mail: { smtp_url: smtp.url, from: 'grantor@example.com' },
});
afterAll(() => smtp.close());
const codesOf = (page) => page.text.match(/(?<=<code>)[\w-]{19}/g);

async function withApp() {
  const user = await server.addUser();
  const agent = server.agent();
  const offer = await agent.authorize(server.url('/account/factors/totp'), user);
  const retry = await agent.submit(offer, { code: 'wrong' });
  const codes = codesOf(await agent.submit(retry, { code: totp(totpKeyOf(offer.text)) }));
  const page = await agent.open(server.url('/account/factors'));
  const press = (path, fields) =>
    agent.submit(
      page,
      fields,
      formsOf(page.text).findIndex(({ action }) => action.endsWith(path)),
    );
  return { user, agent, codes, page, press };
}

test('a first factor counts for the session that set it up, and its owner is told of it coming and going', async () => {
  const { user, agent, page, press } = await withApp();
  expect(page.text).toContain('10 left');
  expect(decodeJwt((await server.codeFlow(user, {}, agent)).id_token)).toMatchObject({
    acr: 'urn:grantor:acr:mfa',
    amr: ['pwd', 'otp', 'mfa'],
  });
  expect((await smtp.next(user.email)).subject).toBe('An authenticator app was added');
  await press('/totp/remove');
  expect(await factorsOf(server.db, user.id)).toEqual({ totpSince: null, passkeys: 0, recoveryCodesLeft: 0 });
  expect((await smtp.next(user.email)).subject).toBe('An authenticator app was removed');
});

test('new recovery codes end the old ones', async () => {
  const { user, codes, press } = await withApp();
  const [renewed] = codesOf(await press('/recovery-codes'));
  expect(await useRecoveryCode(server.db, user.id, codes[0])).toBe(false);
  expect(await useRecoveryCode(server.db, user.id, renewed)).toBe(true);
});

test('a factor stays without the form token, when a role needs it, and without a fresh sign-in', async () => {
  const { user, press } = await withApp();
  expect((await press('/totp/remove', { csrf: 'wrong' })).status).toBe(403);
  await giveRole(server.db, user.id, 'staff');
  expect((await press('/totp/remove')).text).toContain('needs a second factor');
  travel(6, 'minutes');
  for (const path of ['/totp/remove', '/recovery-codes']) expect((await press(path)).text).toContain('name="password"');
  expect((await factorsOf(server.db, user.id)).totpSince).not.toBeNull();
});

test('an issuer that is an IP address offers no passkeys', async () => {
  const { page } = await withApp();
  expect(page.text + (await server.agent().open(server.authorizeUrl())).text).not.toMatch(/passkey|webauthn/i);
});

test('users reset-mfa removes the factors and ends the session', async () => {
  const { user, agent } = await withApp();
  const folder = await mkdtemp(join(tmpdir(), 'grantor-'));
  onTestFinished(() => rm(folder, { recursive: true }));
  const env = { GRANTOR_CONFIG: join(folder, 'grantor.yaml') };
  await writeFile(env.GRANTOR_CONFIG, JSON.stringify(server.input));
  expect(await grantor(['users', 'reset-mfa', user.username], { env })).toMatchObject({ status: 0 });
  expect(await factorsOf(server.db, user.id)).toEqual({ totpSince: null, passkeys: 0, recoveryCodesLeft: 0 });
  expect((await agent.open(server.url('/account/factors'))).text).toContain('name="password"');
});
