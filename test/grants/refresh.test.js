import fc from 'fast-check';
import { decodeJwt } from 'jose';
import { describe, expect, test } from 'vitest';
import { sweepExpired } from '../../src/server/jobs.ts';
import { travel, useServer } from '../support/server.js';

const server = useServer({ tokens: { refresh_idle: '90d' } });

async function signIn(params) {
  return (await server.password(await server.addUser(), params)).body;
}

async function successorOf(token) {
  const { body } = await server.refresh(token);
  expect(body.error).toBeUndefined();
  return body.refresh_token;
}

test('each use gives a new refresh token, and the same sign-in', async () => {
  const first = await signIn({ scope: 'openid notes:read' });
  travel(5, 'minutes');
  const { body } = await server.refresh(first.refresh_token);
  expect(body.refresh_token).not.toBe(first.refresh_token);
  const { sub, gid, auth_time, amr, scope, aud } = decodeJwt(first.access_token);
  expect(decodeJwt(body.access_token)).toMatchObject({ sub, gid, auth_time, amr, scope, aud });
  expect(decodeJwt(body.id_token)).toMatchObject({ sub, auth_time });
});

test('eight racing refreshes get one successor, which works', async () => {
  let token = (await signIn()).refresh_token;
  for (let round = 0; round < 5; round++) {
    const successors = new Set(await Promise.all(Array.from({ length: 8 }, () => successorOf(token))));
    expect(successors.size).toBe(1);
    [token] = successors;
  }
});

test('a repeat within the grace period gets the same successor, even once that has been used', async () => {
  const { refresh_token } = await signIn();
  const second = await successorOf(refresh_token);
  const third = await successorOf(second);
  travel(29, 'seconds');
  expect(await successorOf(refresh_token)).toBe(second);
  expect(await successorOf(second)).toBe(third);
});

test.each([
  ['just after the grace period', 31],
  ['long after its row was swept', 40 * 86_400],
])('a repeat %s revokes the grant', async (_name, seconds) => {
  const { refresh_token } = await signIn();
  const second = await successorOf(refresh_token);
  travel(seconds, 'seconds');
  if (seconds > 31) await sweepExpired(server.db);
  const { body } = await server.refresh(second);

  const reuse = await server.refresh(refresh_token);
  expect(reuse.body.error).toBe('invalid_grant');
  expect(await server.reasonOf(reuse)).toBe('refresh token already used');
  expect(await server.isActive(body.access_token)).toBe(false);
  expect((await server.refresh(body.refresh_token)).body.error).toBe('invalid_grant');
});

test('an altered token is refused, and revokes nothing', async () => {
  const { refresh_token: token } = await signIn();
  const change = fc.tuple(fc.nat(token.length - 1), fc.constantFrom('A', 'b', '-', '_', '.', '=', ' ', '\0', 'é', ''));
  await fc.assert(
    fc.asyncProperty(change, async ([at, character]) => {
      fc.pre(token[at] !== character);
      const { body } = await server.refresh(token.slice(0, at) + character + token.slice(at + 1));
      expect(body.error).toBe('invalid_grant');
    }),
    { seed: 7, numRuns: 80 },
  );
  await successorOf(token);
});

test('a refused request does not use the token up', async () => {
  const { refresh_token } = await signIn({ scope: 'openid' });
  expect((await server.refresh(refresh_token, {}, 'partner')).body.error).toBe('invalid_grant');
  expect((await server.refresh(refresh_token, { scope: 'openid email' })).body.error).toBe('invalid_scope');
  expect((await server.refresh(refresh_token, { resource: 'urn:other' })).body.error).toBe('invalid_target');
  travel(1, 'hours');
  await successorOf(refresh_token);
});

test('a code or refresh token that was answered with 503 still works after the outage', async () => {
  const [{ refresh_token }, code] = [await signIn(), await server.code(await server.addUser())];
  await server.db.transaction(async (tx) => {
    await tx.query('LOCK TABLE refresh_tokens IN SHARE MODE');
    const answers = await Promise.all([server.refresh(refresh_token), server.redeem(code)]);
    expect(answers.map(({ status }) => status)).toEqual([503, 503]);
  });
  travel(31, 'seconds');
  await successorOf(refresh_token);
  expect((await server.redeem(code)).status).toBe(200);
});

test('a narrower scope holds for one token only', async () => {
  const { refresh_token } = await signIn({ scope: 'email notes:read' });
  const narrow = (await server.refresh(refresh_token, { scope: 'notes:read' })).body;
  expect(narrow.scope).toBe('notes:read');
  expect((await server.refresh(narrow.refresh_token)).body.scope).toBe('email notes:read');
});

test('use on day 15 and day 100 keeps it alive, until refresh_max', async () => {
  let token = (await signIn()).refresh_token;
  for (const days of [15, 85, 89, 89, 86]) {
    travel(days, 'days');
    await sweepExpired(server.db);
    token = await successorOf(token);
  }
  travel(25, 'hours');
  expect((await server.refresh(token)).body.error).toBe('invalid_grant');
});

test('it ends when unused for refresh_idle', async () => {
  const { refresh_token } = await signIn();
  travel(91, 'days');
  expect(await server.reasonOf(await server.refresh(refresh_token))).toBe('the grant has expired');
});

describe('from a browser', () => {
  test('signing out ends the tokens of that session, less those with offline_access', async () => {
    const [user, agent] = [await server.addUser(), server.agent()];
    const online = await server.codeFlow(user, {}, agent);
    const offline = await server.codeFlow(user, { scope: 'openid offline_access' }, agent);
    const elsewhere = await server.codeFlow(user);
    await agent.signOut();

    expect(await server.isActive(online.access_token)).toBe(false);
    expect((await server.refresh(online.refresh_token)).body.error).toBe('invalid_grant');
    expect(offline.scope).toBe('openid offline_access');
    for (const tokens of [offline, elsewhere]) {
      expect(await server.isActive(tokens.access_token)).toBe(true);
      await successorOf(tokens.refresh_token);
    }
  });

  test('refreshing keeps the session from idling out, until sessions.max', async () => {
    let token = (await server.codeFlow(await server.addUser())).refresh_token;
    for (let hours = 11; hours < 7 * 24; hours += 11) {
      travel(11, 'hours');
      token = await successorOf(token);
    }
    travel(11, 'hours');
    expect(await server.reasonOf(await server.refresh(token))).toBe('the browser session has expired');
  });
});

describe('with no grace period', () => {
  const strict = useServer({ tokens: { refresh_grace: '0s' } });

  test('the first repeat revokes the grant', async () => {
    const { refresh_token } = (await strict.password(await strict.addUser())).body;
    const { body } = await strict.refresh(refresh_token);
    expect((await strict.refresh(refresh_token)).body.error).toBe('invalid_grant');
    expect(await strict.isActive(body.access_token)).toBe(false);
  });
});
