// A client_id that is the URL of the client's metadata. The provider fetches, checks and caches the document. What is
// kept of it is stored like any registration, so that all other code finds the client without a fetch.
import type { Context } from 'koa';
import { type Configuration, errors, type Provider } from 'oidc-provider';
import { getStored } from '../../core/clients/store.ts';
import { mayFetch, type Registration } from '../../core/clients/strangers/hosts.ts';
import { BadMetadata, type Introduction, readMetadata } from '../../core/clients/strangers/metadata.ts';
import { keepStranger } from '../../core/clients/strangers/table.ts';
import type { Services } from '../../core/services.ts';
import type { Client, Config } from '../../platform/config/types.ts';
import { Failure } from '../../platform/http/failure.ts';
import { NotFetched } from '../../platform/http/untrusted.ts';
import { BAD_DOCUMENT } from '../causes.ts';
import { isDocumentUrl, resolveDocument } from '../internals.ts';
import { stateOf } from '../request.ts';
import { fetchForStranger, spendFetch } from './fetch.ts';
import { forProvider } from './registration.ts';

const MAX_BYTES = 5 * 1024;
const MAX_ID_LENGTH = 255;
/** Carries the entry through the provider's cache. */
const ENTRY = 'grantor_entry';
const STARTS_A_LOGIN = ['authorization', 'pushed_authorization_request'];

/** There is no answer, which says nothing about the client. */
class NoDocument extends Failure {
  /** Else it was not asked, which the caller can bring about. */
  readonly hostIsDown: boolean;

  constructor(reason: string, hostIsDown = true) {
    super(503, 'temporarily_unavailable', BAD_DOCUMENT({ reason }), { headers: { 'Retry-After': '5' } });
    this.hostIsDown = hostIsDown;
  }
}

export const documentSettings: Configuration = { extraClientMetadata: { properties: [ENTRY] } };

export function documentFeature(services: Services) {
  return {
    enabled: services.config.client_registration?.metadata_documents ?? false,
    ack: 'draft-03',
    allowFetch: (ctx: Context) => spendFetch(services, ctx).then(() => true),
  };
}

/** Gives the provider only what is kept, so that it fetches no other URL that the document names. */
export async function fetchDocument(config: Config, ctx: Context, url: string): Promise<Response> {
  const registration = config.client_registration;
  if (!registration) throw new Error('A document was asked for while that is off');
  const response = await fetchForStranger(config, ctx, url, MAX_BYTES);
  const { status, headers } = response;
  if (status >= 500 || status === 429) throw new NoDocument(`its host answered ${status}`);
  if (status !== 200) throw new BadMetadata('its host', `answered ${status}, and only 200 counts`);
  const document: unknown = await response.json().catch(() => undefined);
  const introduction = readMetadata(config, registration, document, 'none');
  const { client_id, client_secret } = Object(document);
  const checked = {
    client_id: client_id === url ? url : '',
    client_secret: client_secret === undefined ? undefined : '',
  };
  return Response.json({ ...forProvider(introduction), ...checked, [ENTRY]: introduction.entry }, { headers });
}

/** The caller is told nothing of why, or it could map the network by the answers. */
function failureOf(error: unknown): unknown {
  if (!(error instanceof errors.InvalidClient)) return error;
  const { cause } = error;
  if (cause instanceof Failure) return cause;
  if (cause instanceof NotFetched && ['busy', 'timeout', 'failed'].includes(cause.code)) {
    return new NoDocument(cause.message, cause.code !== 'busy');
  }
  const isOurs = cause instanceof NotFetched || cause instanceof BadMetadata;
  const reason = isOurs ? cause.message : String(error.error_description);
  return new Failure(400, 'invalid_client', BAD_DOCUMENT({ reason }));
}

/** The entries that have been written since they were fetched. One from the cache must not replace a newer one. */
const written = new WeakSet<object>();

async function renew(
  provider: Provider,
  { db, clients }: Services,
  registration: Registration,
  id: string,
  known: Client | undefined,
): Promise<Client | undefined> {
  if (!mayFetch(registration, id) || id.length > MAX_ID_LENGTH) {
    const reason = `its URL is over ${MAX_ID_LENGTH} characters, or its host is not allowed`;
    throw new Failure(400, 'invalid_client', BAD_DOCUMENT({ reason }));
  }
  if (!known && (await getStored(db, id))?.blocked_at) return undefined;
  const model = await resolveDocument(provider, id).catch((error: unknown) => Promise.reject(failureOf(error)));
  const entry: Introduction['entry'] = Object(model)[ENTRY];
  if (known && written.has(entry)) return known;
  await keepStranger(db, registration, {
    client_id: id,
    origin: 'document',
    entry,
  });
  written.add(entry);
  clients.forget(id);
  return clients.find(id);
}

/**
 * The client as its document has it now, or `known` if it has none. A login needs the document. A refresh reads it
 * too, and goes by the last one while its host is down.
 */
export function withDocument(
  provider: Provider,
  services: Services,
  ctx: Context | undefined,
  id: string,
  known: Client | undefined,
): Promise<Client | undefined> | Client | undefined {
  const registration = services.config.client_registration;
  if (!ctx || !registration?.metadata_documents) return known;
  if (known ? known.origin !== 'document' : !isDocumentUrl(id)) return known;
  const startsLogin = STARTS_A_LOGIN.includes(ctx.oidc.route);
  if (!startsLogin && !(known && ctx.oidc.route === 'token')) return known;
  // The provider asks a second time when it answers an error.
  const state = stateOf(ctx);
  if (state.document?.id === id) return state.document.client;
  const client = renew(provider, services, registration, id, known).catch((error: unknown) => {
    if (startsLogin || !(error instanceof NoDocument && error.hostIsDown)) throw error;
    return known;
  });
  state.document = { id, client };
  return client;
}
