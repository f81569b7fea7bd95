import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import { expect, test } from 'vitest';
import { createGuard } from '../../src/guard/index.ts';
import { NOTES } from '../support/fixture.js';
import { listen } from './api.js';

const { publicKey, privateKey } = await generateKeyPair('ES256');

// A stand-in for other products, with the claims that their manuals give.
test.each([
  [{ sub: 'someone' }, true],
  [{ sub: 'auth0|42', gty: 'password' }, true],
  [{ sub: 'app' }, false],
  [{ sub: 'app@clients' }, false],
  [{ sub: '42', gty: 'client-credentials' }, false],
  [{ sub: '42', idtyp: 'app' }, false],
  [{ sub: '42', preferred_username: 'service-account-app' }, false],
])("another issuer's token with %j is a user's: %s", async (claims, isUsers) => {
  const keys = [{ ...(await exportJWK(publicKey)), kid: 'k', alg: 'ES256' }];
  const { url } = await listen((_req, res) => res.end(JSON.stringify({ issuer: url, jwks_uri: `${url}/jwks`, keys })));
  const token = await new SignJWT({ iss: url, aud: NOTES, client_id: 'app', jti: '1', ...claims })
    .setProtectedHeader({ alg: 'ES256', typ: 'at+jwt', kid: 'k' })
    .setIssuedAt()
    .setExpirationTime('5m')
    .sign(privateKey);
  const outcome = await createGuard({ issuer: url, audience: NOTES })
    .verify(token, { user: true })
    .catch((error) => error);
  expect(outcome).toMatchObject(isUsers ? { subject: claims.sub } : { status: 403 });
});
