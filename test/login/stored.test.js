import { expect, test } from 'vitest';
import { sealedRecords } from '../../src/oauth/adapters/interactions.ts';
import { PostgresShortLived } from '../../src/platform/store/postgres/short-lived.ts';
import { Sealer } from '../../src/platform/store/sealing.ts';
import { useServer } from '../support/server.js';

const server = useServer();

test('a login that 0.1.0 left waiting for a second factor does not ask for the password again', async () => {
  const agent = server.agent();
  await agent.signIn(await agent.open(server.authorizeUrl()), await server.addUser({ roles: ['staff'] }));
  await server.restart({ accounts: { require_mfa_for_roles: ['staff'] } });
  const { location } = await agent.send(server.authorizeUrl());

  const store = { shortLived: new PostgresShortLived(server.db), sealer: new Sealer(server.config.master_key) };
  const logins = sealedRecords(store, 'interaction');
  const id = location.pathname.split('/').at(-1);
  const stored = await logins.find(id);
  await logins.save(id, { ...stored, prompt: { ...stored.prompt, reasons: ['errand'] } }, 60);

  expect((await agent.open(location.href)).text).toContain('<title>Set up a second factor');
});
