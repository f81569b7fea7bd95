import { createHash, type KeyObject } from 'node:crypto';
import { type Configuration, ExternalSigningKey, type KoaContextWithOIDC, Provider } from 'oidc-provider';
import type { PublishedKey } from '../core/keys/ring.ts';
import type { Services } from '../core/services.ts';
import { claimsByScope } from '../core/tokens/claims.ts';
import { CODE_SECONDS } from '../core/tokens/codes.ts';
import { cookieScope } from '../platform/http/issuer.ts';
import { adapters, detectReplaysAtomically } from './adapters/index.ts';
import { INTERACTION_SECONDS } from './adapters/interactions.ts';
import { sessionSeconds } from './adapters/sessions.ts';
import { authorizationSettings } from './authorization.ts';
import { fetchSettings } from './client-fetch.ts';
import { clientAuthMethods, clientSettings, rememberClients } from './clients.ts';
import { DEVICE_SECONDS, deviceFlow } from './device-settings.ts';
import { catchProviderErrors } from './errors.ts';
import { registerGrants } from './grants/index.ts';
import { amendParameters, pinToIssuer, skipRedirectUriRules } from './internals.ts';
import { acceptAliases, mtlsDiscovery, mtlsFeature } from './mtls.ts';
import { clientOf, stateOf } from './request.ts';
import { accessTokenFormat, resourceIndicators } from './resources.ts';
import { limitResponseTypes } from './response-types.ts';
import { respell } from './spellings.ts';
import { documentFeature, documentSettings } from './strangers/documents.ts';
import { registrationFeature } from './strangers/registration.ts';
import { setAsidePlatformJwt } from './workloads/assertion.ts';

const CLIENT_ALGORITHMS = ['RS256', 'PS256', 'ES256', 'ES384', 'ES512', 'Ed25519', 'EdDSA'] as const;

/** A key that is not active still has to verify an `id_token_hint`. */
class VerifyingKey extends ExternalSigningKey {
  readonly #publicKey: KeyObject;

  constructor({ kid, algorithm, publicKey }: PublishedKey) {
    super();
    Object.assign(this, { kid, alg: algorithm });
    this.#publicKey = publicKey;
  }

  override keyObject(): KeyObject {
    return this.#publicKey;
  }
}

function keySettings({ ring }: Services): Configuration {
  const keys = [...ring.keys.values()];
  return {
    // Among keys of one algorithm, the first signs.
    jwks: {
      keys: [
        ...keys.flatMap((key) => key.privateJwk ?? []),
        ...keys.filter((key) => !key.privateJwk).map((key) => new VerifyingKey(key)),
      ],
    },
    enabledJWA: {
      idTokenSigningAlgValues: ['RS256'],
      clientAuthSigningAlgValues: [...CLIENT_ALGORITHMS],
      dPoPSigningAlgValues: [...CLIENT_ALGORITHMS],
    },
  };
}

function cookieSettings({ config, sealer }: Services): Configuration['cookies'] {
  const { port } = new URL(config.issuer);
  const { prefix, path } = cookieScope(config.issuer);
  // Cookies ignore ports and nest by path, so two issuers on one host need two names.
  const suffix = port || path !== '/' ? `_${createHash('sha256').update(config.issuer).digest('hex').slice(0, 6)}` : '';
  return {
    names: { session: `${prefix}grantor_session${suffix}`, interaction: 'grantor_login', resume: 'grantor_resume' },
    keys: sealer.derive('cookies'),
    // 256 random bits that are looked up by their hash. A signature would only end the session when its key goes.
    long: { httpOnly: true, sameSite: 'lax', path, signed: false },
    // These repeat an id that is in the URL, so it is the signature that ties a login to its browser.
    short: { httpOnly: true, sameSite: 'lax', signed: true },
  };
}

/** The one factory. A provider's keys and settings are fixed, so a change to either builds another. */
export function createProvider(services: Services): Provider {
  const { config } = services;
  const accessSeconds = (ctx: KoaContextWithOIDC): number => clientOf(ctx).access_ttl;
  const claims = claimsByScope(config);

  const provider = new Provider(config.issuer, {
    ...clientSettings,
    ...fetchSettings(services),
    ...documentSettings,
    ...keySettings(services),
    ...authorizationSettings(services),
    clientAuthMethods: clientAuthMethods(config),
    discovery: mtlsDiscovery(config),
    adapter: adapters(services),
    cookies: cookieSettings(services),
    formats: accessTokenFormat(services),
    scopes: [...claims.keys()],
    claims: { ...Object.fromEntries(claims), iss: null },
    conformIdTokenClaims: false,
    // Refresh tokens are issued and rotated in `grants/refresh.ts`.
    issueRefreshToken: () => false,
    rotateRefreshToken: false,
    routes: {
      authorization: '/authorize',
      userinfo: '/userinfo',
      introspection: '/introspect',
      revocation: '/revoke',
      end_session: '/logout',
      pushed_authorization_request: '/par',
      device_authorization: '/device/authorize',
      code_verification: '/device',
    },
    ttl: {
      AccessToken: accessSeconds,
      ClientCredentials: accessSeconds,
      IdToken: accessSeconds,
      AuthorizationCode: CODE_SECONDS,
      DeviceCode: DEVICE_SECONDS,
      Interaction: INTERACTION_SECONDS,
      Session: (_ctx, session) => sessionSeconds(config, session),
    },
    features: {
      devInteractions: { enabled: false },
      deviceFlow,
      mTLS: mtlsFeature(config),
      dPoP: { enabled: true },
      pushedAuthorizationRequests: { enabled: true },
      claimsParameter: { enabled: true },
      registration: registrationFeature(config),
      clientIdMetadataDocument: documentFeature(services),
      clientCredentials: { enabled: true },
      // Enabled for discovery and the preflight. `token-status.ts` answers them.
      introspection: { enabled: true },
      revocation: { enabled: true },
      resourceIndicators: resourceIndicators(services),
      externalSigningSupport: { enabled: true, ack: 'experimental-01' },
      // `login/sign-out.ts` draws these pages once the provider has checked the request.
      rpInitiatedLogout: { enabled: true, logoutSource: () => {}, postLogoutSuccessSource: () => {} },
    },
    renderError: (ctx) => {
      stateOf(ctx).unanswered = true;
    },
  });

  pinToIssuer(provider);
  acceptAliases(provider, config);
  rememberClients(provider, services);
  skipRedirectUriRules(provider);
  amendParameters(provider, (params, ctx) => {
    respell(config, params);
    if (ctx) setAsidePlatformJwt(ctx, params);
  });
  limitResponseTypes(provider);
  detectReplaysAtomically(provider, services);
  catchProviderErrors(provider);
  registerGrants(provider, services);
  return provider;
}
