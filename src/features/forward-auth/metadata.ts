// RFC 9728 for the APIs that clients may register for, which have no code of their own to publish it.
import type { Context } from 'koa';
import { metadataOf } from '../../guard/metadata.ts';
import { withDirections } from '../../guard/refusal.ts';
import type { Api, Config } from '../../platform/config/types.ts';
import { Failure } from '../../platform/http/failure.ts';
import { urlOf } from '../../platform/http/issuer.ts';
import { NO_METADATA } from './causes.ts';
import type { Query } from './query.ts';

export const METADATA_ROUTE = '/forward-auth/metadata';

function published(config: Config, id: unknown): Api | undefined {
  return typeof id === 'string' && config.client_registration?.apis.includes(id) ? config.apis.get(id) : undefined;
}

export function showMetadata(ctx: Context, config: Config): void {
  const api = published(config, ctx.query.api);
  if (!api) throw new Failure(404, 'not_found', NO_METADATA());
  const scopes = [...api.scopes.keys()];
  ctx.set('Cache-Control', 'max-age=300');
  ctx.body = metadataOf(api.id, [config.issuer], scopes.length > 0 ? { scopes_supported: scopes } : {});
}

/** Makes a refusal's challenge name the API's metadata, if it has any. */
export function pointToMetadata(error: unknown, config: Config, { api, scopes }: Query): void {
  if (!(error instanceof Failure) || !published(config, api)) return;
  const challenge = error.headers['WWW-Authenticate'];
  const metadataUrl = urlOf(config.issuer, `${METADATA_ROUTE}?${new URLSearchParams({ api })}`);
  if (challenge) error.headers['WWW-Authenticate'] = withDirections(challenge, error.status, { metadataUrl, scopes });
}
