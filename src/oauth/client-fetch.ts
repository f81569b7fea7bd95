import { type Configuration, Provider } from 'oidc-provider';
import { isStranger } from '../core/clients/clients.ts';
import type { Services } from '../core/services.ts';
import type { Client, Config } from '../platform/config/types.ts';
import { fetchOutside } from '../platform/http/outgoing.ts';
import { fetchUntrusted } from '../platform/http/untrusted.ts';
import { authenticating, identifiedClient } from './request.ts';
import { fetchDocument } from './strangers/documents.ts';
import { fetchStrangersKeys } from './strangers/fetch.ts';

const MAX_JWKS_BYTES = 1024 * 1024;
const TIMEOUT_MS = 5000;

/** A URL in a client's entry may be private only if the operator wrote it. Where it redirects to, nobody did. */
export function fetchForClient(config: Config, { origin }: Pick<Client, 'origin'>, url: string): Promise<Response> {
  const headers = { accept: 'application/json' };
  if (origin !== 'file')
    return fetchUntrusted(url, { headers, allowedHosts: config.client_registration?.allowed_hosts });
  return fetchOutside(url, { headers, redirect: 'error', signal: AbortSignal.timeout(TIMEOUT_MS) });
}

/** The provider fetches two things: the keys of a client that it has identified, and before that its document. */
export function fetchSettings(services: Services): Configuration {
  const { config } = services;
  return {
    fetch: (url) => {
      const ctx = Provider.ctx ?? authenticating.getStore();
      if (!ctx) throw new Error('Only a request has the provider fetch anything');
      const client = identifiedClient(ctx);
      if (!client) return fetchDocument(config, ctx, String(url));
      return isStranger(client)
        ? fetchStrangersKeys(services, ctx, client)
        : fetchForClient(config, client, String(url));
    },
    // `fetchDocument` has a lower limit, for what it reads.
    fetchResponseBodyLimits: { jwks_uri: MAX_JWKS_BYTES, 'client_id metadata document': MAX_JWKS_BYTES },
  };
}

/** Why a client's `jwks_uri` gave no keys, if that is what the provider's error comes down to. */
export function jwksFailureIn({ cause: refresh }: Error): string | undefined {
  if (!(refresh instanceof Error) || refresh.name !== 'InvalidClientMetadata') return undefined;
  const { name, code, message, cause } = Object(refresh.cause);
  if (name === 'TimeoutError') return `jwks_uri: no reply within ${TIMEOUT_MS / 1000} s`;
  // Past the limit of a reply that has no Content-Length, the provider cancels a stream that it is reading, which throws.
  if (message === 'response too large' || code === 'ERR_INVALID_STATE') return 'jwks_uri: its reply is over 1 MiB';
  // The parser's message quotes the reply.
  return `jwks_uri: ${name === 'SyntaxError' ? 'its reply is not JSON' : (cause?.message ?? message)}`;
}
