import { expect, test } from 'vitest';
import { addressOf } from '../../src/core/upstreams/email.ts';
import { userForIdentity } from '../../src/core/upstreams/identities.ts';
import { updateUser } from '../../src/core/users/changes.ts';
import { findUserById } from '../../src/core/users/user.ts';
import { parseConfig } from '../../src/server/config.ts';
import { useServer } from '../support/server.js';

const server = useServer((origin) => ({
  upstreams: [{ id: 'campus', type: 'cas', url: `${origin}/cas`, trust_email: true }],
}));
const arrive = (subject, attributes, more) =>
  userForIdentity(server.db, server.config.upstreams[0], { subject, attributes, groups: [], ...more });

test("an attribute goes when the upstream stops sending it, and an admin's stay", async () => {
  const { id } = await arrive('a', { name: 'Al', given_name: 'A', family_name: 'L' });
  await updateUser(server.db, id, { attributes: Object.entries({ team: 'maps', family_name: 'L' }) });
  expect((await arrive('a', { name: 'Alf' })).attributes).toEqual({ name: 'Alf', family_name: 'L', team: 'maps' });
  expect((await arrive('a', {})).attributes).toEqual({ family_name: 'L', team: 'maps' });
});

test.each([
  ['tells which were set here', false, { given_name: 'Set' }],
  ['is cut short, so all stay', true, { name: 'Sent', given_name: 'Set' }],
])('of attributes with no record, the audit trail %s', async (subject, expired, expected) => {
  const { id } = await arrive(subject, { name: 'Sent' });
  await updateUser(server.db, id, { attributes: [['given_name', 'Set']] });
  await server.db.query('UPDATE users SET upstream_attributes = NULL WHERE id = $1', [id]);
  if (expired) await server.db.query('DELETE FROM audit_events WHERE user_id = $1', [id]);
  expect((await arrive(subject, {})).attributes).toEqual(expected);
});

const CAS = { type: 'cas', url: 'https://cas.example' };
const ENTRA = { type: 'oidc', client_id: 'grantor', issuer: 'https://login.microsoftonline.com/organizations/v2.0' };
test.each([
  [{}, undefined, true],
  [{}, false, false],
  [{ trust_email: false }, undefined, false],
  [{ trust_email: false }, true, true],
  [{ domains: ['STRASSE.example'] }, undefined, true],
  [{ domains: ['example'] }, undefined, false],
  [{ domains: ['straße.example'] }, undefined, false],
  [ENTRA, undefined, false],
  [{ ...ENTRA, tenants: 'any' }, undefined, false],
  [{ ...ENTRA, tenants: ['0b1f4c5e-0000-4000-8000-000000000001'] }, undefined, true],
])('trust_email with %j, where the upstream says %s, gives %s', async (settings, emailVerified, expected) => {
  const entry = { id: 'campus', trust_email: true, ...(!settings.type && CAS), ...settings };
  const [upstream] = (await parseConfig({ issuer: 'https://id.example', upstreams: [entry] })).upstreams;
  expect(addressOf(upstream, { email: 'a@Strasse.example', emailVerified }).emailVerified).toBe(expected);
});

test('a trusted address takes nothing from a local user, even an unverified one', async () => {
  const { id, email } = await server.addUser();
  await server.db.query('UPDATE users SET email_verified = false WHERE id = $1', [id]);
  expect(await arrive('t', {}, { email })).toMatchObject({ email, emailVerified: true });
  expect((await findUserById(server.db, id)).email).toBe(email);
});
