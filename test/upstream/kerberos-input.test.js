import fc from 'fast-check';
import { expect, test } from 'vitest';
import { aliasesOf, parseKeytab } from '../../src/features/upstreams/connectors/kerberos/keytab.ts';
import { readToken } from '../../src/features/upstreams/connectors/kerberos/token.ts';
import { UnreadableFile } from '../../src/platform/config/files.ts';
import {
  KERBEROS,
  kerberosToken,
  keytabOf,
  MICROSOFT_KERBEROS,
  NTLM,
  NTLM_OFFER,
  spnego,
} from '../support/kerberos-bytes.js';

const SEEDED = { seed: 88, numRuns: 500 };
const read = (bytes) => readToken(bytes.toString('base64'));
const good = spnego(kerberosToken('HTTP/id.test', Buffer.from('sealed')));
const keytab = keytabOf({ 'WEB$@A.TEST': 'one', 'HTTP/id.test@A.TEST': 'one', 'host/id.test@A.TEST': 'two' });

const editsOf = (bytes) =>
  fc
    .tuple(fc.nat(bytes.length - 1), fc.nat(3), fc.uint8Array({ maxLength: 3 }))
    .map(([at, cut, put]) => Buffer.concat([bytes.subarray(0, at), put, bytes.subarray(at + cut)]));

test('a token gives the same authenticator however it is wrapped', () => {
  fc.assert(
    fc.property(fc.uint8Array({ maxLength: 3000, size: 'max' }), (bytes) => {
      const authenticator = Buffer.from(bytes);
      const bare = kerberosToken('HTTP/id.test', authenticator);
      for (const token of [bare, spnego(bare), spnego(bare, [MICROSOFT_KERBEROS, KERBEROS, NTLM])]) {
        expect(read(token).service).toBe('HTTP/id.test');
        expect(read(token).authenticator.equals(authenticator)).toBe(true);
      }
    }),
    { ...SEEDED, numRuns: 50 },
  );
});

test('NTLM, bare or wrapped, and an offer with no token are not Kerberos', () => {
  for (const token of [NTLM_OFFER, spnego(NTLM_OFFER, [NTLM]), spnego(undefined)]) expect(read(token)).toBe('other');
});

test('a token that is cut short, has more after it, or is not plain base64 is malformed', () => {
  for (let end = 0; end < good.length; end++) expect(read(good.subarray(0, end))).toBe('malformed');
  expect(read(Buffer.concat([good, good]))).toBe('malformed');
  for (const text of ['!', 'YQ', ` ${good.toString('base64')}`]) expect(readToken(text)).toBe('malformed');
});

test('an edited token is read or refused, and nothing is thrown', () => {
  fc.assert(
    fc.property(editsOf(good), (token) => {
      const offer = read(token);
      return ['other', 'malformed'].includes(offer) || token.includes(offer.authenticator);
    }),
    SEEDED,
  );
});

test('names that share a key are one service, and a removed entry is passed over', () => {
  const hole = Buffer.from('fffffffd000000', 'hex');
  const entries = parseKeytab(Buffer.concat([keytab.subarray(0, 2), hole, keytab.subarray(2)]));
  expect(aliasesOf(entries, ['http/ID.test'])).toEqual(['WEB$@A.TEST', 'HTTP/id.test@A.TEST']);
});

test('a damaged keytab is read or named as such', () => {
  expect(() => parseKeytab(Buffer.from(keytab.toString('base64')))).toThrow('is not a keytab');
  expect(() => parseKeytab(keytab.subarray(0, -5))).toThrow('cut short');
  expect(() => parseKeytab(keytab.subarray(0, 2))).toThrow('no keys');
  fc.assert(
    fc.property(editsOf(keytab), (bytes) => {
      try {
        return parseKeytab(bytes).length > 0;
      } catch (error) {
        return error instanceof UnreadableFile;
      }
    }),
    SEEDED,
  );
});
