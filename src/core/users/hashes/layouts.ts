import { hash } from 'node:crypto';
import { CRYPT_ALPHABET } from './crypt.ts';
import {
  type Crypt,
  DIGEST_BYTES,
  type Digest,
  fromAdaptedBase64,
  fromBase64,
  type Prehash,
  type Recipe,
} from './recipe.ts';

/** Undefined if the text is malformed. */
type Reader = (stored: string) => Recipe | undefined;

const SHA_DIGESTS: readonly Digest[] = ['sha1', 'sha224', 'sha256', 'sha384', 'sha512'];
const ASPNET_DIGESTS = ['sha1', 'sha256', 'sha512'];
export const WORDPRESS: Prehash = { digest: 'sha384', hmacKey: 'wp-sha384', encoding: 'base64' };
/** No hash, but the password itself. */
export const CLEAR_TEXT = /^(\$plaintext\$|\{(?:CLEARTEXT|CLEAR|PLAIN)\})/i;
const ARGON2_VARIANTS = ['d', 'i', 'id'] as const;

function fromHex(text = ''): Buffer | undefined {
  return /^([0-9a-f]{2})*$/i.test(text) ? Buffer.from(text, 'hex') : undefined;
}

function pbkdf2(name: string | undefined, rounds: unknown, salt?: Buffer, key?: Buffer): Recipe | undefined {
  const digest = SHA_DIGESTS.find((known) => known === name);
  return digest && salt && key && { kind: 'pbkdf2', digest, rounds: Number(rounds), salt, key };
}

function scrypt([N, r, p]: unknown[], salt?: string, key?: Buffer): Recipe | undefined {
  if (!salt || !key) return undefined;
  return { kind: 'scrypt', N: Number(N), r: Number(r), p: Number(p), salt: Buffer.from(salt), key };
}

function bcrypt(stored: string, prehash?: Prehash): Recipe | undefined {
  const [, cost, salt, key] = /^\$2[aby]\$(\d\d)\$([./A-Za-z0-9]{22})([./A-Za-z0-9]{31})$/.exec(stored) ?? [];
  return salt && key ? { kind: 'bcrypt', cost: Number(cost), salt, key: Buffer.from(key), prehash } : undefined;
}

const argon2: Reader = (stored) => {
  const found = /^\$argon2(\w+)(?:\$v=(16|19))?\$((?:[mtp]=\d+,){2}[mtp]=\d+)\$([^$]*)\$([^$]*)$/.exec(stored) ?? [];
  const variant = ARGON2_VARIANTS.find((known) => known === found[1]);
  const [salt, key] = [fromBase64(found[4]), fromBase64(found[5])];
  const costs = new Map(found[3]?.split(',').map((pair) => [pair[0], Number(pair.slice(2))]));
  const [memory, passes, lanes] = [costs.get('m'), costs.get('t'), costs.get('p')];
  if (!variant || !salt || !key || !memory || !passes || !lanes) return undefined;
  return { kind: 'argon2', variant, version: Number(found[2] ?? 16), memory, passes, lanes, salt, key };
};

const aspNetIdentity: Reader = (stored) => {
  const bytes = fromBase64(stored);
  if (bytes?.[0] === 0 && bytes.length === 49) return pbkdf2('sha1', 1000, bytes.subarray(1, 17), bytes.subarray(17));
  if (bytes?.[0] !== 1 || bytes.length < 13) return undefined;
  const keyStart = 13 + bytes.readUInt32BE(9);
  const digest = ASPNET_DIGESTS[bytes.readUInt32BE(1)];
  return pbkdf2(digest, bytes.readUInt32BE(5), bytes.subarray(13, keyStart), bytes.subarray(keyStart));
};

/** A PHC string, passlib's `$pbkdf2-sha256$rounds$…`, or OpenLDAP's `{PBKDF2-SHA256}rounds$…`. */
const modularPbkdf2: Reader = (stored) => {
  const [, digest = 'sha1', rounds, salt, key] =
    /^[${]pbkdf2(?:-(\w+))?[$}](?:i=)?(\d+)(?:,l=\d+)?\$([^$]+)\$([^$]*)$/i.exec(stored) ?? [];
  return pbkdf2(digest.toLowerCase(), rounds, fromAdaptedBase64(salt), fromAdaptedBase64(key));
};

/** 389 Directory Server and FreeIPA: the rounds, 64 bytes of salt and 256 of key. */
const directoryServerPbkdf2: Reader = (stored) => {
  const bytes = fromBase64(stored);
  if (bytes?.length !== 324) return undefined;
  return pbkdf2('sha256', bytes.readUInt32BE(0), bytes.subarray(4, 68), bytes.subarray(68));
};

function modularScrypt(stored: string, firebase = false): Recipe | undefined {
  const found = /^ln=(\d+),r=(\d+),p=(\d+)\$([^$]+)\$([^$]*)$/.exec(stored) ?? [];
  const [salt, key] = [fromAdaptedBase64(found[4]), fromAdaptedBase64(found[5])];
  if (!found[0] || !salt || !key || (firebase && key.length !== DIGEST_BYTES.sha256)) return undefined;
  return { kind: 'scrypt', N: 2 ** Number(found[1]), r: Number(found[2]), p: Number(found[3]), salt, key, firebase };
}

/** Version 2 keys the digest with the salt. */
const bcryptSha256: Reader = (stored) => {
  const [, keyed, cost = '', salt, key] = /^(?:(v=2,t=2b,r=)|2[ab],)(\d\d?)\$(.{22})\$(.{31})$/.exec(stored) ?? [];
  const hmacKey = keyed && salt;
  return bcrypt(`$2b$${cost.padStart(2, '0')}$${salt}${key}`, { digest: 'sha256', hmacKey, encoding: 'base64' });
};

function crypt(scheme: Crypt['scheme'], digest: Digest, rounds: number, found: string[]): Recipe | undefined {
  const [, magic = '', , salt = '', key = ''] = found;
  if (!/^[./A-Za-z0-9]+$/.test(key) || key.length !== Math.ceil((DIGEST_BYTES[digest] * 8) / 6)) return undefined;
  return { kind: 'crypt', scheme, magic, digest, rounds, salt: Buffer.from(salt), key: Buffer.from(key) };
}

const md5Crypt: Reader = (stored) =>
  crypt('md5-crypt', 'md5', 1000, /^(\$\w+\$)()([^$]{0,8})\$(.*)$/.exec(stored) ?? []);

const shaCrypt: Reader = (stored) => {
  const found = /^(\$[56]\$)(?:rounds=([1-9]\d{3,})\$)?([^$]{0,16})\$(.*)$/.exec(stored) ?? [];
  return crypt('sha-crypt', found[1] === '$5$' ? 'sha256' : 'sha512', Number(found[2] ?? 5000), found);
};

const phpass: Reader = (stored) => {
  const found = /^(\$[PH]\$)([5-9A-S])(.{8})(.*)$/.exec(stored) ?? [];
  return crypt('phpass', 'md5', 2 ** CRYPT_ALPHABET.indexOf(found[2] ?? ''), found);
};

/** RFC 2307's `{SHA}` and `{MD5}`, and their kin. One more S says that a salt follows the digest. */
const ldapDigest: Reader = (stored) => {
  const [, salted, name, text] = /^\{(s?)(md5|sha\d*)\}(.*)$/i.exec(stored) ?? [];
  const digest = /md5/i.test(name ?? '') ? 'md5' : SHA_DIGESTS.find((known) => known === `sha${name?.slice(3) || 1}`);
  const bytes = fromBase64(text);
  if (!digest || !bytes) return undefined;
  const [key, salt] = [bytes.subarray(0, DIGEST_BYTES[digest]), bytes.subarray(DIGEST_BYTES[digest])];
  if (key.length < DIGEST_BYTES[digest] || Boolean(salted) !== salt.length > 0) return undefined;
  return { kind: 'salted', digest, salt, key };
};

const clearText: Reader = (text) =>
  text ? { kind: 'salted', digest: 'sha256', salt: Buffer.alloc(0), key: hash('sha256', text, 'buffer') } : undefined;

const djangoPbkdf2: Reader = (stored) => {
  const [, digest, rounds, salt = '', key] = /^pbkdf2_(\w+)\$(\d+)\$([^$]+)\$([^$]*)$/.exec(stored) ?? [];
  return pbkdf2(digest, rounds, Buffer.from(salt), fromBase64(key));
};

const djangoScrypt: Reader = (stored) => {
  const [, N, salt, r, p, key] = /^scrypt\$(\d+)\$([^$]+)\$(\d+)\$(\d+)\$([^$]*)$/.exec(stored) ?? [];
  return scrypt([N, r, p], salt, fromBase64(key));
};

const werkzeugPbkdf2: Reader = (stored) => {
  const [, digest, rounds, salt = '', key] = /^pbkdf2:(\w+):(\d+)\$([^$]+)\$([^$]*)$/.exec(stored) ?? [];
  return pbkdf2(digest, rounds, Buffer.from(salt), fromHex(key));
};

const werkzeugScrypt: Reader = (stored) => {
  const [, N, r, p, salt, key] = /^scrypt:(\d+):(\d+):(\d+)\$([^$]+)\$([^$]*)$/.exec(stored) ?? [];
  return scrypt([N, r, p], salt, fromHex(key));
};

/** A reader is given the text without the part of `start` that is in a group. */
export const LAYOUTS: { name: string; start: RegExp; read: Reader }[] = [
  { name: 'argon2', start: /^\$argon2/, read: argon2 },
  { name: 'bcrypt', start: /^\$2[aby]\$/, read: bcrypt },
  { name: 'PBKDF2', start: /^\$pbkdf2[-$]|^\{PBKDF2[-}]/i, read: modularPbkdf2 },
  { name: 'PBKDF2', start: /^(\{PBKDF2_SHA256\})/i, read: directoryServerPbkdf2 },
  { name: 'scrypt', start: /^(\$scrypt\$)/, read: modularScrypt },
  { name: 'Firebase', start: /^(\$firebase-scrypt\$)/, read: (rest) => modularScrypt(rest, true) },
  { name: 'bcrypt-sha256', start: /^(\$bcrypt-sha256\$)/, read: bcryptSha256 },
  { name: 'WordPress', start: /^(\$wp)\$/, read: (rest) => bcrypt(rest, WORDPRESS) },
  { name: 'phpass', start: /^\$[PH]\$/, read: phpass },
  { name: 'MD5-crypt', start: /^\$(?:1|apr1)\$/, read: md5Crypt },
  { name: 'SHA-crypt', start: /^\$[56]\$/, read: shaCrypt },
  { name: 'LDAP', start: /^\{S?(?:MD5|SHA\d*)\}/i, read: ldapDigest },
  { name: 'plain-text', start: CLEAR_TEXT, read: clearText },
  { name: 'ASP.NET Identity', start: /^A[A-Q][A-Za-z0-9+/]{16}/, read: aspNetIdentity },
  { name: 'Django PBKDF2', start: /^pbkdf2_/, read: djangoPbkdf2 },
  { name: 'Django scrypt', start: /^scrypt\$/, read: djangoScrypt },
  { name: 'Django argon2', start: /^(argon2)\$/, read: argon2 },
  { name: 'Django bcrypt', start: /^(bcrypt\$)/, read: bcrypt },
  {
    name: 'Django bcrypt',
    start: /^(bcrypt_sha256\$)/,
    read: (rest) => bcrypt(rest, { digest: 'sha256', encoding: 'hex' }),
  },
  { name: 'Werkzeug PBKDF2', start: /^pbkdf2:/, read: werkzeugPbkdf2 },
  { name: 'Werkzeug scrypt', start: /^scrypt:/, read: werkzeugScrypt },
  { name: 'bcrypt', start: /^(\{bcrypt(?:@[\w.-]+)?\})/i, read: bcrypt },
  { name: 'argon2', start: /^(\{argon2(?:@[\w.-]+)?\})/i, read: argon2 },
];
