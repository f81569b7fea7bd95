import { generateKeyPairSync } from 'node:crypto';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { ISSUER, load } from '../config/fixtures.js';
import { sampleFiles } from '../support/certificates.js';
import { blocksFor } from './blocks.js';

const CERTIFICATES = await sampleFiles();
const SECRET = 'k'.repeat(32);
const APPLE_KEY = generateKeyPairSync('ec', { namedCurve: 'P-256' }).privateKey.export({
  type: 'pkcs8',
  format: 'pem',
});
const URLS = { DATABASE_URL: 'postgres://db/grantor', SMTP_URL: 'smtp://user:password@mail.example.com:587' };

test.each(blocksFor('config').map(({ key, text }) => [key, text]))('%s loads', async (_key, text) => {
  const env = Object.fromEntries([...text.matchAll(/\$\{(\w+)\}/g)].map(([, name]) => [name, URLS[name] ?? SECRET]));
  const given = parse(text);
  // Most samples show only the keys of their topic.
  const file = given.issuer ? text : `issuer: ${ISSUER}\n${text}`;
  const { config } = await load(file, {
    env,
    files: { 'logo.svg': '<svg/>', ...CERTIFICATES, 'master.key': `${SECRET}\n`, 'AuthKey.p8': APPLE_KEY },
  });
  for (const key of Object.keys(given)) expect(config[key], key).toBeDefined();
  for (const { client_id } of given.clients ?? []) expect(config.clients.has(client_id)).toBe(true);
});
