// The file is looked at for each check, and not with the config: a mistake in that must not keep an old list in force.
import { once } from 'node:events';
import { stat } from 'node:fs/promises';
import { extname } from 'node:path';
import { Worker } from 'node:worker_threads';
import { AsnConvert } from '@peculiar/asn1-schema';
import { CertificateList, type DistributionPointName, IssuingDistributionPoint } from '@peculiar/asn1-x509';
import { Cause } from '../cause.ts';
import { UnreadableFile } from '../config/files.ts';
import { CERTIFICATE_REVOKED, REVOCATION_UNKNOWN } from './causes.ts';
import type { SplitList } from './list-worker.ts';
import { isSameName } from './names.ts';
import { MAX_LIST_BYTES, readDer, type Trust } from './trust.ts';
import { CRLDistributionPointsExtension, X509Certificate, X509Crl } from './x509.ts';

const SCOPE = '2.5.29.28';
const WORKER = new URL(`./list-worker${extname(import.meta.url)}`, import.meta.url);

const urisOf = (point: DistributionPointName | undefined): string[] =>
  point?.fullName?.flatMap((name) => name.uniformResourceIdentifier ?? []) ?? [];
const serialKey = (hex: string): string => hex.toLowerCase().replace(/^0+/, '');

class RevocationList {
  readonly issuer: string;
  readonly nextUpdate: Date | undefined;
  readonly #list: X509Crl;
  readonly #serials: Set<string>;
  readonly #scope: IssuingDistributionPoint | undefined;
  /** A delta list is one: it says who is revoked, and not who is not. */
  readonly #hasUnknownLimit: boolean;
  /** By public key. Only CAs that `ca_file` vouches for get here. */
  readonly #signedBy = new Map<string, Promise<boolean>>();

  constructor({ serials, rest, signed }: SplitList) {
    const list = new X509Crl(Object.assign(AsnConvert.parse(rest, CertificateList), { tbsCertListRaw: signed }));
    const scope = list.getExtension(SCOPE);
    this.issuer = list.issuer;
    this.nextUpdate = list.nextUpdate;
    this.#list = list;
    this.#serials = new Set(serials.map(serialKey));
    this.#scope = scope ? AsnConvert.parse(scope.value, IssuingDistributionPoint) : undefined;
    this.#hasUnknownLimit = list.extensions.some(({ type, critical }) => critical && type !== SCOPE);
  }

  get isStale(): boolean {
    return !(this.nextUpdate && new Date() <= this.nextUpdate);
  }

  /** Given a certificate in place of its key, the library would take the algorithm from that certificate's signature. */
  isSignedBy({ publicKey }: X509Certificate): Promise<boolean> {
    const key = publicKey.toString('base64');
    const found = this.#signedBy.get(key) ?? this.#list.verify({ publicKey }).catch(() => false);
    this.#signedBy.set(key, found);
    return found;
  }

  has({ serialNumber }: X509Certificate): boolean {
    return this.#serials.has(serialKey(serialNumber));
  }

  /** Whether it would name this certificate if that were revoked (RFC 5280 6.3.3). A CA may split its list. */
  covers(certificate: X509Certificate, isAuthority: boolean): boolean {
    if (this.#hasUnknownLimit) return false;
    const scope = this.#scope;
    if (!scope) return true;
    if (scope.onlySomeReasons || scope.indirectCRL || scope.onlyContainsAttributeCerts) return false;
    if (isAuthority ? scope.onlyContainsUserCerts : scope.onlyContainsCACerts) return false;
    const points = certificate.getExtension(CRLDistributionPointsExtension)?.distributionPoints;
    if (!scope.distributionPoint || !points) return true;
    const own = points.flatMap(({ distributionPoint }) => urisOf(distributionPoint));
    return urisOf(scope.distributionPoint).some((uri) => own.includes(uri));
  }
}

async function readLists(file: string): Promise<RevocationList[] | Cause> {
  try {
    const workerData = await readDer(file, 'X509 CRL', MAX_LIST_BYTES);
    const [lists]: SplitList[][] = await once(new Worker(WORKER, { workerData, execArgv: [] }), 'message');
    return (lists ?? []).map((list) => new RevocationList(list));
  } catch (error) {
    const fault =
      error instanceof UnreadableFile
        ? error.message
        : `could not be read as a revocation list (${Object(error).code ?? 'it is malformed'})`;
    return REVOCATION_UNKNOWN({ reason: `crl_file ${fault}` });
  }
}

const files = new Map<string, { stamp: string; lists: ReturnType<typeof readLists> }>();

async function listsIn(file: string): ReturnType<typeof readLists> {
  const found = await stat(file).catch(() => undefined);
  const stamp = found ? `${found.dev} ${found.ino} ${found.size} ${found.mtimeMs} ${found.ctimeMs}` : 'missing';
  const known = files.get(file);
  if (known?.stamp === stamp) return known.lists;
  const lists = readLists(file);
  files.set(file, { stamp, lists });
  return lists;
}

function stale({ issuer, nextUpdate }: RevocationList): Cause {
  const fault = nextUpdate ? `is stale since ${nextUpdate.toISOString()}` : 'has no nextUpdate';
  return REVOCATION_UNKNOWN({ reason: `the revocation list of ${issuer} ${fault}` });
}

const namedAs = (lists: RevocationList[], name: string): RevocationList[] =>
  lists.filter(({ issuer }) => issuer === name || isSameName(issuer, name));

/** A CA that is above another in `ca_file` needs no list, but one in its name has to be its own. */
async function whyUnlisted(lists: RevocationList[], authorities: X509Certificate[]): Promise<Cause | undefined> {
  for (const ca of authorities) {
    const named = namedAs(lists, ca.subject);
    const isAbove = authorities.some(({ issuer, subject }) => issuer === ca.subject && subject !== issuer);
    if (isAbove && named.length === 0) continue;
    if ((await Promise.all(named.map((list) => list.isSignedBy(ca)))).includes(true)) continue;
    return REVOCATION_UNKNOWN({ reason: `crl_file has no list that ${ca.subject} of ca_file signed` });
  }
  return undefined;
}

/** What is wrong with the file itself, whoever comes. */
export async function whyUnusable(file: string, authorities: Trust['authorities']): Promise<Cause | undefined> {
  const lists = await listsIn(file);
  if (lists instanceof Cause) return lists;
  const old = lists.find(({ issuer }) => lists.every((list) => list.issuer !== issuer || list.isStale));
  if (old) return stale(old);
  return whyUnlisted(
    lists,
    authorities.map((pem) => new X509Certificate(pem)),
  );
}

/** `path` begins with the caller's own certificate, whose CA must have a list. One further up counts if it is there. */
export async function whyRevoked(path: X509Certificate[], file: string): Promise<Cause | undefined> {
  const lists = await listsIn(file);
  if (lists instanceof Cause) return lists;
  for (const [place, certificate] of path.entries()) {
    const issuer = path[place + 1];
    if (!issuer && certificate.issuer === certificate.subject) break;
    const named = namedAs(lists, certificate.issuer);
    if (place > 0 && named.length === 0) continue;
    const signed: RevocationList[] = [];
    // Where `ca_file` leaves out the root, its list cannot be verified. It can only refuse, so it counts all the same.
    for (const list of named) if (!issuer || (await list.isSignedBy(issuer))) signed.push(list);
    if (signed.some((list) => list.has(certificate))) {
      const what = place === 0 ? 'the certificate' : 'a CA above the certificate';
      return CERTIFICATE_REVOKED({ reason: `${what} is revoked (serial number ${certificate.serialNumber})` });
    }
    const [first, ...others] = signed.filter((list) => list.covers(certificate, place > 0));
    if (!first)
      return REVOCATION_UNKNOWN({ reason: `crl_file has no complete list that ${certificate.issuer} signed` });
    if (first.isStale && others.every((list) => list.isStale)) return stale(first);
  }
  return undefined;
}
