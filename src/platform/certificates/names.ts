// Distinguished names, as RFC 4514 writes them. The X.509 library's own parser skips what it does not understand, and
// takes the parts in the other order.
import type { X509Certificate } from 'node:crypto';

/** The most specific part first. A part has one attribute, or several that are joined by `+`. */
export type DistinguishedName = [type: string, value: string][][];

/** Each type's OID and its other spellings, by OpenSSL's name in lower case. */
const SPELLINGS = {
  cn: '2.5.4.3 commonname',
  sn: '2.5.4.4 surname',
  serialnumber: '2.5.4.5',
  c: '2.5.4.6 countryname',
  l: '2.5.4.7 localityname',
  st: '2.5.4.8 s stateorprovincename',
  street: '2.5.4.9 streetaddress',
  o: '2.5.4.10 organizationname',
  ou: '2.5.4.11 organizationalunitname',
  title: '2.5.4.12 t',
  businesscategory: '2.5.4.15',
  postalcode: '2.5.4.17',
  gn: '2.5.4.42 g givenname',
  initials: '2.5.4.43 i',
  dnqualifier: '2.5.4.46',
  organizationidentifier: '2.5.4.97',
  uid: '0.9.2342.19200300.100.1.1 userid',
  dc: '0.9.2342.19200300.100.1.25 domaincomponent',
  emailaddress: '1.2.840.113549.1.9.1 e email',
};
const TYPES = new Map(
  Object.entries(SPELLINGS).flatMap(([type, others]) => others.split(' ').map((other) => [other, type] as const)),
);

/** A type, a value in quotes as Windows prints it or a plain one, and what follows. */
const ATTRIBUTE =
  / *(?:oid\.)?([a-z][a-z\d-]*|\d+(?:\.\d+)+) *=(?: *"((?:[^"\\]|\\.)*)" *|((?:[^,+"\\]|\\.)*))([,+]|$)/isy;
/** UTF8String, NumericString, PrintableString and IA5String. */
const TEXT_TAGS = [0x0c, 0x12, 0x13, 0x16];
const MAX_LENGTH = 4096;

const utf8 = (bytes: Buffer): string => new TextDecoder('utf-8', { fatal: true, ignoreBOM: true }).decode(bytes);

const trimmed = (value: string): string => value.replace(/^[ \t\r\n]+|(?<![ \t\r\n])[ \t\r\n]+$/g, '');

function unescaped(value: string): string {
  return value.replace(/((?:\\[\da-f]{2})+)|\\(.)/gis, (_all, hex: string | undefined, character: string) =>
    hex ? utf8(Buffer.from(hex.replaceAll('\\', ''), 'hex')) : character,
  );
}

/** RFC 4514 2.4 gives a value as `#` and its DER where the writer did not know the type. */
function plainValue(value: string): string {
  const hex = /^ *#((?:[\da-f]{2})+) *$/i.exec(value)?.[1];
  if (!hex) return unescaped(value);
  const der = Buffer.from(hex, 'hex');
  if (!TEXT_TAGS.includes(der.readUInt8(0)) || der[1] !== der.length - 2) throw new TypeError('It is not a text');
  return utf8(der.subarray(2));
}

export function parseName(text: string): DistinguishedName | undefined {
  if (text.length > MAX_LENGTH) return undefined;
  const name: DistinguishedName = [];
  const attributes = new RegExp(ATTRIBUTE);
  try {
    for (let separator = ','; separator; ) {
      const match = attributes.exec(text);
      if (!match) return undefined;
      const [, spelling = '', quoted, plain = '', next = ''] = match;
      const value = quoted === undefined ? plainValue(plain) : unescaped(quoted);
      if (separator === ',') name.push([]);
      name.at(-1)?.push([TYPES.get(spelling.toLowerCase()) ?? spelling.toLowerCase(), trimmed(value)]);
      separator = next;
    }
  } catch {
    return undefined;
  }
  return name;
}

/** As `openssl x509 -subject -nameopt RFC2253` prints it. Node gives a line for each part, the least specific first. */
export function subjectOf({ subject }: X509Certificate): string {
  return subject ? subject.split('\n').reverse().join(',') : '';
}

/** Stricter than RFC 4518: a CA may well give `job²` and `job2`, or the Kelvin sign and K, to different holders. */
function comparable(value: string): string {
  const lower = (letter: string): string =>
    letter.toLowerCase().toUpperCase() === letter ? letter.toLowerCase() : letter;
  const folded = [...trimmed(value).replace(/[ \t\r\n]+/g, ' ')].map(lower).join('');
  return folded.replace(/[,+"\\]|^#/g, '\\$&');
}

/** One text for all spellings of a name: letter case, runs of spaces and the order within a part do not count. */
export function nameKey(name: DistinguishedName): string {
  const parts = name.map((part) => part.map(([type, value]) => `${type}=${comparable(value)}`).sort());
  return parts.map((part) => part.join('+')).join(',');
}

export function isSameName(one: string, other: string): boolean {
  const [first, second] = [parseName(one), parseName(other)];
  return first !== undefined && second !== undefined && nameKey(first) === nameKey(second);
}
