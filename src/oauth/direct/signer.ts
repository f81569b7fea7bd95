import { createPrivateKey, randomBytes, sign } from 'node:crypto';
import { promisify } from 'node:util';
import type { KeyRing } from '../../core/keys/ring.ts';
import type { Services } from '../../core/services.ts';
import { epochSeconds } from '../../platform/clock.ts';
import type { Algorithm, Client } from '../../platform/config/types.ts';

type Sign = (claims: object) => Promise<string>;

const signOffThread = promisify(sign);
const encode = (value: object): string => Buffer.from(JSON.stringify(value)).toString('base64url');

/** With `node:crypto`, which costs the event loop less than the WebCrypto that jose uses. */
function signerOf({ keys }: KeyRing, alg: Algorithm, typ?: string): Sign | undefined {
  const active = [...keys.values()].find((key) => key.algorithm === alg && key.privateJwk);
  if (!active?.privateJwk || (alg !== 'RS256' && alg !== 'ES256')) return undefined;
  const key = createPrivateKey({ key: { ...active.privateJwk }, format: 'jwk' });
  // Node takes ten times as long to make out a key that comes with options.
  const signingKey = alg === 'ES256' ? ({ key, dsaEncoding: 'ieee-p1363' } as const) : key;
  const header = encode({ alg, typ, kid: active.kid });
  return async (claims) => {
    const signed = `${header}.${encode(claims)}`;
    const signature = await signOffThread('sha256', Buffer.from(signed), signingKey);
    return `${signed}.${signature.toString('base64url')}`;
  };
}

export interface Signer {
  accessToken(client: Client, terms: { sub: string; aud: string; scope: string }, claims: object): Promise<string>;
  idToken(client: Client, claims: object): Promise<string>;
}

/** Undefined for an algorithm that is left to the provider. */
export function signerFor({ config: { issuer: iss }, ring }: Services): Signer | undefined {
  const [signAccess, signId] = [signerOf(ring, ring.accessTokenAlgorithm, 'at+jwt'), signerOf(ring, 'RS256')];
  if (!signAccess || !signId) return undefined;
  return {
    accessToken({ client_id, access_ttl }, { sub, aud, scope }, claims) {
      const [jti, iat] = [randomBytes(32).toString('base64url'), epochSeconds()];
      return signAccess({ ...claims, jti, sub, iat, exp: iat + access_ttl, scope, client_id, iss, aud });
    },
    idToken({ client_id, access_ttl }, claims) {
      const iat = epochSeconds();
      return signId({ ...claims, aud: client_id, exp: iat + access_ttl, iat, iss });
    },
  };
}
