import { randomUUID } from 'node:crypto';
import { SignJWT } from 'jose';
import type { KeyRing } from '../../core/keys/ring.ts';
import type { Notice } from '../../core/users/logout-notices.ts';

const LOGOUT_EVENT = 'http://schemas.openid.net/event/backchannel-logout';

/** Signed like an ID token, since an app checks both with the same settings. Each attempt gets a fresh one. */
export async function logoutToken(issuer: string, ring: KeyRing, { clientId, userId, sid }: Notice): Promise<string> {
  const key = [...ring.keys.values()].find(({ algorithm, privateJwk }) => algorithm === 'RS256' && privateJwk);
  if (!key?.privateJwk) throw new Error('There is no active RS256 key');
  return new SignJWT({ events: { [LOGOUT_EVENT]: {} }, sid: sid ?? undefined })
    .setProtectedHeader({ alg: 'RS256', typ: 'logout+jwt', kid: key.kid })
    .setIssuer(issuer)
    .setAudience(clientId)
    .setSubject(userId)
    .setJti(randomUUID())
    .setIssuedAt()
    .setExpirationTime('2 minutes')
    .sign({ ...key.privateJwk });
}
