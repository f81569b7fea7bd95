import { readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { hashedForm, secretMatches } from '../../src/platform/config/secrets.ts';
import { grantor } from '../support/cli.js';
import { folder, load, withClient } from './fixtures.js';

test('init writes a private file that check accepts, and never replaces it', async () => {
  const cwd = await folder();
  const file = join(cwd, 'grantor.yaml');
  expect(await grantor(['init'], { cwd })).toMatchObject({ status: 0 });
  const written = await readFile(file, 'utf8');
  expect((await stat(file)).mode & 0o777).toBe(0o600);
  expect((await stat(new URL(/\$schema=(\S+)/.exec(written)[1]))).isFile()).toBe(true);
  expect(await grantor(['check'], { cwd })).toMatchObject({ status: 0, stdout: expect.stringContaining('3 clients') });

  expect(await grantor(['init'], { cwd })).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('already exists'),
  });
  expect(await readFile(file, 'utf8')).toBe(written);
});

test('no two secrets that init writes are the same', async () => {
  const cwd = await folder();
  const secrets = [];
  for (const name of ['a.yaml', 'new/b.yaml']) {
    await grantor(['init', '--config', name], { cwd });
    secrets.push(...(await readFile(join(cwd, name), 'utf8')).match(/[\da-f]{64}/g));
  }
  expect(new Set(secrets).size).toBe(8);
});

test('check lists every mistake by line, as text and as JSON', async () => {
  const cwd = await folder({ 'grantor.yaml': withClient('consnet: true', 'access_ttl: 5') });
  const { status, stdout, stderr } = await grantor(['check', '--json'], { cwd });
  expect(status).toBe(1);
  expect(stderr).toMatch(/^grantor.yaml:5: clients\[0\].consnet: .*consent\?\ngrantor.yaml:6: /);
  expect(JSON.parse(stdout)).toMatchObject({
    ok: false,
    problems: [{ line: 5, path: 'clients[0].consnet' }, { line: 6 }],
  });
});

test('check refuses a demo secret', async () => {
  const cwd = await folder({ 'grantor.yaml': withClient('client_secret: demo-web-secret') });
  expect(await grantor(['check'], { cwd })).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('app has a demo'),
  });
});

test('clients list shows neither a secret nor its hash', async () => {
  const cwd = await folder({ 'grantor.yaml': withClient('client_secret: hunter2') });
  const table = await grantor(['clients', 'list'], { cwd });
  const json = await grantor(['clients', 'list', '--json'], { cwd });
  expect(table.stdout).toMatch(/^app +app +client_secret$/m);
  expect(JSON.parse(json.stdout)).toMatchObject([{ client_id: 'app', authentication: 'client_secret' }]);
  expect(table.stdout + json.stdout).not.toMatch(new RegExp(`hunter2|hash|Buffer|${hashedForm('hunter2').slice(-16)}`));
});

test('clients new-secret needs no config, and its hash lets its secret in', async () => {
  const { secret, hash } = JSON.parse(
    (await grantor(['clients', 'new-secret', '--json'], { cwd: await folder() })).stdout,
  );
  const { config } = await load(withClient(`client_secret: ${hash}`));
  expect(secretMatches(config.clients.get('app'), secret)).toBe(true);
});

test('clients revoke says when the client is unknown and had no grants', async () => {
  const cwd = await folder({ 'grantor.yaml': withClient() });
  expect(await grantor(['clients', 'revoke', 'app'], { cwd })).toMatchObject({
    status: 0,
    stdout: 'Revoked 0 grants of app.\n',
  });
  for (const id of ['gone', 'urn:grantor:account']) {
    expect(await grantor(['clients', 'revoke', id], { cwd })).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/not in the config file and has no grants/),
    });
  }
});
