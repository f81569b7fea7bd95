// The key of the client that uses private_key_jwt, and its assertions.
import { generateKeyPairSync, randomUUID, sign } from 'node:crypto';
import { promisify } from 'node:util';
import { KEY_CLIENT } from './fixture.js';

const { privateKey, publicKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
const signOffThread = promisify(sign);
const encode = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');
const HEADER = { alg: 'RS256', kid: 'bench' };

export const ASSERTION_TTL = 300;
export const CLIENT_JWKS = { keys: [{ ...publicKey.export({ format: 'jwk' }), ...HEADER, use: 'sig' }] };

export function assertions(aud, count) {
  const iat = Math.floor(Date.now() / 1000);
  const assertion = async () => {
    const claims = { iss: KEY_CLIENT, sub: KEY_CLIENT, aud, jti: randomUUID(), iat, exp: iat + ASSERTION_TTL };
    const signed = `${encode(HEADER)}.${encode(claims)}`;
    return `${signed}.${(await signOffThread('sha256', Buffer.from(signed), privateKey)).toString('base64url')}`;
  };
  return Promise.all(Array.from({ length: count }, assertion));
}
