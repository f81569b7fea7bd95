import { createHash, X509Certificate } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { BlockList, isIP } from 'node:net';
import { TLSSocket } from 'node:tls';
import { GuardError } from './refusal.ts';

/** The member of `cnf` that names a certificate (RFC 8705 §3.1). */
export const X5T = 'x5t#S256';
export const HEADER_NAME = /^[a-z\d]+(-[a-z\d]+)*$/i;
/** A certificate and its intermediates. */
export const MAX_CHAIN = 6;
const MAX_HEADER_LENGTH = 32 * 1024;

const PEM = /-----BEGIN CERTIFICATE-----([^-]*)-----END CERTIFICATE-----/g;

function fromBase64(text: string): X509Certificate {
  const base64 = text.replace(/\s/g, '');
  const certificate = new X509Certificate(Buffer.from(base64, 'base64'));
  // Both decoders pass over what they do not understand.
  if (certificate.raw.toString('base64') !== base64) throw new Error('There is more than a certificate');
  return certificate;
}

/**
 * URL-encoded PEM with the caller's own certificate first, or one certificate as base64. Anything else gives none.
 * So does a repeated header, whose values Node joins with a comma: one of them would be the caller's own text.
 */
export function parseCertificateHeader(value: string): X509Certificate[] {
  if (value.length > MAX_HEADER_LENGTH) return [];
  try {
    const text = decodeURIComponent(value);
    const blocks = [...text.matchAll(PEM)].map(([, base64 = '']) => base64);
    if (blocks.length === 0) return [fromBase64(text)];
    return blocks.length > MAX_CHAIN || text.replace(PEM, '').trim() ? [] : blocks.map(fromBase64);
  } catch {
    return [];
  }
}

/** RFC 8705 §3. The certificate's issuer and dates play no part: the handshake proved that the caller has its key. */
export function requireCertificate(thumbprint: unknown, certificate: X509Certificate | undefined): void {
  if (certificate && createHash('sha256').update(certificate.raw).digest('base64url') === thumbprint) return;
  throw new GuardError('invalid_token', 'The token is bound to a client certificate, and needs that certificate.', {
    reason: `the token is bound to a certificate, and the request came with ${certificate ? 'another' : 'none'}`,
    causeCode: 'wrong_certificate',
  });
}

const familyOf = (address: string): 'ipv4' | 'ipv6' => (address.includes(':') ? 'ipv6' : 'ipv4');

export function isSubnet(value: unknown): boolean {
  const [, address = '', prefix = '0'] = (typeof value === 'string' && /^([^/%]+)(?:\/(\d+))?$/.exec(value)) || [];
  return isIP(address) !== 0 && Number(prefix) <= (isIP(address) === 4 ? 32 : 128);
}

/** A trusted proxy speaks through its header alone, as a certificate on its connection would be its own. */
export function certificateFinder(
  header: string | undefined,
  trustedProxies: readonly string[] = [],
): (req: IncomingMessage) => X509Certificate | undefined {
  const proxies = new BlockList();
  for (const [address = '', prefix] of trustedProxies.map((subnet) => subnet.split('/'))) {
    if (prefix === undefined) proxies.addAddress(address, familyOf(address));
    else proxies.addSubnet(address, Number(prefix), familyOf(address));
  }
  return ({ socket, headers }) => {
    const peer = socket.remoteAddress;
    if (header && peer && proxies.check(peer, familyOf(peer))) {
      return parseCertificateHeader(String(headers[header.toLowerCase()] ?? ''))[0];
    }
    return socket instanceof TLSSocket ? socket.getPeerX509Certificate() : undefined;
  };
}
