import { posix } from 'node:path';
import { unescape as percentDecode } from 'node:querystring';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { identityHeaders } from '../../src/features/sites/identity.ts';
import { isPublicPath, stateFor, wayBackIn } from '../../src/features/sites/paths.ts';
import { WIKI } from './visitor.js';

const site = { url: WIKI, public_paths: ['/health', '/static/'] };
const RUNS = { seed: 16, numRuns: 3000 };
const PIECES = [
  '/',
  '/',
  '/a',
  '/health',
  '.',
  '..',
  '/..',
  '%2e',
  '%2F',
  '%252e',
  '%5c',
  '\\',
  ';',
  '#',
  '@',
  '%00',
  '\xc0\xae',
];
const tail = fc.array(fc.constantFrom(...PIECES), { maxLength: 6 }).map((pieces) => pieces.join(''));

/** What servers do to a path, each in an order of its own. */
const READINGS = [
  percentDecode,
  posix.normalize,
  (path) => path.replaceAll('\\', '/'),
  (path) => path.replace(/;[^/]*/g, ''),
  (path) => new URL(WIKI + path).pathname,
];

test('no server reads a public path as any other', () => {
  let seen = 0;
  const paths = fc.tuple(fc.constantFrom('/health', '/static/', '//health', '/static'), tail);
  fc.assert(
    fc.property(paths, (parts) => {
      const path = parts.join('');
      if (!isPublicPath(site, path)) return;
      seen++;
      expect(path).toMatch(/^\/health$|^\/(health|static)\//);
      for (const read of READINGS) expect(read(path)).toBe(path);
    }),
    RUNS,
  );
  expect(seen).toBeGreaterThan(200);
});

test.each(['/health', '/health/', '/static/app.v1.js', '/static/.well-known/a'])('%s is public', (path) => {
  expect(isPublicPath(site, path)).toBe(true);
});

test('no state leads out of the site, or breaks a header', () => {
  const held = fc.oneof(tail, fc.string({ unit: 'binary' }), fc.webUrl());
  const states = fc.tuple(fc.constantFrom('', '/', '//', '/\\', '@', '.', ':', '/\r\n'), held);
  fc.assert(
    fc.property(states, fc.boolean(), (parts, isEncoded) => {
      const url = wayBackIn(site, Buffer.from(parts.join('')).toString(isEncoded ? 'base64url' : 'utf8'));
      expect(new URL(url).origin).toBe(WIKI);
      expect(url).toMatch(/^[!-~]+$/);
    }),
    RUNS,
  );
});

test('a URL comes back as it was asked for', () => {
  fc.assert(
    fc.property(fc.stringMatching(/^\/[!-~]{0,80}$/), (target) => {
      expect(wayBackIn(site, stateFor({ target, path: '/' }))).toBe(WIKI + target);
    }),
    RUNS,
  );
  expect(wayBackIn(site, stateFor({ target: '/caf\xc3\xa9', path: '/' }))).toBe(`${WIKI}/caf%c3%a9`);
  expect(wayBackIn(site, stateFor({ target: `/a?${'b'.repeat(5000)}`, path: '/a' }))).toBe(`${WIKI}/a`);
  expect(wayBackIn(site, stateFor({ target: '/a/../_grantor/sign-out', path: '/' }))).toBe(`${WIKI}/`);
});

test('any name and role fit in a header, and decode to what they were', () => {
  const words = fc.oneof(fc.string({ unit: 'binary', minLength: 1 }), fc.string({ minLength: 1 }));
  fc.assert(
    fc.property(
      words.filter((one) => !one.includes('@')),
      (name) => {
        const user = { id: 'a', username: 'b', email: null, attributes: { name }, roles: [name, 'c'] };
        const headers = new Headers(identityHeaders(user));
        expect(decodeURIComponent(headers.get('x-auth-name'))).toBe(name);
        expect(headers.get('x-auth-roles').split(',').map(decodeURIComponent)).toEqual(user.roles);
      },
    ),
    { ...RUNS, numRuns: 500 },
  );
});
