import fc from 'fast-check';
import { expect, test } from 'vitest';
import { proxiesInUse, proxyFor } from '../../src/platform/http/outgoing.ts';

const SECURE = 'http://secure.test:3128/';
const BOTH = { HTTPS_PROXY: SECURE, http_proxy: 'plain.test:8080' };
const via = (url, env) => proxyFor(new URL(url), env)?.href;

test.each([
  ['https://id.example.com', SECURE],
  ['http://id.example.com', 'http://plain.test:8080/'],
  ['https://localhost', SECURE],
  ['http://localhost:3000', undefined],
  ['http://[::1]', undefined],
])('%s goes through %s', (url, proxy) => {
  expect(via(url, BOTH)).toBe(proxy);
});

test.each([
  ['*', 'https://a.test', true],
  ['other.test, Example.COM', 'https://id.example.com', true],
  ['.example.com', 'https://example.com', true],
  ['*.example.com', 'https://id.example.com.', true],
  ['example.com', 'https://badexample.com', false],
  ['example.com:443', 'https://example.com', true],
  ['example.com:443', 'https://example.com:8443', false],
  ['10.0.0.0/8', 'https://10.2.3.4', true],
  ['10.0.0.0/8', 'https://11.2.3.4', false],
  ['3.4', 'https://10.2.3.4', false],
  ['::1', 'https://[::1]:8443', true],
  ['[fd00::1]:443', 'https://[fd00::1]', true],
])('NO_PROXY=%s exempts %s: %s', (NO_PROXY, url, exempt) => {
  expect(via(url, { ...BOTH, NO_PROXY })).toBe(exempt ? undefined : SECURE);
});

test('no text in NO_PROXY makes a request fail', () => {
  const entries = fc.string({ unit: fc.constantFrom(...'01a.:/[]*, ') });
  const urls = fc.constantFrom('https://10.0.0.1', 'https://[::1]', 'https://a.a');
  const holds = (NO_PROXY, url) => [SECURE, undefined].includes(via(url, { ...BOTH, NO_PROXY }));
  fc.assert(fc.property(entries, urls, holds), { seed: 1, numRuns: 500 });
});

test('a password stays out of the log and of the refusal of a proxy that cannot be used', () => {
  expect(JSON.stringify(proxiesInUse({ https_proxy: 'http://me:hidden@proxy.test' }))).not.toContain('hidden');
  expect(() => proxiesInUse({ HTTPS_PROXY: 'socks5://me:hidden@proxy.test' })).toThrow(
    /^HTTPS_PROXY must be a URL(?!.*hidden)/,
  );
});

test.each(['/', '?', '#'])('a proxy password with a bare %s is not taken for a port', (symbol) => {
  expect(() => proxiesInUse({ HTTPS_PROXY: `http://me:4711${symbol}hidden@proxy.test` })).toThrow(
    /^(?!.*(4711|hidden)).*percent-encoded/,
  );
});
