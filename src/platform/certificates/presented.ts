import { X509Certificate } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { type DetailedPeerCertificate, TLSSocket } from 'node:tls';
import { MAX_CHAIN, parseCertificateHeader } from '../../guard/certificate.ts';
import { Cause } from '../cause.ts';
import type { Config } from '../config/types.ts';
import { subnetMatcher } from '../http/exchange.ts';
import { CERTIFICATE_HEADER_IGNORED, CERTIFICATE_UNREADABLE, NO_CERTIFICATE } from './causes.ts';

/** The caller has proved that it holds the key of `certificate`. Nothing else is known of any of these. */
export interface Presented {
  certificate: X509Certificate;
  intermediates: X509Certificate[];
}

/** The connections of the listener that asks for a certificate. */
const handshakes = new WeakMap<object, X509Certificate[]>();

export function noteHandshake({ socket }: IncomingMessage): void {
  if (handshakes.has(socket) || !(socket instanceof TLSSocket)) return;
  const chain = new Set<DetailedPeerCertificate>();
  // A root is its own issuer.
  let one: DetailedPeerCertificate | undefined = socket.getPeerCertificate(true);
  for (; one?.raw && !chain.has(one) && chain.size < MAX_CHAIN; one = one.issuerCertificate) chain.add(one);
  handshakes.set(
    socket,
    [...chain].map(({ raw }) => new X509Certificate(raw)),
  );
}

function presented([certificate, ...intermediates]: X509Certificate[]): Presented | undefined {
  return certificate && { certificate, intermediates };
}

/** The request's client certificate, or why it has none. */
export function presentedBy(config: Config, { socket, headers }: IncomingMessage): Presented | Cause {
  // No header counts on our own listener: a trusted proxy that only passes the bytes on has overwritten nothing.
  const handshake = handshakes.get(socket);
  if (handshake) return presented(handshake) ?? NO_CERTIFICATE({ reason: 'the TLS handshake had no certificate' });
  const header = config.client_certificates?.header;
  const value = header && headers[header.toLowerCase()];
  if (!value) return NO_CERTIFICATE({ reason: 'the request came with no client certificate' });
  if (!subnetMatcher(config.trusted_proxies)(socket.remoteAddress ?? '')) {
    return CERTIFICATE_HEADER_IGNORED({ reason: `${header} did not come from one of trusted_proxies` });
  }
  return (
    presented(parseCertificateHeader(String(value))) ??
    CERTIFICATE_UNREADABLE({ reason: `${header} does not hold one certificate chain` })
  );
}

/** For comparing with a token's `cnf`, where it does not matter who issued it. */
export function certificateOf(config: Config, req: IncomingMessage): X509Certificate | undefined {
  const found = presentedBy(config, req);
  return found instanceof Cause ? undefined : found.certificate;
}
