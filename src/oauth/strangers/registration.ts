// RFC 7591. The provider reads the request, checks what is kept of it, and writes the answer.
import { randomBytes } from 'node:crypto';
import type { Middleware } from 'koa';
import { type AdapterPayload, type Configuration, errors, type KoaContextWithOIDC } from 'oidc-provider';
import { BadMetadata, type Introduction, readMetadata } from '../../core/clients/strangers/metadata.ts';
import { keepStranger } from '../../core/clients/strangers/table.ts';
import type { Services } from '../../core/services.ts';
import { hashedForm, newSecret } from '../../platform/config/secrets.ts';
import type { Config } from '../../platform/config/types.ts';
import { exchangeOf, networkOf } from '../../platform/http/exchange.ts';
import { BAD_METADATA } from '../causes.ts';
import { currentRequest, oauthError, stateOf } from '../request.ts';

/** The provider would refuse the scope of an API. */
export function forProvider({ method, entry: { scope: _scope, ...entry } }: Introduction): Record<string, unknown> {
  return { ...entry, response_types: ['code'], token_endpoint_auth_method: method };
}

function trimRequest(config: Config, ctx: KoaContextWithOIDC): void {
  if (!config.client_registration) throw new Error('A client registered while that is off');
  try {
    const introduction = readMetadata(config, config.client_registration, ctx.oidc.body, 'client_secret_basic');
    stateOf(ctx).introduction = introduction;
    Object.assign(ctx.oidc, { body: forProvider(introduction) });
  } catch (error) {
    if (!(error instanceof BadMetadata)) throw error;
    const refusal = oauthError(errors.InvalidClientMetadata, BAD_METADATA({ reason: error.message }));
    if (error.member === 'redirect_uris') refusal.error = refusal.message = 'invalid_redirect_uri';
    throw refusal;
  }
}

export function registrationFeature(config: Config): NonNullable<Configuration['features']>['registration'] {
  return {
    enabled: config.client_registration?.open ?? false,
    // With no token, a client can neither read nor change its entry. It registers again.
    issueRegistrationAccessToken: false,
    secretFactory: newSecret,
    // The only hook between the reading of the body and its use.
    idFactory: (ctx) => {
      trimRequest(config, ctx);
      return `app-${randomBytes(16).toString('hex')}`;
    },
  };
}

export async function saveRegistered(
  { config, db, throttle }: Services,
  client_id: string,
  { client_secret }: AdapterPayload,
): Promise<void> {
  const ctx = currentRequest();
  const { introduction } = stateOf(ctx);
  if (!introduction || !config.client_registration) throw new Error('Only a registration stores a client');
  await throttle.spend('client', networkOf(exchangeOf(ctx).ip));
  const entry = {
    ...introduction.entry,
    client_secret: client_secret && hashedForm(client_secret),
  };
  await keepStranger(db, config.client_registration, { client_id, origin: 'registered', entry });
}

export const addRegisteredScope: Middleware = async (ctx, next) => {
  await next();
  if (ctx.status === 201) Object(ctx.body).scope = stateOf(ctx).introduction?.entry.scope;
};
