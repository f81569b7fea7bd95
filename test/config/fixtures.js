import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { ConfigError } from '../../src/platform/config/problems.ts';
import { loadConfig } from '../../src/server/config.ts';

export const ISSUER = 'https://id.example.com';
export const SEED = 20_240_229;

export const like = (pattern) => expect.stringMatching(pattern);

/** A reference as the file spells it. */
export const ref = (inside) => `\${${inside}}`;

/** A folder with these files, which is removed after the test. */
export async function folder(files = {}) {
  const dir = await mkdtemp(join(tmpdir(), 'grantor config '));
  onTestFinished(() => rm(dir, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) await writeFile(join(dir, name), content);
  return dir;
}

export async function load(content, { files, env = {}, override } = {}) {
  const dir = await folder({ 'grantor.yaml': content, ...files });
  return { dir, ...(await loadConfig(join(dir, 'grantor.yaml'), { env, override })) };
}

export async function refusal(loading) {
  const error = await loading.then(
    () => 'accepted',
    (reason) => reason,
  );
  expect(error).toBeInstanceOf(ConfigError);
  return error;
}

/** Each problem as `line path: message`, or `path: message` where there is no file. */
export async function problems(loading) {
  const error = await refusal(loading);
  return error.problems.map(({ line, path, message }) => `${[line, path].filter(Boolean).join(' ')}: ${message}`);
}

/** A file whose one client has these lines, from line 5 on. */
export function withClient(...lines) {
  return `issuer: ${ISSUER}\nclients:\n  - client_id: app\n    grant_types: []\n${lines.map((line) => `    ${line}\n`).join('')}`;
}
