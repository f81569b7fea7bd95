import { X509Certificate } from 'node:crypto';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseCertificateHeader } from '../../src/guard/certificate.ts';
import { whyRefused } from '../../src/platform/certificates/check.ts';
import { isSameName, nameKey, parseName, subjectOf } from '../../src/platform/certificates/names.ts';
import { authority, issue, x509 } from '../support/certificates.js';

const RUNS = { seed: 8705, numRuns: 300 };
const root = await authority('Root');
const holder = await issue(root, 'CN=holder');
const header = encodeURIComponent(holder.cert);
const read = (value) => parseCertificateHeader(value).map(({ raw }) => raw);

test('a header is URL-encoded PEM, or one certificate as base64', () => {
  expect(read(header)).toEqual([holder.der]);
  expect(read(holder.cert.replaceAll('\n', '%0A'))).toEqual([holder.der]);
  expect(read(holder.der.toString('base64'))).toEqual([holder.der]);
  expect(read(header + encodeURIComponent(root.cert))).toEqual([holder.der, root.der]);
  const padded = Buffer.concat([holder.der, Buffer.of(0)]).toString('base64');
  for (const bad of ['', '(null)', '%', `${header}, ${header}`, `${header}, `, header.repeat(7), padded]) {
    expect(read(bad)).toEqual([]);
  }
  expect(read(header + '%20'.repeat(11_000))).toEqual([]);
});

test('an edited header gives no certificate, a refused one, or the same one', async () => {
  const edit = fc.tuple(fc.nat(header.length), fc.nat(2), fc.string({ maxLength: 2 }));
  const flip = fc.tuple(fc.nat(holder.der.length - 1), fc.integer({ min: 1, max: 255 }));
  const edited = fc.oneof(
    edit.map(([at, cut, text]) => header.slice(0, at) + text + header.slice(at + cut)),
    flip.map(([at, bits]) => holder.der.map((byte, index) => (index === at ? byte ^ bits : byte)).toString('base64')),
    fc.string({ unit: 'binary' }),
  );
  const property = fc.asyncProperty(edited, async (value) => {
    const [certificate, ...intermediates] = parseCertificateHeader(value);
    if (!certificate || certificate.raw.equals(holder.der)) return;
    expect(await whyRefused({ certificate, intermediates }, { authorities: [root.cert] })).toBeDefined();
  });
  await fc.assert(property, RUNS);
});

test.each([
  ['CN=payments,O=Example', ' cn = Payments ,  o=EXAMPLE ', true],
  ['CN=a,O=Example\\, Inc.', 'CN=a, O="Example, Inc."', true],
  ['CN=Jürgen', 'CN=J\\C3\\BCrgen', true],
  ['emailAddress=a@b,ST=x', 'E=a@b,S=x', true],
  ['CN=a,emailAddress=a@b', 'OID.2.5.4.3=a,1.2.840.113549.1.9.1=#1603614062', true],
  ['CN=a+UID=1,O=b', 'UID=1 + CN=a,O=b', true],
  ['CN=JÜRGEN  ΟΔΟΣ', 'CN=jürgen οδοσ', true],
  ['CN=karl', 'CN=\u212aarl', false],
  ['CN=job2', 'CN=job²', false],
  ['CN=pay', 'CN=\uff50ay', false],
  ['CN=pay', 'CN=pay\ufeff', false],
  ['CN=a,O=b', 'O=b,CN=a', false],
  ['CN=a,O=b', 'CN=a+O=b', false],
  ['CN=a,O=b', 'CN=a\\,O=b', false],
  ['CN=a,O=b', 'CN=a\uff0cO=b', false],
  ['CN=a,O=b', 'CN=a,O=b,C=DE', false],
  ['CN=a', 'CN=a\\00b', false],
  ['CN=a', 'CN=a,', false],
  ['', '', false],
])('%s and %s are the same name: %s', (one, other, expected) => {
  expect(isSameName(one, other)).toBe(expected);
});

const unit = fc.constantFrom(...'abO =,+"\\#;<\nü0C名');
const value = fc.string({ unit, minLength: 1, maxLength: 8 }).filter((text) => text.trim() !== '');
const parts = fc.array(fc.tuple(fc.constantFrom('CN', 'O', 'OU'), value), { minLength: 1, maxLength: 3 });
const hex = (text) => Buffer.from(text).toString('hex').replace(/../g, '\\$&');

test("a certificate's subject is read back part for part, whatever its values hold", async () => {
  const property = fc.asyncProperty(parts, async (given) => {
    const name = new x509.Name(given.map(([type, utf8String]) => ({ [type]: [{ utf8String }] })).reverse());
    const subject = subjectOf(new X509Certificate((await issue(root, name, { keys: holder.keys })).cert));
    expect(parseName(subject)).toEqual(given.map(([type, text]) => [[type.toLowerCase(), text.trim()]]));
    expect(isSameName(subject, given.map(([type, text]) => `${type}=${hex(text)}`).join(', '))).toBe(true);
  });
  await fc.assert(property, { ...RUNS, numRuns: 100 });
});

test('any text is refused, or is a name whose key reads as the same name', () => {
  const text = fc.string({ unit: fc.oneof(unit, fc.constantFrom('CN=', ',O=', '+OU=')) }).map((rest) => `CN=${rest}`);
  const property = fc.property(text, (given) => {
    const name = parseName(given);
    if (name) expect(nameKey(parseName(nameKey(name)))).toBe(nameKey(name));
  });
  fc.assert(property, RUNS);
});
