import { createPrivateKey, randomBytes, sign } from 'node:crypto';
import { promisify } from 'node:util';
import type { KeyRing } from '../../core/keys/ring.ts';
import type { Services } from '../../core/services.ts';
import { clientTokenClaims } from '../../core/tokens/claims.ts';
import { audienceFor, audiencesOf, grantableScopes } from '../../core/tokens/scope.ts';
import { epochSeconds } from '../../platform/clock.ts';
import type { Client } from '../../platform/config/types.ts';
import { noteToken } from '../usage.ts';

type Sign = (claims: object) => Promise<string>;

const signOffThread = promisify(sign);
const encode = (value: object): string => Buffer.from(JSON.stringify(value)).toString('base64url');

/** With `node:crypto`, which costs the event loop less than the WebCrypto that jose uses. */
function signerOf({ keys, accessTokenAlgorithm: alg }: KeyRing): Sign | undefined {
  const active = [...keys.values()].find((key) => key.algorithm === alg && key.privateJwk);
  if (!active?.privateJwk || (alg !== 'RS256' && alg !== 'ES256')) return undefined;
  const key = createPrivateKey({ key: { ...active.privateJwk }, format: 'jwk' });
  const header = encode({ alg, typ: 'at+jwt', kid: active.kid });
  return async (claims) => {
    const signed = `${header}.${encode(claims)}`;
    const signature = await signOffThread('sha256', Buffer.from(signed), { key, dsaEncoding: 'ieee-p1363' });
    return `${signed}.${signature.toString('base64url')}`;
  };
}

/** Answers client credentials where the client gets all that it asks for. */
export function clientTokens(
  services: Services,
): (client: Client, form: Map<string, string>) => Promise<object | undefined> {
  const { config } = services;
  const signClaims = signerOf(services.ring);
  return async (client, form) => {
    const { client_id, access_ttl } = client;
    if (!signClaims || !client.grant_types.includes('client_credentials')) return;
    if (client.dpop_bound_access_tokens || client.tls_client_certificate_bound_access_tokens) return;
    const asked = new Set(form.get('scope')?.split(' '));
    const audiences = audiencesOf(config, client);
    const aud = form.get('resource') ?? audienceFor(config, audiences, asked);
    if (aud === undefined || !audiences.includes(aud)) return;
    const scopes = grantableScopes(config, client, [aud], 'the client', asked);
    if (scopes.length < asked.size) return;

    const [scope, iat] = [scopes.join(' '), epochSeconds()];
    const access_token = await signClaims({
      ...clientTokenClaims(config, client, aud),
      jti: randomBytes(32).toString('base64url'),
      sub: client_id,
      iat,
      exp: iat + access_ttl,
      scope,
      client_id,
      iss: config.issuer,
      aud,
    });
    const answer = { access_token, expires_in: access_ttl, token_type: 'Bearer', scope };
    noteToken(services, client, 'client_credentials', aud, answer);
    return answer;
  };
}
