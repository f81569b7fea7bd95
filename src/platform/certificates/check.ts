// The one check of a certificate, for people and for clients. Import it when it is first needed.
import { X509Certificate } from 'node:crypto';
import type { Cause } from '../cause.ts';
import {
  CERTIFICATE_EXPIRED,
  CERTIFICATE_UNREADABLE,
  CERTIFICATE_UNSUITABLE,
  CERTIFICATE_UNTRUSTED,
} from './causes.ts';
import type { Presented } from './presented.ts';
import { whyRevoked } from './revocation.ts';
import type { Trust } from './trust.ts';
import {
  BasicConstraintsExtension,
  ExtendedKeyUsageExtension,
  KeyUsageFlags,
  KeyUsagesExtension,
  X509Certificate as Parsed,
} from './x509.ts';

/** Client authentication, smart card logon, and any purpose. */
const PURPOSES = ['1.3.6.1.5.5.7.3.2', '1.3.6.1.4.1.311.20.2.2', '2.5.29.37.0'];
/** Key usage, alternative names, basic constraints, policies and extended key usage. */
const UNDERSTOOD = ['2.5.29.15', '2.5.29.17', '2.5.29.19', '2.5.29.32', '2.5.29.37'];
const NAME_CONSTRAINTS = '2.5.29.30';
const MIN_RSA_BITS = 2048;
/** A caller could send intermediates that all sign each other, which makes hundreds of paths. */
const MAX_SIGNATURES = 32;

const authoritiesByTrust = new WeakMap<Trust, X509Certificate[]>();
const parsedByCertificate = new WeakMap<X509Certificate, Parsed>();

function authoritiesOf(trust: Trust): X509Certificate[] {
  const found = authoritiesByTrust.get(trust) ?? trust.authorities.map((pem) => new X509Certificate(pem));
  authoritiesByTrust.set(trust, found);
  return found;
}

/** Node reads signatures and names, and the library the extensions. */
export function parsed(certificate: X509Certificate): Parsed {
  const found = parsedByCertificate.get(certificate) ?? new Parsed(new Uint8Array(certificate.raw));
  parsedByCertificate.set(certificate, found);
  return found;
}

/** Each chain of good signatures to `ca_file`. It goes as far up as that file does, so that all of its CAs are judged. */
function pathsOf({ certificate, intermediates }: Presented, authorities: X509Certificate[]): X509Certificate[][] {
  const sent = intermediates.filter((one) => !authorities.some(({ raw }) => raw.equals(one.raw)));
  let signatures = 0;
  const extend = (path: X509Certificate[], last: X509Certificate): X509Certificate[][] => {
    const isTrusted = authorities.includes(last);
    if (isTrusted && last.checkIssued(last)) return [path];
    const issuers = (isTrusted ? authorities : [...authorities, ...sent])
      .filter((issuer) => !path.includes(issuer) && last.checkIssued(issuer))
      .filter((issuer) => ++signatures <= MAX_SIGNATURES && last.verify(issuer.publicKey));
    if (isTrusted && issuers.length === 0) return signatures <= MAX_SIGNATURES ? [path] : [];
    return issuers.flatMap((issuer) => extend([...path, issuer], issuer));
  };
  return extend([certificate], certificate);
}

function isWellSigned({ signatureAlgorithm }: Parsed): boolean {
  const { name, hash }: { name?: string; hash?: { name: string } } = signatureAlgorithm;
  return hash ? /^SHA-(256|384|512)$/.test(hash.name) : /^Ed(25519|448)$/.test(name ?? '');
}

/** `place` counts from the caller's own certificate, which is 0. The signature on the last one proves nothing. */
function faultOf(certificate: X509Certificate, place: number, isLast: boolean): Cause | undefined {
  const one = parsed(certificate);
  const what = place === 0 ? 'the certificate' : 'a CA above the certificate';
  const unsuitable = (fault: string): Cause => CERTIFICATE_UNSUITABLE({ reason: `${what} ${fault}` });
  const untrusted = (fault: string): Cause => CERTIFICATE_UNTRUSTED({ reason: `${what} ${fault}` });

  const constraints = one.getExtension(BasicConstraintsExtension);
  if (place === 0 && constraints?.ca) return unsuitable("is a CA's own");
  if (place > 0 && !certificate.ca) return untrusted('is not allowed to issue certificates');
  if (place - 1 > (constraints?.pathLength ?? Infinity)) return untrusted('allows fewer CAs below it');
  // RFC 5280 4.2: a limit that is not enforced must not be passed over.
  const unknown = one.extensions.find(
    ({ type, critical }) => type === NAME_CONSTRAINTS || (critical && !UNDERSTOOD.includes(type)),
  );
  if (unknown) return untrusted(`has the extension ${unknown.type}, which Grantor cannot enforce`);
  if (!isLast && !isWellSigned(one)) return untrusted('is signed with a weak or unknown algorithm, such as SHA-1');
  if ((certificate.publicKey.asymmetricKeyDetails?.modulusLength ?? Infinity) < MIN_RSA_BITS) {
    return untrusted(`has a key of fewer than ${MIN_RSA_BITS} bits`);
  }

  const now = new Date();
  if (!(one.notBefore <= now)) {
    return CERTIFICATE_EXPIRED({ reason: `${what} is not valid before ${one.notBefore.toISOString()}` });
  }
  if (!(now <= one.notAfter))
    return CERTIFICATE_EXPIRED({ reason: `${what} expired at ${one.notAfter.toISOString()}` });

  const usage = one.getExtension(KeyUsagesExtension);
  if (place === 0 && usage && !(usage.usages & KeyUsageFlags.digitalSignature)) {
    return unsuitable('has a key usage without digitalSignature');
  }
  const purposes = one.getExtension(ExtendedKeyUsageExtension)?.usages;
  if (purposes && !purposes.some((purpose) => PURPOSES.includes(String(purpose)))) {
    return unsuitable('has an extended key usage without clientAuth');
  }
  return undefined;
}

async function faultOfPath(path: X509Certificate[], { crl_file }: Trust): Promise<Cause | undefined> {
  try {
    const fault = path.map((one, place) => faultOf(one, place, place === path.length - 1)).find(Boolean);
    if (fault) return fault;
  } catch {
    return CERTIFICATE_UNREADABLE({ reason: 'the certificate or a CA above it has a malformed field' });
  }
  return crl_file === undefined ? undefined : whyRevoked(path.map(parsed), crl_file);
}

/** Undefined if the certificate is good now. A renewed CA gives several paths, and one good one will do. */
export async function whyRefused(presented: Presented, trust: Trust): Promise<Cause | undefined> {
  let first: Cause | undefined;
  for (const path of pathsOf(presented, authoritiesOf(trust))) {
    const fault = await faultOfPath(path, trust);
    if (!fault) return undefined;
    first ??= fault;
  }
  return first ?? CERTIFICATE_UNTRUSTED({ reason: 'no chain of signatures leads from the certificate to ca_file' });
}
