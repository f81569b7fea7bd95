import { expect, test } from 'vitest';
import { digest, Sealer } from '../../src/platform/store/sealing.ts';

const OLD = 'an old master key, of enough length';
const NEW = 'a new master key, of enough length.';

test('a sealed value opens for its purpose and no other', () => {
  const sealer = new Sealer([OLD]);
  const sealed = sealer.seal('private ü', 'key');
  expect(sealed.includes('private')).toBe(false);
  expect(sealed).not.toEqual(sealer.seal('private ü', 'key'));
  expect(sealer.open(sealed, 'key').toString()).toBe('private ü');
  expect(sealer.open(sealed, 'token')).toBeUndefined();
  expect(sealer.open(sealer.seal(Buffer.alloc(0), 'key'), 'key')).toEqual(Buffer.alloc(0));
});

test('a value that is changed or cut at any byte does not open', () => {
  const sealer = new Sealer([OLD]);
  const sealed = sealer.seal('private', 'key');
  for (const [index, byte] of sealed.entries()) {
    const changed = Buffer.from(sealed).fill(byte ^ 1, index, index + 1);
    expect(sealer.open(changed, 'key')).toBeUndefined();
    expect(sealer.open(sealed.subarray(0, index), 'key')).toBeUndefined();
  }
});

test('the first key seals and every key opens', () => {
  const before = new Sealer([OLD]).seal('private', 'key');
  const both = new Sealer([NEW, OLD]);
  const after = both.seal('private', 'key');
  expect(both.open(before, 'key').toString()).toBe('private');
  expect([both.isCurrent(before), both.isCurrent(after)]).toEqual([false, true]);
  expect(new Sealer([NEW]).open(after, 'key').toString()).toBe('private');
  expect(new Sealer([NEW]).open(before, 'key')).toBeUndefined();
});

test('derived keys follow the order of the master keys and differ by purpose', () => {
  const keys = new Sealer([NEW, OLD]).derive('cookies');
  expect(keys.map((key) => key.length)).toEqual([32, 32]);
  expect(keys[0]).not.toEqual(keys[1]);
  expect(new Sealer([OLD]).derive('cookies')).toEqual([keys[1]]);
  expect(new Sealer([OLD]).derive('csrf')).not.toEqual([keys[1]]);
});

test('there is no sealing without a key', () => {
  expect(() => new Sealer([])).toThrow('needs a master key');
  expect(() => new Sealer([''])).toThrow('needs a master key');
});

test('a digest is SHA-256', () => {
  expect(digest('abc').toString('hex')).toBe('ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad');
});
