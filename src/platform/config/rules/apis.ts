import { ADMIN_API } from '../built-ins.ts';
import type { Cursor } from '../cursor.ts';
import { suggest } from '../nearest.ts';
import { hasCredentials } from './clients.ts';
import { indexById } from './ids.ts';
import { newScopeFault } from './scopes.ts';

/** Checks the file's APIs, and returns the scopes of each by its id, the admin API included. */
export function checkApis(
  file: Cursor,
  clients: Map<string, Cursor>,
  identityScopes: Set<string>,
): Map<string, Set<string>> {
  const clientIds = new Set(clients.keys());
  for (const api of file.at('apis').items()) {
    const id = api.at('id');
    if (id.text === ADMIN_API.id) id.refuse('is built in, and cannot be defined again; remove this entry');
    // A token for no API has the issuer as its audience, and any client can get one.
    if (id.given && id.text === file.at('issuer').text)
      id.refuse('must differ from the issuer; add a path such as /api');

    const scopes = api.at('scopes');
    for (const name of scopes.keys()) {
      const fault = newScopeFault(name);
      if (fault) scopes.at(name).refuse(fault);
      else if (identityScopes.has(name)) scopes.at(name).refuse('is already the scope of a claim; rename one of them');
    }

    for (const [clientId, place] of api.at('served_by').texts()) {
      const client = clients.get(clientId);
      if (!client) place.refuse(`no client has this client_id; ${suggest(clientId, clientIds, 'add it to clients')}`);
      else if (!hasCredentials(client)) place.refuse('is a public client; give it a client_secret, jwks or jwks_uri');
    }
  }

  const scopesByApi = new Map<string, Set<string>>();
  for (const [id, api] of indexById(file.at('apis'), 'id')) scopesByApi.set(id, new Set(api.at('scopes').keys()));
  return scopesByApi.set(ADMIN_API.id, new Set(ADMIN_API.scopes.keys()));
}
