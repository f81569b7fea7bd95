import { once } from 'node:events';
import { createServer } from 'node:http';
import { setTimeout } from 'node:timers/promises';
import { afterAll, beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { Hasher } from '../../src/core/users/hasher.ts';
import { Unavailable } from '../../src/platform/refusal.ts';
import { PASSWORD } from '../support/fixture.js';
import { useServer } from '../support/server.js';

// A stand-in for three systems: `quick` accepts everyone, and the others answer when the test says so.
let held;
const old = createServer((req, res) => (req.url === '/quick' ? res.end('{"id":1}') : held.push(res)));
await once(old.listen(0, '127.0.0.1'), 'listening');
afterAll(() => old.close().closeAllConnections());

const at = (id) => ({ id, type: 'http', url: `http://127.0.0.1:${old.address().port}/${id}` });
const server = useServer({ upstreams: [at('held'), at('later'), at('quick')] });
beforeEach(() => {
  held = [];
  return server.db.query('DELETE FROM allowances').then(() => {});
});

// A public client, so that the network's allowance counts.
const grant = async (username, password = PASSWORD) =>
  (await server.password({ username }, { password }, 'old-app')).status;

async function leaveRoomFor(guesses) {
  expect(await grant((await server.addUser()).username, 'wrong')).toBe(400);
  const sql = "UPDATE allowances SET failures = array_fill(''::text, ARRAY[$1::integer]) WHERE key ^@ 'address:'";
  await server.db.query(sql, [100 - guesses]);
}

async function hold(count, prefix) {
  const answers = Array.from({ length: count }, (_, index) => grant(`${prefix}${index}`));
  await vi.waitUntil(() => held.length === count, 4000);
  return answers;
}

test("checks that wait for an upstream take no room from their network's other logins", async () => {
  const user = await server.addUser();
  await leaveRoomFor(1);
  const waiting = await hold(8, 'slow');
  expect([await grant(user.username), await grant('quick:ann')]).toEqual([200, 200]);
  for (const res of held) res.writeHead(500).end();
  for (const answer of waiting) expect(await answer).toBe(503);
  expect(await grant(user.username)).toBe(200);
});

test('no more of them are answered than the network has guesses left, and the rest count against their names', async () => {
  await leaveRoomFor(3);
  const waiting = await hold(8, 'held:guess');
  for (const res of held.slice(0, 7)) res.writeHead(401).end();
  const answered = [];
  for (const answer of waiting) answer.then((status) => answered.push(status));
  await vi.waitUntil(() => answered.length === 7, 4000);
  held[7].end('{"id":7}');
  expect((await Promise.all(waiting)).sort()).toEqual([400, 400, 400, 429, 429, 429, 429, 429]);
  expect([await grant('held:another'), held.length]).toEqual([429, 8]);
  // Each is counted by name and by spelling.
  const counted = () => server.db.query("SELECT FROM allowances WHERE key ^@ 'upstream:' AND failures <> '{}'");
  await expect.poll(counted).toHaveLength(16);
  // And against the name without its prefix, beside the one failure of `leaveRoomFor`, which was also spelt.
  expect(await server.db.query("SELECT FROM allowances WHERE key ^@ 'name:' AND failures <> '{}'")).toHaveLength(8 + 2);
});

test('a guess that one upstream has refused keeps its place while the next is asked', async () => {
  await leaveRoomFor(1);
  const guess = grant('refused');
  await vi.waitUntil(() => held.length === 1, 4000);
  held[0].writeHead(401).end();
  await vi.waitUntil(() => held.length === 2, 4000);
  const further = grant('quick:bea');
  // Let in at once, it would show that the first guess was wrong, and be one more than the network has left.
  await Promise.race([further, setTimeout(300)]);
  held[1].writeHead(500).end();
  expect([await guess, await further]).toEqual([503, 429]);
});

test('a refusal counts although no hash can be checked just then', async () => {
  const verify = vi.spyOn(Hasher.prototype, 'verify').mockRejectedValue(new Unavailable('The queue is full.'));
  onTestFinished(() => verify.mockRestore());
  held = { push: (res) => res.writeHead(401).end() };
  for (let guess = 0; guess < 10; guess++) expect(await grant('held:bob')).toBe(503);
  expect(await grant('held:bob')).toBe(429);
});
