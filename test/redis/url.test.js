import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Refusal } from '../../src/platform/refusal.ts';
import { parseRedisUrl, readRedisUrl } from '../../src/platform/store/redis/url.ts';

const at = (host, port) => ({ host, port });

test.each([
  ['redis://h', { kind: 'single', addresses: [at('h', 6379)], db: 0, tls: undefined }],
  ['rediss://u:p@ss@[::1]:1/', { addresses: [at('::1', 1)], login: { username: 'u', password: 'p@ss' }, tls: {} }],
  ['valkey://h/3', { kind: 'single', db: 3, tls: undefined }],
  ['valkeys://h', { kind: 'single', tls: {} }],
  [
    'redis+sentinel://:pw@a,[::1]:2/main/4',
    {
      kind: 'sentinel',
      addresses: [at('a', 26379), at('::1', 2)],
      login: { password: 'pw' },
      db: 4,
      sentinel: { primary: 'main', password: undefined, tls: false },
    },
  ],
  ['redis-sentinel://a/2#main', { db: 2, sentinel: { primary: 'main' } }],
  ['redis-sentinel://a?sentinelMasterId=main&database=5', { db: 5, sentinel: { primary: 'main' } }],
  ['sentinel://a;b/my%20app/', { addresses: [at('a', 26379), at('b', 26379)], sentinel: { primary: 'my app' } }],
  ['redis+sentinel://a/7/1', { db: 1, sentinel: { primary: '7' } }],
  ['REDIS+SENTINEL://a', { db: 0, tls: undefined, sentinel: { primary: 'mymaster' } }],
  ['rediss+sentinel://a/m?sentinelPassword=s%26', { tls: {}, sentinel: { password: 's&', tls: true } }],
  ['redis+sentinel+tls://a/m?sentinel_tls=false', { tls: {}, sentinel: { tls: false } }],
  [
    'redis+sentinel://:s@a?master_name=m&password=n&addr=b:1',
    { addresses: [at('a', 26379), at('b', 1)], login: { password: 'n' }, sentinel: { primary: 'm', password: 's' } },
  ],
  ['redis+cluster://a,b:7001/0', { kind: 'cluster', addresses: [at('a', 6379), at('b', 7001)], tls: undefined }],
  ['rediss-cluster://u@a?password=p', { kind: 'cluster', login: { username: 'u', password: 'p' }, tls: {} }],
])('%s is understood', async (url, target) => {
  expect(await parseRedisUrl(url)).toMatchObject(target);
});

test.each([
  ['redis://a,b', /redis\+sentinel.*redis\+cluster/],
  ['redis+cluster://a/1', /only database 0/],
  ['redis+cluster://a,,b', /must be a URL/],
  ['redis+sentinel://a:99999/m', /must be a URL/],
  ['redis+sentinel://a/m/x', /must be a URL/],
  ['redis+sentinel+cluster://a', /must be a URL/],
  ['tls://a', /must be a URL/],
  ['redis+sentinel://a/m?role=slave', /takes only.*sentinel_password/],
  ['redis+sentinel://a/m?db=x', /db.*a number/],
  ['redis+sentinel://a/m?sentinel_tls=true', /starts with rediss/],
])('%s is refused', (url, message) => expect(parseRedisUrl(url)).rejects.toThrow(message));

test('any password and name come through when they are percent-encoded', () =>
  fc.assert(
    fc.asyncProperty(fc.string({ minLength: 1, unit: 'grapheme' }), async (text) => {
      const encoded = encodeURIComponent(text);
      const url = `redis+sentinel://:${encoded}@a,b/x${encoded}/1?sentinel_password=${encoded}`;
      const { login, sentinel } = await parseRedisUrl(url);
      expect([login.password, sentinel.password, sentinel.primary]).toEqual([text, text, `x${text}`]);
    }),
    { seed: 1 },
  ));

test('a plain URL reads as the URL standard has it, and no refusal quotes a password', () => {
  const pieces = fc.array(fc.constantFrom(...'h1:/@?#%[].', '[::1]', '6380'), { maxLength: 7 });
  return fc.assert(
    fc.asyncProperty(pieces, async (rest) => {
      const text = `redis://:hunter2@${rest.join('')}`;
      const url = URL.parse(text);
      const valid = Boolean(url?.hostname) && /^(\/\d*)?$/.test(url.pathname);
      expect(readRedisUrl(text)).toEqual(valid ? expect.objectContaining({ password: url.password }) : undefined);
      await parseRedisUrl(text).catch((error) => {
        expect(error).toBeInstanceOf(Refusal);
        expect(error.message).not.toContain('hunter2');
      });
    }),
    { seed: 1, numRuns: 1000 },
  );
});
