import type { Services } from '../../core/services.ts';
import { clientTokenClaims } from '../../core/tokens/claims.ts';
import { audienceFor, audiencesOf, grantableScopes } from '../../core/tokens/scope.ts';
import type { Client, Config } from '../../platform/config/types.ts';
import { noteToken } from '../usage.ts';
import type { Form, Route } from './route.ts';
import type { Signer } from './signer.ts';

/** The API and the scopes of a request, if the client may have all that it asks for, spelt as the config has it. */
export function plainTerms(
  config: Config,
  client: Client,
  form: Form,
  holder: 'the client' | 'any user',
): { aud: string; asked: Set<string>; scopes: string[] } | undefined {
  const asked = new Set(form.get('scope')?.split(' '));
  const audiences = audiencesOf(config, client);
  const aud = form.get('resource') ?? audienceFor(config, audiences, asked);
  if (aud === undefined || !audiences.includes(aud)) return undefined;
  const scopes = grantableScopes(config, client, [aud], holder, asked);
  return scopes.length < asked.size ? undefined : { aud, asked, scopes };
}

export function clientCredentials(services: Services, signer: Signer): Route {
  const { config } = services;
  return {
    fields: ['grant_type', 'scope', 'resource'],
    isCertain: true,
    take(client, form) {
      const terms = plainTerms(config, client, form, 'the client');
      if (!terms) return undefined;
      const [{ aud }, scope] = [terms, terms.scopes.join(' ')];
      return async () => {
        const claims = clientTokenClaims(config, client, aud);
        const access_token = await signer.accessToken(client, { sub: client.client_id, aud, scope }, claims);
        const answer = { access_token, expires_in: client.access_ttl, token_type: 'Bearer', scope };
        noteToken(services, client, 'client_credentials', aud, answer);
        return answer;
      };
    },
  };
}
