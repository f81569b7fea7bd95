import { pbkdf2Sync, scryptSync } from 'node:crypto';
import { Agent, request } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import argon2 from 'argon2';
import bcrypt from 'bcrypt';
import { expect, vi } from 'vitest';
import { Hasher } from '../../src/core/users/hasher.ts';
import { caller, tokenOf } from '../admin/api-caller.js';
import { PASSWORD, secretOf } from '../support/fixture.js';
import { limit, QUICK } from './capped.js';

/** Characters of four bytes each. */
const wide = (length) => Array.from({ length }, (_, at) => String.fromCodePoint(0x20000 + (at ** 2 % 40_000))).join('');

limit('a password of 1,024 characters, and names of 254', { mib: 250 }, async (server) => {
  const api = caller(server, await tokenOf(server, 'ops'));
  const fields = (times) => ({
    password: wide(1024 * times),
    username: wide(254 * times),
    email: `${wide(254 * times - 12)}@example.com`,
  });
  const user = fields(1);
  await server.within(QUICK, 'each at its limit', async () => {
    expect((await api('POST', '/roles', { name: user.username })).status).toBe(201);
    expect((await api('POST', '/users', { ...user, roles: [user.username] })).status).toBe(201);
    for (const username of [user.username, user.email]) {
      expect((await server.password({ username }, { password: user.password })).status).toBe(200);
    }
  });

  const agent = server.agent();
  const page = await agent.open(server.authorizeUrl());
  for (const [field, value] of [...Object.entries(fields(100)), ['role', wide(25_400)]]) {
    const words = field === 'password' ? 'at most 1,024 characters' : 'at most 254 characters';
    for (const [size, sent] of Object.entries({ '1 more': `x${user[field] ?? user.username}`, '100 times': value })) {
      const [path, body] = field === 'role' ? ['/roles', { name: sent }] : ['/users', { ...user, [field]: sent }];
      const answer = await server.within(QUICK, `${field}: ${size}`, () => api('POST', path, body));
      expect([answer.status, JSON.stringify(answer.body)]).toEqual([400, expect.stringContaining(words)]);
    }
  }
  for (const typed of [{ password: 'x'.repeat(102_400) }, { username: 'x'.repeat(25_400) }]) {
    const label = `signing in with a ${Object.keys(typed)} of 100 times`;
    const answer = await server.within(QUICK, label, () => agent.signIn(page, user, typed));
    expect(await server.reasonOf(answer)).toMatch(/wrong_password|unknown_user/);
  }
  const add = () => server.run(['users', 'add', 'bob', '--password-stdin'], { input: 'x'.repeat(100_000_000) });
  expect((await server.within(5, 'a password of 100 MB on standard input', add)).stderr).toContain('1,024 characters');
});

limit('256 password checks waiting', { mib: 400 }, async (server) => {
  const password_hash = await new Hasher().hash(PASSWORD);
  const users = Array.from({ length: 2000 }, (_, at) => ({ username: `user${at}`, password_hash }));
  expect((await server.import(users)).status).toBe(0);
  // Lighter than `fetch`, which would be the slower side.
  const agent = new Agent({ keepAlive: true, maxFreeSockets: users.length });
  const token = (client, form, agent) =>
    new Promise((resolve, reject) => {
      const headers = { 'content-type': 'application/x-www-form-urlencoded' };
      request(
        server.url('/token'),
        { agent, method: 'POST', auth: `${client}:${secretOf(client)}`, headers },
        (answer) =>
          answer
            .resume()
            .on('end', () => resolve(`${answer.statusCode} ${answer.headers['retry-after'] ?? ''}`.trim())),
      )
        .on('error', reject)
        .end(`${new URLSearchParams(form)}`);
    });
  const signIn = ({ username }) => token('web', { grant_type: 'password', username, password: PASSWORD }, agent);

  const below = await server.within(30, '256 at once', () => Promise.all(users.slice(0, 256).map(signIn)));
  expect(new Set(below)).toEqual(new Set(['200']));

  const burst = await server.within(60, '2,000 at once', () => Promise.all(users.map(signIn)));
  expect(new Set(burst)).toEqual(new Set(['200', '503 2']));

  const times = {};
  const timed = async (work) => {
    const start = performance.now();
    const kind = await work();
    times[kind] ??= [];
    times[kind].push((performance.now() - start) / 1000);
  };
  await server.within(60, '2,000 callers without pause for 10 s', async () => {
    // They connect anew, so the other caller starts behind them all in the kernel's queue.
    agent.destroy();
    await vi.waitUntil(() => Object.keys(agent.freeSockets).length === 0, 10_000);
    const end = performance.now() + 10_000;
    const repeat = async (work, pause) => {
      while (performance.now() < end) await timed(work).then(() => sleep(pause));
    };
    // Each on a new connection.
    const other = async () => `client credentials ${await token('job', { grant_type: 'client_credentials' }, false)}`;
    return Promise.all([...users.map((user) => repeat(() => signIn(user), 0)), repeat(other, 100)]);
  });
  agent.destroy();
  const median = (kind) => times[kind].sort((a, b) => a - b)[times[kind].length >> 1];
  for (const [kind, { length }] of Object.entries(times)) {
    const longest = `the longest took ${Math.max(...times[kind]).toFixed(2)} s`;
    server.lines.push(`${median(kind).toFixed(2).padStart(6)} s is the median of ${length} × ${kind}; ${longest}`);
  }
  expect(Object.keys(times).sort()).toEqual(['200', '503 2', 'client credentials 200']);
  // In a flood, a refusal is held for up to 2 s.
  expect(median('503 2')).toBeLessThan(QUICK);
  expect(Math.max(...times['client credentials 200']), "a new caller's longest wait").toBeLessThan(2);
  expect(server.output).toContain('256 password checks are already waiting');
  expect(await server.within(QUICK, 'a login afterwards', () => signIn(users[0]))).toBe('200');
});

limit('the cost of an imported hash', { mib: 500 }, async (server) => {
  const pbkdf2Key = pbkdf2Sync(PASSWORD, 'salt', 10_000_000, 32, 'sha256').toString('hex');
  const scryptKey = scryptSync(PASSWORD, 'salt', 32, { N: 2 ** 18, r: 8, p: 8, maxmem: 2 ** 29 }).toString('hex');
  const [bcryptHash, argon2Hash] = await Promise.all([
    bcrypt.hash(PASSWORD, 16),
    argon2.hash(PASSWORD, { memoryCost: 2 ** 18, timeCost: 8, parallelism: 64 }),
  ]);
  const hashes = {
    pbkdf2: `pbkdf2:sha256:10000000$salt$${pbkdf2Key}`,
    bcrypt: bcryptHash,
    argon2: argon2Hash,
    scrypt: `scrypt:262144:8:8$salt$${scryptKey}`,
  };
  const usersWith = (entries) => entries.map(([username, password_hash]) => ({ username, password_hash }));
  expect((await server.import(usersWith(Object.entries(hashes)))).status).toBe(0);
  for (const username of Object.keys(hashes)) {
    expect((await server.within(30, `${username} at its limit`, () => server.password({ username }))).status).toBe(200);
  }

  const above = [
    [hashes.pbkdf2.replace(':10000000', ':1000000000'), '10,000,000 rounds'],
    [hashes.bcrypt.replace('$16$', '$23$'), '16'],
    [hashes.argon2.replace('m=262144', 'm=26214400'), '256 MiB'],
    [hashes.argon2.replace('t=8', 't=800'), '2048 MiB over all passes'],
    [hashes.argon2.replace('p=64', 'p=6400'), '64 for parallelism'],
    [hashes.scrypt.replace(':262144:', ':33554432:'), '256 MiB'],
    [hashes.scrypt.replace(':8$', ':800$'), '2048 MiB over all passes'],
  ];
  const refused = await server.within(5, 'each at 100 times', () =>
    server.import(usersWith(above.map(([hash], at) => [`costly${at}`, hash]))),
  );
  expect(refused.status).toBe(1);
  above.forEach(([, words], at) => {
    expect(refused.stderr).toMatch(new RegExp(`line ${at + 1}: .*the limit of ${words}`));
  });
});
