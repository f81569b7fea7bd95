import { randomUUID } from 'node:crypto';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Clients } from '../../src/core/clients/clients.ts';
import { ringOf } from '../../src/core/keys/ring.ts';
import { readKeys } from '../../src/core/keys/table.ts';
import { Names } from '../../src/features/explain/lookup.ts';
import { ALL, EACH, RefusalRecorder } from '../../src/features/explain/recorder.ts';
import {
  countRefusals,
  findExplanation,
  MAX_ROWS,
  MAX_TEXT,
  saveRefusals,
  trimRefusals,
} from '../../src/features/explain/table.ts';
import { explainToken } from '../../src/features/explain/token.ts';
import { nearestUri, shownUri } from '../../src/features/explain/uris.ts';
import { Sealer } from '../../src/platform/store/sealing.ts';
import { sweepExpired } from '../../src/server/jobs.ts';
import { grantor } from '../support/cli.js';
import { CALLBACK } from '../support/fixture.js';
import { basic } from '../support/remote.js';
import { travel, useServer } from '../support/server.js';

const server = useServer();
const idOf = (answer) => answer.headers.get('x-request-id');
const kept = (answer) => vi.waitUntil(() => findExplanation(server.db, idOf(answer)), { interval: 15, timeout: 5000 });
const explain = async (token) => {
  const { db, config } = server;
  const ring = ringOf(await readKeys(db), new Sealer(config.master_key), config.keys);
  return explainToken({ db, config, clients: new Clients(config, db), ring }, token);
};
const heading = (authenticated) => ({ request_id: randomUUID(), route: '/token', status: 400, authenticated });
const refused = () => ({ config: server.config, route: '/token', reason: 'a reason', params: {} });

describe('a token', () => {
  test('is active, with who may introspect it, until it is revoked', async () => {
    const user = await server.addUser();
    const { body } = await server.password(user, { scope: 'openid notes:read' });
    const found = await explain(`  Bearer ${body.access_token}\n`);
    expect(found).toMatchObject({ active: true, client_id: 'web', user_id: user.id });
    expect(found.fix).toContain('web, notes-api');
    expect(await explain(body.id_token)).toMatchObject({ active: false, reason: expect.stringContaining('ID token') });
    expect((await explain(`${body.access_token.slice(0, -8)}AAAAAAAA`)).reason).toContain('signature');
    await server.postAs('web', '/revoke', { token: body.access_token });
    expect(await explain(body.access_token)).toMatchObject({ active: false, reason: 'the access token was revoked' });
  });

  test('that was replaced is not active, and asking revokes nothing', async () => {
    const { body } = await server.password(await server.addUser(), { scope: 'offline_access' });
    const next = await server.refresh(body.refresh_token);
    travel(1, 'hours');
    expect(await explain(body.refresh_token)).toMatchObject({
      active: false,
      reason: expect.stringMatching(/replaced/),
    });
    expect((await explain(next.body.refresh_token)).active).toBe(true);
  });

  test('of any text gets an answer', () =>
    fc.assert(
      fc.asyncProperty(fc.array(fc.string({ unit: 'binary' }), { maxLength: 4 }), async (pieces) => {
        expect((await explain(pieces.join('.'))).active).toBe(false);
      }),
      { seed: 6, numRuns: 40 },
    ));
});

describe('a refusal', () => {
  test('is written at stop, is counted, and goes after three days', async () => {
    const answer = await server.post('/token', {});
    await server.restart();
    expect(await findExplanation(server.db, idOf(answer))).toMatchObject({ route: '/token', status: 401 });
    expect(await countRefusals(server.db, new Date(0))).toEqual([{ hour: expect.any(Date), count: 1 }]);
    travel(3, 'days');
    expect(await findExplanation(server.db, idOf(answer))).toBeUndefined();
    await sweepExpired(server.db);
    expect(await server.db.query('SELECT FROM refusals')).toEqual([]);
  });

  test('that a user chose is kept too', async () => {
    const agent = server.agent();
    const page = await agent.signIn(
      await agent.open(server.authorizeUrl({ client_id: 'partner' })),
      await server.addUser(),
    );
    const answer = await agent.submit(page, { decision: 'deny' });
    expect(await kept(answer)).toMatchObject({ error: 'access_denied', client_id: 'partner' });
  });

  test('has bounded text that Postgres takes', async () => {
    const answer = await server.agent().send(server.authorizeUrl({ redirect_uri: `${CALLBACK}\0${'x'.repeat(5000)}` }));
    const found = await kept(answer);
    expect(found.asked).toContain(`${CALLBACK}\ufffdxxx`);
    for (const text of Object.values(found)) expect(String(text).length).toBeLessThanOrEqual(MAX_TEXT);
  });

  test('counts as authenticated only if the client proved who it is', async () => {
    const answers = [
      await server.clientCredentials({}, 'web'),
      await server.post('/token', { grant_type: 'password' }, { authorization: basic('web', 'wrong') }),
      await server.post('/token', { client_id: 'web' }, { origin: 'https://other.example.com' }),
      await server.refresh('nothing', {}, 'spa'),
      await server.introspect('what.an.anonymous-caller-sent'),
    ];
    await Promise.all(answers.map(kept));
    const rows = await server.db.query('SELECT request_id FROM refusals WHERE authenticated');
    expect(rows).toEqual([{ request_id: idOf(answers[0]) }]);
  });

  test('never shows the userinfo, query or fragment of a URI', () => {
    const places = [
      (a, b) => `https://${a}SECRET${b}@host/`,
      (a, b) => `https://host/${a}?${b}SECRET`,
      (a, b) => `app:/${a}#SECRET${b}`,
    ];
    fc.assert(
      fc.property(fc.constantFrom(...places), fc.string(), fc.string(), (place, a, b) => {
        expect(shownUri(place(a, b)) + nearestUri(place(a, b), [CALLBACK]).clause).not.toMatch(/secret/i);
      }),
      { seed: 6, numRuns: 500 },
    );
  });
});

describe('a flood', () => {
  test('is not looked at past the allowances, and leaves room for others', () => {
    travel(0, 'seconds');
    const recorder = new RefusalRecorder();
    const read = vi.fn(refused);
    for (let n = 0; n < 5000; n++) recorder.note(heading(false), 'one network', read);
    expect(read).toHaveBeenCalledTimes(EACH.burst);
    for (let n = 0; n < 5000; n++) recorder.note(heading(false), `network ${n}`, read);
    expect(read).toHaveBeenCalledTimes(ALL.burst);
    travel(1, 'hours');
    recorder.note(heading(false), 'while the queue is full', read);
    expect(read).toHaveBeenCalledTimes(ALL.burst);
    recorder.note(heading(true), 'client job', read);
    expect(read).toHaveBeenCalledTimes(ALL.burst + 1);
  });

  test('gets a rationed search among 10,000 names', () => {
    travel(0, 'seconds');
    const names = new Names(Array.from({ length: 10_000 }, (_, n) => `service-${n}`));
    const found = Array.from({ length: 1000 }, () => names.nearest('servise-1234'));
    expect(found.filter(Boolean)).toEqual(Array(10).fill('service-1234'));
    expect(names.nearest('Service_77')).toBe('service-77');
  });

  test("is held to the cap on rows, and pushes out no authenticated client's", async () => {
    const row = (authenticated, age) => ({
      ...heading(authenticated),
      at: new Date(Date.now() - age),
      reason: 'r',
      fix: 'f',
    });
    const oldest = row(true, 3_600_000);
    await saveRefusals(server.db, [oldest, ...Array.from({ length: MAX_ROWS + 50 }, (_, n) => row(false, n * 10))]);
    await trimRefusals(server.db);
    const [{ count }] = await server.db.query('SELECT count(*)::int FROM refusals WHERE NOT authenticated');
    expect(count).toBeLessThanOrEqual(MAX_ROWS);
    expect(count).toBeGreaterThan(MAX_ROWS - 10);
    expect(await findExplanation(server.db, oldest.request_id)).toBeDefined();
  });

  test('while the table cannot be written loses explanations and nothing else', async () => {
    await server.db.query('ALTER TABLE refusals RENAME TO away');
    const lost = await server.post('/token', {});
    await vi.waitUntil(() => server.log.some((line) => line.msg === 'refusals could not be kept for explain'), 5000);
    expect([lost.status, (await server.clientCredentials()).status]).toEqual([401, 200]);
    await server.db.query('ALTER TABLE away RENAME TO refusals');
    await kept(await server.post('/token', {}));
    expect(await findExplanation(server.db, idOf(lost))).toBeUndefined();
  });
});

test('the command takes a request id or a token, and exits with 1 for an unknown id', async () => {
  const cwd = await mkdtemp(join(tmpdir(), 'grantor-explain-'));
  onTestFinished(() => rm(cwd, { recursive: true }));
  await writeFile(join(cwd, 'grantor.yaml'), JSON.stringify(server.input));
  const answer = await server.agent().send(server.authorizeUrl({ redirect_uri: `${CALLBACK}/` }));
  const input = (await server.clientCredentials()).body.access_token;
  const [known, token, unknown] = await Promise.all([
    grantor(['explain', idOf(answer)], { cwd }),
    grantor(['explain', '-', '--json'], { cwd, input }),
    grantor(['explain', randomUUID()], { cwd }),
  ]);
  expect(known.stdout).toContain(`the last slash\nAsked:    ${CALLBACK}/\nExpected: ${CALLBACK}\n`);
  expect(JSON.parse(token.stdout)).toMatchObject({ active: true, client_id: 'job' });
  expect(unknown).toMatchObject({ status: 1, stdout: '', stderr: expect.stringContaining('3 days') });
});
