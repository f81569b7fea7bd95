import reference from 'argon2';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Hasher } from '../../src/core/users/hasher.ts';

// The package argon2 wraps the reference implementation, and shares no code with the one that Grantor runs.
const hasher = new Hasher();

test('the reference accepts a new hash', async () => {
  const hash = await hasher.hash('pässword 🔑 of some length');
  expect(hash).toMatch(/^\$argon2id\$v=19\$m=19456,t=2,p=1\$[\w+/]{22}\$[\w+/]{43}$/);
  expect(await reference.verify(hash, 'pässword 🔑 of some length')).toBe(true);
  expect(await hasher.hash('pässword 🔑 of some length')).not.toBe(hash);
});

test("the reference's hashes match their password and no other, whatever the parameters", async () => {
  const options = fc.record({
    type: fc.constantFrom(reference.argon2d, reference.argon2i, reference.argon2id),
    version: fc.constantFrom(16, 19),
    parallelism: fc.oneof(fc.integer({ min: 1, max: 4 }), fc.constant(64)),
    memoryCost: fc.integer({ min: 512, max: 2100 }),
    timeCost: fc.integer({ min: 1, max: 4 }),
    hashLength: fc.integer({ min: 16, max: 256 }),
    salt: fc.uint8Array({ minLength: 8, maxLength: 100, size: 'max' }).map((bytes) => Buffer.from(bytes)),
  });
  const passwords = fc.string({ unit: 'grapheme', minLength: 1, maxLength: 300, size: 'max' });
  const property = fc.asyncProperty(options, passwords, async (chosen, password) => {
    fc.pre(!password.includes('\0'));
    const hash = await reference.hash(password, chosen);
    expect([await hasher.verify(hash, password), await hasher.verify(hash, `${password}x`)]).toEqual([true, false]);
  });
  await fc.assert(property, { seed: 9106, numRuns: 30 });
});
