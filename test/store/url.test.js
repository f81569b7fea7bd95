import fc from 'fast-check';
import pg from 'pg';
import { expect, test } from 'vitest';
import { weakDatabaseUrl } from '../../src/core/warnings/postgres.ts';
import { Refusal } from '../../src/platform/refusal.ts';
import { targetOf } from '../../src/platform/store/postgres/target.ts';
import { readPostgresUrl } from '../../src/platform/store/postgres/url.ts';

// Nothing here connects.

const read = (url) => Object.fromEntries(readPostgresUrl(url));
const hostsOf = (url, env = {}) =>
  targetOf(url, { USER: 'u', ...env }).hosts.map(({ address, port }) => `${address} ${port}`);

test.each([
  ['postgres://a:1,b,[::1]:3/db', {}, ['a 1', 'b 5432', '::1 3']],
  ['postgres:///db?host=a,b&port=7', {}, ['a 7', 'b 7']],
  ['postgres://%2Frun%2Fpg:6/db', {}, ['/run/pg 6']],
  ['postgres://u@/db?host=/cloudsql/p:r:i', {}, ['/cloudsql/p:r:i 5432']],
  ['postgres://a/db?hostaddr=127.0.0.2', {}, ['127.0.0.2 5432']],
  ['postgres://', { PGHOST: 'a,b', PGPORT: '1,2' }, ['a 1', 'b 2']],
  ['postgres://a:1', { PGHOST: 'b', PGPORT: '2' }, ['a 1']],
])('the hosts of %s with %j', (url, env, hosts) => {
  expect(hostsOf(url, env)).toEqual(hosts);
});

test('every part comes back from its percent-encoding', () => {
  const part = fc.string({ unit: 'grapheme', minLength: 1 }).filter((text) => !text.includes('\0'));
  const property = fc.property(part, part, part, part, (...parts) => {
    const [user, password, dbname, options] = parts;
    const [u, p, d, o] = parts.map(encodeURIComponent);
    expect(read(`postgresql://${u}:${p}@h/${d}?options=${o}`)).toEqual({ user, password, host: 'h', dbname, options });
  });
  fc.assert(property, { seed: 1 });
});

test('any text gives a route or a refusal', () => {
  const piece = fc.constantFrom(...'a1:@/?&=,[]%#+ ', '%00', 'port=', 'sslmode=', 'host=', 'constructor=');
  const property = fc.property(fc.array(piece), (pieces) => {
    try {
      expect(targetOf(`postgres://${pieces.join('')}`, { USER: 'u' }).hosts.length).toBeGreaterThan(0);
    } catch (error) {
      expect(error).toBeInstanceOf(Refusal);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test.each([
  'postgres://me@corp:p@ss:word@h/db',
  'postgres://u:100%sure@h/db',
  'postgres://u:a%zz%cd%40@h/db',
  'postgres://u:two words+@h/db',
  'postgres://h/db?user=me@corp&password=p',
  'postgres://u:p@h/db?options=-c+search_path%3Da+-c+jit%3Doff',
])('%s is read as the driver reads it', (url) => {
  const { user, password, host, database, options } = new pg.Client(url).connectionParameters;
  expect(read(url)).toEqual({ user, password, host, dbname: database, options });
});

test.each([
  ['sslmode=requre', /sslmode.*must be one of/],
  ['sslmode=require&sslrootcert=system', /must be verify-full/],
  ['sslmode=prefer&sslnegotiation=direct', /require or stronger/],
  ['target_session_attrs=master', /target_session_attrs/],
  ['connect_timeout=soon', /connect_timeout.*whole number/],
  ['port=1,2', /one for each host/],
  ['gssencmode=require', /gssencmode.*cannot do/],
  ['requirepeer=postgres', /requirepeer.*cannot do/],
  ['require_auth=md5,!none', /require_auth/],
  ['service=grantor-test-absent', /service that is not in/],
])('%s is refused with the cause', (query, cause) => {
  expect(() => targetOf(`postgres://u@h/db?${query}`, {})).toThrow(cause);
});

test.each([
  ['sslmode=require', /does not check the server's certificate.*verify-full/],
  ['ssl=true', /does not check the server's certificate/],
  ['sslmode=verify-ca&sslrootcert=ca.crt', /does not check the server's name/],
  ['sslrootcert=ca.crt', /may connect without TLS/],
  ['sslmod=verify-full&pgbouncer=true', /ignores: sslmod, pgbouncer/],
  ...['', 'sslmode=verify-full', 'sslmode=disable', 'sslrootcert=system'].map((query) => [query, /^$/]),
])('the warning for "%s"', (query, expected) => {
  const notes = weakDatabaseUrl({ database_url: `postgres://u@h/db?${query}` });
  expect(notes.map(({ message }) => message).join()).toMatch(expected);
});

test('an empty sslmode does not hide PGSSLMODE', () => {
  const target = targetOf('postgres://u@db.test/db?sslmode=', { PGSSLMODE: 'verify-full' });
  expect(target.attempts(target.hosts[0]).map(({ ssl }) => ssl.rejectUnauthorized)).toEqual([true]);
});
