import { existsSync, readdirSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { type ConnectionOptions, checkServerIdentity, createSecureContext, rootCertificates } from 'node:tls';
import { Refusal } from '../../refusal.ts';
import { reasonOf } from '../errors.ts';
import { badKeyword, type Environment, inHome, oneOf, readFileOf } from './keywords.ts';
import type { Keywords } from './url.ts';

/** Where Debian, Red Hat, SUSE, and Alpine or macOS keep the system's CAs. */
const SYSTEM_BUNDLES = [
  '/etc/ssl/certs/ca-certificates.crt',
  '/etc/pki/tls/certs/ca-bundle.crt',
  '/etc/ssl/ca-bundle.pem',
  '/etc/ssl/cert.pem',
];

/** libpq's six ("SSL Support"), and the pg driver's `no-verify`. */
export function sslModeOf(keywords: Keywords) {
  const system = keywords.get('sslrootcert') === 'system';
  const direct = oneOf(keywords, 'sslnegotiation', ['postgres', 'direct']) === 'direct';
  const mode =
    oneOf(keywords, 'sslmode', ['disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full', 'no-verify']) ??
    (system || direct ? 'verify-full' : 'prefer');
  if (system && mode !== 'verify-full') throw badKeyword('sslmode', 'must be verify-full with sslrootcert=system');
  if (direct && ['disable', 'allow', 'prefer'].includes(mode)) {
    throw badKeyword('sslmode', 'must be require or stronger with sslnegotiation=direct');
  }
  return mode;
}

/** The ways to try for one host, in order. The files are read each time, so that a renewed certificate is used. */
export function tlsAttempts(keywords: Keywords, env: Environment, host: string): (ConnectionOptions | false)[] {
  const mode = sslModeOf(keywords);
  if (mode === 'disable') return [false];
  const fileOf = (key: string, usual: string): string | undefined =>
    keywords.get(key) ?? [inHome(env, `.postgresql/${usual}`)].find(existsSync);
  const version = (key: string) => oneOf(keywords, key, ['TLSv1', 'TLSv1.1', 'TLSv1.2', 'TLSv1.3']);

  const root = mode === 'no-verify' ? undefined : fileOf('sslrootcert', 'root.crt');
  const cert = keywords.get('sslcertmode') === 'disable' ? undefined : fileOf('sslcert', 'postgresql.crt');
  const key = cert && (fileOf('sslkey', 'postgresql.key') ?? cert);
  if (!cert && keywords.has('sslkey')) readFileOf('sslkey', keywords.get('sslkey') ?? '');
  const lists = root ? [fileOf('sslcrl', 'root.crl') ?? [], filesIn(keywords.get('sslcrldir'), /\.r\d+$/)].flat() : [];
  const files = {
    ca: root === 'system' ? systemCas(env) : root && blocksOf('sslrootcert', root, 'CERTIFICATE'),
    crl: lists.flatMap((file) => blocksOf('sslcrl', file, 'X509 CRL')),
    cert: cert && readFileOf('sslcert', cert).toString(),
    key: key && readFileOf('sslkey', key).toString(),
    passphrase: keywords.get('sslpassword'),
    minVersion: version('ssl_min_protocol_version'),
    maxVersion: version('ssl_max_protocol_version'),
  };
  // With no root of its own, verify-ca trusts the public CAs. They sign for anyone, so the name has to be checked.
  const checksName = mode === 'verify-full' || (mode === 'verify-ca' && !root);
  const tls: ConnectionOptions = {
    secureContext: contextOf(files),
    rejectUnauthorized: checksName || root !== undefined,
    checkServerIdentity: (_, peer) => {
      // Unlike Node, libpq finds an IP address in the common name or among the DNS names too.
      const names = peer.subjectaltname ?? '';
      const spelt =
        names.split(', ').includes(`DNS:${host}`) || (!/DNS:|IP Address:/.test(names) && peer.subject?.CN === host);
      return checksName && !spelt ? checkServerIdentity(host, peer) : undefined;
    },
  };
  if (mode === 'allow') return [false, tls];
  return mode === 'prefer' ? [tls, false] : [tls];
}

let latest: { source: string; context: ConnectionOptions['secureContext'] } | undefined;

/** Parsing the system's CAs takes too long to repeat for each connection. */
function contextOf(files: ConnectionOptions): ConnectionOptions['secureContext'] {
  const source = JSON.stringify(files);
  try {
    if (latest?.source !== source) latest = { source, context: createSecureContext(files) };
    return latest.context;
  } catch (error) {
    throw new Refusal(`The sslcert, sslkey, sslpassword or sslcrl of database_url cannot be used: ${reasonOf(error)}.`);
  }
}

/** Node would take a file with no certificate in silence, and read only the first of several revocation lists. */
function blocksOf(key: string, file: string, label: string): string[] {
  const block = new RegExp(`-----BEGIN (?:TRUSTED )?${label}-----[^-]+-----END [A-Z\\d ]+-----`, 'g');
  const blocks = readFileOf(key, file).toString().match(block);
  if (!blocks) throw badKeyword(key, `names ${file}, which holds no ${label} in PEM form`);
  return blocks;
}

/** What OpenSSL would trust, and what was added for Node. A system with no CAs gets Node's own. */
function systemCas(env: Environment): string[] {
  const bundle = env.SSL_CERT_FILE || SYSTEM_BUNDLES.find(existsSync);
  const hashed = (env.SSL_CERT_DIR?.split(delimiter) ?? [])
    .filter(existsSync)
    .flatMap((folder) => filesIn(folder, /\.\d+$/));
  const files = [bundle ?? [], hashed, env.NODE_EXTRA_CA_CERTS || []].flat().filter(existsSync);
  return [...(bundle ? [] : rootCertificates), ...files.map((file) => readFileOf('sslrootcert', file).toString())];
}

function filesIn(folder: string | undefined, name: RegExp): string[] {
  if (!folder) return [];
  try {
    return readdirSync(folder).flatMap((file) => (name.test(file) ? join(folder, file) : []));
  } catch (error) {
    throw new Refusal(`A folder of certificates for database_url cannot be read: ${reasonOf(error)}.`);
  }
}
