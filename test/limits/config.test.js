import { renameSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, vi } from 'vitest';
import { stringify } from 'yaml';
import { secretOf } from '../support/fixture.js';
import { limit, MIB, QUICK } from './capped.js';

const lines = (length, line) => Array.from({ length }, (_, at) => line(at)).join('');

/** The server's own file, with further clients up to `count` in all. The one with the index 0 is `c0`. */
function fileWith(server, count, redirects) {
  const { clients, ...rest } = server.input;
  const client = (at) =>
    `  - client_id: c${at}\n    client_secret: ${secretOf(`c${at}`)}\n` +
    `    grant_types: [authorization_code, client_credentials]\n    redirect_uris: ${redirects(at)}\n`;
  const own = stringify({ ...rest, clients }, { aliasDuplicateObjects: false });
  return own + lines(count - clients.length, client);
}

const uris = (count) => (at) =>
  `[${lines(count, (n) => `https://app${at}.example.com/a/long/path/to/callback/${n}, `)}]`;

/** Puts a file in force as an editor would, and gives the line that the server logs about it. */
function reload(server, label, seconds, content, size) {
  const next = join(server.folder, server.write('next.yaml', content));
  if (size) truncateSync(next, size);
  const from = server.output.length;
  renameSync(next, server.file);
  const logged = () => /^.*was (not )?reloaded.*\n/m.exec(server.output.slice(from))?.[0];
  return server.within(seconds, label, () => vi.waitUntil(logged, seconds * 1000));
}

async function takes(server, label, content) {
  expect(await reload(server, label, 30, content)).toContain('was reloaded');
  expect((await server.clientCredentials({}, 'c0')).status).toBe(200);
}

limit('a config file of 16 MiB and 10,000 clients', { mib: 800 }, async (server) => {
  const content = fileWith(server, 10_000, uris(27));
  expect(content.length).toBeGreaterThan(15.5 * MIB);
  await takes(server, 'both at once', `${content}#`.padEnd(16 * MIB));
});

limit('aliases that expand to 64 MiB', { mib: 800 }, async (server) => {
  const content = (count) => fileWith(server, 10_000, (at) => (at === 0 ? `&uris ${uris(count)(at)}` : '*uris'));
  await takes(server, 'just under', content(76));
  expect(await reload(server, 'just over', 10, content(78))).toContain('limit of 64 MiB');
});

limit('a config file far above its limits', { mib: 400 }, async (server) => {
  const doubling = `a0: &a0 x\n${lines(100, (at) => `a${at + 1}: &a${at + 1} [*a${at}, *a${at}]\n`)}`;
  const files = [
    ['1,600 MiB', 'limit of 16 MiB', '', 1600 * MIB],
    ['aliases that double 100 times', 'limit of 64 MiB', doubling],
    ['a million levels', 'limit of 64 levels', `a: ${'['.repeat(1_000_000)}`],
    ['50,000 clients', 'limit of 10,000 clients', fileWith(server, 50_000, () => '[]')],
    ['a million clients', 'limit of 10,000 clients', `clients:\n${'- client_id: c\n'.repeat(1_000_000)}`],
    [
      'a million mistakes',
      '20,000 mistakes',
      fileWith(server, 10_000, (at) => (at ? '*bad' : `&bad [${'x,'.repeat(100)}]`)),
    ],
    ['8 million values', 'limit of 4,000,000 YAML tokens', `a: [${'a,'.repeat(8_000_000)}]`],
  ];
  for (const [label, words, content, size] of files) {
    expect(await reload(server, label, 10, content, size)).toContain(words);
  }
  // A refused file is tried again for as long as it stays.
  await server.within(4 + QUICK, '40 tokens, 0.1 s apart, with that file still there', async () => {
    for (let count = 0; count < 40; count++) await Promise.all([server.clientCredentials(), sleep(100)]);
  });
  const check = () => server.run(['check', '--config', '/dev/zero']);
  expect((await server.within(5, 'an endless file', check)).stderr).toContain('limit of 16 MiB');
});
