import { createPrivateKey } from 'node:crypto';
import { SignJWT } from 'jose';
import type { AppleUpstream } from './index.ts';

/** Apple allows six months. One for each request leaves nothing to renew. */
export function clientSecret({ client_id, team_id, key_id, private_key, url }: AppleUpstream): Promise<string> {
  return new SignJWT()
    .setProtectedHeader({ alg: 'ES256', kid: key_id })
    .setIssuer(team_id)
    .setSubject(client_id)
    .setAudience(url)
    .setIssuedAt()
    .setExpirationTime('5m')
    .sign(createPrivateKey(private_key));
}
