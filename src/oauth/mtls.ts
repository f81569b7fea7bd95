// RFC 8705, through the provider's own feature. It asks here for the certificate, and whether that is good.
import { decodeJwt } from 'jose';
import type { Context, Middleware } from 'koa';
import { type Configuration, errors, type Provider } from 'oidc-provider';
import { Cause } from '../platform/cause.ts';
import { NO_CERTIFICATE } from '../platform/certificates/causes.ts';
import { isSameName, subjectOf } from '../platform/certificates/names.ts';
import { type Presented, presentedBy } from '../platform/certificates/presented.ts';
import type { Config } from '../platform/config/types.ts';
import { urlOf } from '../platform/http/issuer.ts';
import { OTHER_SUBJECT } from './causes.ts';
import { currentRequest, identifiedClient, oauthError, stateOf } from './request.ts';

/** The endpoints that a client calls itself, by their names in discovery. */
const ENDPOINTS = {
  token: '/token',
  introspection: '/introspect',
  revocation: '/revoke',
  userinfo: '/userinfo',
  pushed_authorization_request: '/par',
  device_authorization: '/device/authorize',
};

function aliasesOf({ client_certificates }: Config): [name: string, url: string][] {
  const url = client_certificates?.url;
  return url ? Object.entries(ENDPOINTS).map(([name, route]) => [name, urlOf(url, route)]) : [];
}

export function mtlsDiscovery(config: Config): Configuration['discovery'] {
  const aliases = aliasesOf(config).map(([name, url]) => [`${name}_endpoint`, url]);
  return aliases.length > 0 ? { mtls_endpoint_aliases: Object.fromEntries(aliases) } : {};
}

function presentedIn(config: Config, ctx: Pick<Context, 'state' | 'req'>): Presented | Cause {
  const state = stateOf(ctx);
  state.presented ??= presentedBy(config, ctx.req);
  return state.presented;
}

/** Goes before the provider, whose hooks cannot await. A request with a secret in its header needs no check. */
export function checkClientCertificate(config: Config): Middleware {
  const trust = config.client_certificates?.trust;
  return async (ctx, next) => {
    const presented = trust && !ctx.get('Authorization') && presentedIn(config, ctx);
    if (presented && !(presented instanceof Cause)) {
      const { whyRefused } = await import('../platform/certificates/check.ts');
      stateOf(ctx).certificateVerdict = (await whyRefused(presented, trust)) ?? 'good';
    }
    return next();
  };
}

const refused = (cause: Cause): Error => oauthError(errors.InvalidClientAuth, cause);

/** `getCertificate` is also asked while the feature is off, for a token that was bound before. */
export function mtlsFeature(config: Config): NonNullable<Configuration['features']>['mTLS'] {
  const enabled = config.client_certificates !== undefined;
  return {
    enabled,
    certificateBoundAccessTokens: enabled,
    tlsClientAuth: config.client_certificates?.trust !== undefined,
    getCertificate(ctx) {
      const presented = presentedIn(config, ctx);
      if (!(presented instanceof Cause)) return presented.certificate;
      // The provider refuses next, and would not know why there is none.
      stateOf(ctx).inactive ??= presented;
      return undefined;
    },
    certificateAuthorized(ctx) {
      const verdict = stateOf(ctx).certificateVerdict ?? NO_CERTIFICATE({ reason: 'no certificate was checked' });
      if (verdict !== 'good') throw refused(verdict);
      return true;
    },
    certificateSubjectMatches(ctx) {
      const presented = presentedIn(config, ctx);
      if (presented instanceof Cause) throw refused(presented);
      const [subject, expected = ''] = [
        subjectOf(presented.certificate),
        identifiedClient(ctx)?.tls_client_auth_subject_dn,
      ];
      if (!isSameName(subject, expected)) throw refused(OTHER_SUBJECT({ subject, expected }));
      return true;
    },
  };
}

function provenUrl(proof: string): string | undefined {
  try {
    return String(decodeJwt(proof).htu);
  } catch {
    return undefined;
  }
}

/** A client that calls an alias names that URL in its DPoP proof, and may name it in its assertion. */
export function acceptAliases(provider: Provider, config: Config): void {
  const aliases = new Map(aliasesOf(config));
  if (aliases.size === 0) return;
  const { prototype } = provider.OIDCContext;
  const { urlFor, clientJwtAuthExpectedAudience } = prototype;
  prototype.urlFor = function (name, options) {
    const alias = name === this.route ? aliases.get(name) : undefined;
    const isNamed = alias && provenUrl(currentRequest().get('DPoP')) === new URL(alias).href;
    return isNamed ? alias : urlFor.call(this, name, options);
  };
  prototype.clientJwtAuthExpectedAudience = function () {
    const own = ['token', this.route].flatMap((name) => aliases.get(name) ?? []);
    return new Set([...clientJwtAuthExpectedAudience.call(this), ...own]);
  };
}
