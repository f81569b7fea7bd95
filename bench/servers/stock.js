// oidc-provider as it comes, with its memory store. It signs the tokens that Grantor does, and rotates refresh tokens.
import { generateKeyPairSync } from 'node:crypto';
import { createServer } from 'node:http';
import { Provider } from 'oidc-provider';
import { API, CALLBACK, CLIENT, KEY_CLIENT, SCOPE, TOKEN_TTL, USER } from '../fixture.js';

const port = Number(process.argv[2]);
const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
const DAY = 86_400;

const provider = new Provider(`http://127.0.0.1:${port}`, {
  jwks: { keys: [privateKey.export({ format: 'jwk' })] },
  cookies: { keys: [CLIENT.secret] },
  clients: [
    {
      client_id: CLIENT.id,
      client_secret: CLIENT.secret,
      grant_types: ['client_credentials', 'authorization_code', 'refresh_token'],
      redirect_uris: [CALLBACK],
    },
    {
      client_id: KEY_CLIENT,
      token_endpoint_auth_method: 'private_key_jwt',
      jwks: JSON.parse(process.argv[3]),
      grant_types: ['client_credentials'],
      response_types: [],
      redirect_uris: [],
    },
  ],
  routes: { authorization: '/authorize', introspection: '/introspect' },
  ttl: { ClientCredentials: TOKEN_TTL, AccessToken: TOKEN_TTL, IdToken: TOKEN_TTL, RefreshToken: DAY },
  findAccount: (_ctx, accountId) => ({ accountId, claims: () => ({ sub: accountId }) }),
  issueRefreshToken: () => true,
  rotateRefreshToken: true,
  features: {
    devInteractions: { enabled: false },
    clientCredentials: { enabled: true },
    introspection: { enabled: true, allowedPolicy: () => true },
    resourceIndicators: {
      useGrantedResource: () => true,
      getResourceServerInfo: (_ctx, api) => ({ scope: SCOPE, accessTokenFormat: api === API ? 'jwt' : 'opaque' }),
    },
  },
});

/** Only signed-in browsers are measured, so the first visit asks for nothing. */
async function signIn(req, res) {
  const grant = new provider.Grant({ accountId: USER.name, clientId: CLIENT.id });
  grant.addOIDCScope('openid');
  grant.addResourceScope(API, SCOPE);
  const result = { login: { accountId: USER.name }, consent: { grantId: await grant.save() } };
  await provider.interactionFinished(req, res, result);
}

const answer = provider.callback();
createServer((req, res) => (req.url.startsWith('/interaction/') ? signIn : answer)(req, res)).listen(port, '127.0.0.1');
