// Who sent a plain request: a secret by Basic or by post, an assertion, or only the id of a public client.
import type { IncomingMessage } from 'node:http';
import { decodeJwt } from 'jose';
import type { Provider } from 'oidc-provider';
import type { Services } from '../../core/services.ts';
import { isPublic } from '../../platform/config/built-ins.ts';
import { knownMatch, unprovenHashes } from '../../platform/config/secrets.ts';
import type { Client } from '../../platform/config/types.ts';
import { exchangeOf, networkOf } from '../../platform/http/exchange.ts';
import { formDecode, readingsOf } from '../clients.ts';
import { checkAssertion } from '../internals.ts';
import { settledOf } from '../request.ts';
import { noteKey } from '../usage.ts';
import { JWT_BEARER } from '../workloads/assertion.ts';
import type { Form, Route } from './route.ts';

export const CREDENTIAL_FIELDS = ['client_id', 'client_secret', 'client_assertion', 'client_assertion_type'];

interface Caller {
  /** As the request names it. */
  client: Client;
  /** Undefined if it is someone else. */
  prove(): Promise<{ noteUse(): void } | undefined>;
}

/** A wrong secret is counted here, and not again. Its `prove` throws when throttled. */
async function bySecret(
  services: Services,
  req: IncomingMessage,
  id: string,
  readings: string[],
): Promise<Caller | undefined> {
  const { clients, newestClients, secretGuesses, usage } = services;
  const client = await clients.find(id);
  if (!client || client.secret_hashes.length === 0) return undefined;
  const prove = async () => {
    const newest = newestClients() === clients ? client : await newestClients().find(id);
    const secretHash = newest && knownMatch(newest, readings);
    // A slow hash is run in one place, behind the provider.
    if (!newest || (!secretHash && unprovenHashes(newest).length > 0)) return undefined;
    secretGuesses.guess(networkOf(exchangeOf({ req }).ip), id, () => secretHash !== undefined);
    if (secretHash) return { noteUse: () => usage.noteSecret(id, secretHash) };
    settledOf(req).wrongSecret = true;
    return undefined;
  };
  return { client, prove };
}

function basicIn(authorization: string): { id: string; readings: string[] } | undefined {
  const encoded = authorization.slice('Basic '.length);
  const pair = Buffer.from(encoded, 'base64');
  const [, rawId = '', rawSecret = ''] = /^([!-9;-~]+):([!-~]+)$/.exec(pair.toString('latin1')) ?? [];
  const id = formDecode(rawId);
  return id && pair.toString('base64') === encoded ? { id, readings: readingsOf(rawSecret) } : undefined;
}

async function byAssertion(
  services: Services,
  provider: Provider,
  assertion: string,
  named: string | undefined,
): Promise<Caller | undefined> {
  const { sub } = decodeJwt(assertion);
  const client = (named ?? sub) === sub ? await services.clients.find(sub) : undefined;
  if (!client?.jwks && !client?.jwks_uri) return undefined;
  const prove = async () =>
    (await checkAssertion(provider, client.client_id, assertion))
      ? { noteUse: () => noteKey(services, client, assertion) }
      : undefined;
  return { client, prove };
}

export async function callerOf(
  services: Services,
  provider: Provider,
  req: IncomingMessage,
  form: Form,
  route: Route,
): Promise<Caller | undefined> {
  const { authorization } = req.headers;
  const [named, secret, assertion, type] = CREDENTIAL_FIELDS.map((name) => form.get(name));
  if ([authorization, secret, assertion ?? type].filter(Boolean).length > 1) return undefined;
  let caller: Caller | undefined;
  if (authorization) {
    const basic = basicIn(authorization);
    caller =
      basic && (named ?? basic.id) === basic.id ? await bySecret(services, req, basic.id, basic.readings) : undefined;
  } else if (secret) {
    caller = await bySecret(services, req, named ?? '', [secret]);
  } else if (assertion || type) {
    caller =
      route.isCertain && assertion && type === JWT_BEARER
        ? await byAssertion(services, provider, assertion, named)
        : undefined;
  } else if (req.url === '/token') {
    const client = await services.clients.find(named);
    caller = client && isPublic(client) ? { client, prove: async () => ({ noteUse() {} }) } : undefined;
  }
  // A metadata document is read again behind the provider.
  return caller?.client.origin === 'document' ? undefined : caller;
}
