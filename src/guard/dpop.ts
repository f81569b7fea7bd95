import { createHash, type X509Certificate } from 'node:crypto';
import { calculateJwkThumbprint, EmbeddedJWK, jwtVerify } from 'jose';
import { requireCertificate, X5T } from './certificate.ts';
import { ALGORITHMS, GuardError, type Scheme } from './refusal.ts';

/** How far a proof's `iat` may be from now, either way. The token endpoint allows the same. */
const PROOF_WINDOW_SECONDS = 300;

export interface ProofRequest {
  /** The `DPoP` header. */
  proof: string | undefined;
  method: string;
  /** The URL as the caller knows it. */
  url: string;
  token: string;
  /** The token's `cnf.jkt`. */
  jkt: string;
}

export function invalidProof(reason: string): GuardError {
  return new GuardError('invalid_dpop_proof', 'The DPoP proof is not valid.', { reason });
}

/**
 * The thumbprint that needs a proof, if the token is bound to a key. Throws if it came under the wrong scheme
 * (RFC 9449 §7.2), or without the certificate that it is bound to.
 */
export function boundKey(
  scheme: Scheme,
  claims: object,
  certificate: () => X509Certificate | undefined,
): string | undefined {
  const causeCode = 'wrong_scheme';
  const cnf = 'cnf' in claims ? claims.cnf : undefined;
  const hasCertificate = typeof cnf === 'object' && cnf !== null && X5T in cnf;
  if (hasCertificate) requireCertificate(cnf[X5T], certificate());
  if (cnf === undefined || (hasCertificate && Object.keys(cnf).length === 1)) {
    if (scheme === 'Bearer') return undefined;
    throw new GuardError('invalid_token', 'The token is not bound to a key. Send it as Bearer.', { scheme, causeCode });
  }
  const jkt = typeof cnf === 'object' && cnf !== null && 'jkt' in cnf ? cnf.jkt : undefined;
  if (scheme === 'DPoP' && typeof jkt === 'string') return jkt;
  throw new GuardError('invalid_token', 'The token is bound to a key, and needs a DPoP proof.', {
    scheme: 'DPoP',
    causeCode,
  });
}

/** RFC 9449 §4.3 compares normalised URLs without query and fragment. A WebSocket's handshake is HTTP. */
function target(url: unknown): string | undefined {
  if (typeof url !== 'string' || !URL.canParse(url)) return undefined;
  const { protocol, host, pathname } = new URL(url);
  return `${protocol.replace(/^ws/, 'http')}//${host}${pathname}`;
}

/** RFC 9449 §4.3. The caller has to refuse a `jti` that it has seen, until `expiresAt`. */
export async function verifyProof(request: ProofRequest): Promise<{ jti: string; expiresAt: Date }> {
  const { proof, method, url, token, jkt } = request;
  if (!proof) throw invalidProof('there is no DPoP header');
  const options = { typ: 'dpop+jwt', algorithms: ALGORITHMS, clockTolerance: PROOF_WINDOW_SECONDS };
  const { payload, protectedHeader } = await jwtVerify(proof, EmbeddedJWK, options).catch((error: unknown) => {
    throw invalidProof(`the proof does not verify: ${error}`);
  });
  const thumbprint = await calculateJwkThumbprint(protectedHeader.jwk ?? {}).catch(() => undefined);
  if (thumbprint !== jkt) throw invalidProof("the proof's key is not the token's");
  const { jti, htm, htu, iat, ath } = payload;
  if (typeof jti !== 'string' || !jti) throw invalidProof('the proof has no jti');
  if (htm !== method) throw invalidProof(`the proof's htm is not ${method}`);
  const expected = target(url);
  if (!expected || target(htu) !== expected) throw invalidProof(`the proof's htu is not ${expected}`);
  if (iat === undefined || Math.abs(Date.now() / 1000 - iat) >= PROOF_WINDOW_SECONDS) {
    throw invalidProof(`the proof's iat is not within ${PROOF_WINDOW_SECONDS} seconds of now`);
  }
  if (ath !== createHash('sha256').update(token).digest('base64url')) {
    throw invalidProof("the proof's ath is not the token's hash");
  }
  return { jti, expiresAt: new Date((iat + PROOF_WINDOW_SECONDS) * 1000) };
}
