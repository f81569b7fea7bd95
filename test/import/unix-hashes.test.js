import { pbkdf2Sync } from 'node:crypto';
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Hasher } from '../../src/core/users/hasher.ts';
import { clearTextOf, hashFault } from '../../src/core/users/hashes/parse.ts';

const made = JSON.parse(readFileSync(new URL('unix-hashes.json', import.meta.url)));
const fixture = (name) => made.hashes.find((entry) => entry.name.startsWith(name)).hash;
const hasher = new Hasher();

// Laid out here, from what 389 Directory Server and Authelia document.
const salt = Buffer.alloc(64, 0xfb);
const key = (digest, bytes) => pbkdf2Sync(made.password, salt, 256, bytes, digest);
const adapted = (bytes) => bytes.toString('base64').replaceAll('+', '.').replaceAll('=', '');
const packed = Buffer.concat([Buffer.from([0, 0, 1, 0]), salt, key('sha256', 256)]);
const others = [
  { name: '389 Directory Server', hash: `{PBKDF2_SHA256}${packed.toString('base64')}` },
  { name: 'Authelia sha224', hash: `$pbkdf2-sha224$256$${adapted(salt)}$${adapted(key('sha224', 28))}` },
  { name: 'Authelia sha384', hash: `$pbkdf2-sha384$256$${adapted(salt)}$${adapted(key('sha384', 48))}` },
  { name: 'Authelia plaintext', hash: `$plaintext$${made.password}` },
  { name: 'a scheme in lower case', hash: fixture('slappasswd SSHA').replace('SSHA', 'ssha') },
];

test.each([...made.hashes, ...others])('$name takes its password and no other', async (entry) => {
  const { hash, password = made.password } = entry;
  expect(hashFault(hash)).toBeUndefined();
  expect(await hasher.verify(hash, password)).toBe(true);
  for (const wrong of [`${password}!`, `${password}\0`, '']) expect(await hasher.verify(hash, wrong)).toBe(false);
  expect(hasher.isOutdated(hash, password)).toBe(true);
});

test.each([
  [fixture('passlib sha512_crypt').replace('1234', '1048577'), '1,048,576 rounds'],
  [fixture('passlib phpass').replace('$P$6', '$P$J'), '1,048,576 rounds'],
  [fixture('passlib scrypt').replace('ln=8', 'ln=20'), '256 MiB'],
  [fixture('passlib scrypt').replace('ln=8', 'ln=9999'), 'does not allow'],
  [fixture('passlib bcrypt_sha256').replace('r=4', 'r=31'), 'limit of 16'],
  [fixture('slappasswd SSHA').replace('SSHA', 'SHA'), 'malformed'],
  [fixture('openssl passwd -1').slice(0, -1), 'malformed'],
  ['{SSHA}', 'malformed'],
  ['$plaintext$', 'malformed'],
  ['{CRYPT}$plaintext$secret', 'unknown layout'],
  ['{CRYPT}abJnggxhB/yWI', 'DES crypt'],
  ['$y$j9T$salt$key', 'yescrypt'],
])('%s has a fault', (hash, fault) => {
  expect(hashFault(hash)).toContain(fault);
});

test('a password in clear is told from a hash', () => {
  expect(['$plaintext$a$b', '{CLEARTEXT}a$b', '$1$a$b'].map(clearTextOf)).toEqual(['a$b', 'a$b', undefined]);
});

test('other work goes on between the rounds, and a huge password gets none', async () => {
  const turnsDuring = async (password) => {
    let [turns, done] = [0, false];
    hasher.verify(fixture('openssl passwd -6'), password).finally(() => {
      done = true;
    });
    for (; !done; turns++) await new Promise(setImmediate);
    return turns;
  };
  expect(await turnsDuring('wrong')).toBeGreaterThan(15);
  expect(await turnsDuring('x'.repeat(100_000))).toBeLessThan(3);
});

test('a damaged hash has a fault that does not quote it, or is checked without an error', async () => {
  const hashes = fc.constantFrom(...made.hashes.map(({ hash }) => hash));
  const damage = [hashes, fc.nat(50), fc.constantFrom('', '0', '$', '}', ',', '=', '.', '\0', 'é')];
  const property = fc.asyncProperty(...damage, async (hash, at, text) => {
    const damaged = hash.slice(0, at) + text + hash.slice(at + 1);
    const fault = hashFault(damaged);
    if (fault) expect(fault).not.toContain(damaged.slice(-12));
    else expect(await hasher.verify(damaged, 'another password')).toBe(false);
  });
  await fc.assert(property, { seed: 13, numRuns: 200 });
});
